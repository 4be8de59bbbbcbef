add_layer(analyze)
if(NOT TOPOWATCH_SANITIZE STREQUAL "thread")  # whose tests link this layer, but hardly run it
  optimise_fully(topowatch_analyze)
endif()
target_compile_definitions(topowatch_analyze PRIVATE TOPOWATCH_VERSION="${PROJECT_VERSION}")
target_link_libraries(topowatch_analyze
  PUBLIC topowatch_pipeline
  PRIVATE topowatch_assets nlohmann_json::nlohmann_json spdlog::spdlog PkgConfig::zip opencv)
