add_layer(daemon)
target_compile_definitions(topowatch_daemon
  PUBLIC TOPOWATCH_VERSION="${PROJECT_VERSION}")
target_include_directories(topowatch_daemon SYSTEM PRIVATE ${CLI11_INCLUDE_DIR})
target_link_libraries(topowatch_daemon
  PUBLIC topowatch_config Boost::headers nlohmann_json::nlohmann_json spdlog::spdlog
  PRIVATE topowatch_analyze topowatch_assets
          PkgConfig::services OpenSSL::SSL OpenSSL::Crypto ${NATS_LIBRARY} ${PROMETHEUS_LIBRARY})

add_executable(topowatch commands/main.cpp)
target_link_libraries(topowatch PRIVATE topowatch_daemon)
