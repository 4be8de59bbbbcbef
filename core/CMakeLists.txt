add_layer(core)
optimise_fully(topowatch_core)
target_include_directories(topowatch_core SYSTEM PRIVATE ${GUDHI_INCLUDE_DIR})
target_link_libraries(topowatch_core PUBLIC Eigen3::Eigen PkgConfig::highway)
