add_layer(core)
optimise_fully(topowatch_core)
target_include_directories(topowatch_core SYSTEM PRIVATE ${GUDHI_INCLUDE_DIR})
target_link_libraries(topowatch_core PUBLIC Eigen3::Eigen PkgConfig::highway
                      PRIVATE opencv nlohmann_json::nlohmann_json)

# The camera detector's fitted numbers, as a unit of their own.
set(fitted ${CMAKE_CURRENT_SOURCE_DIR}/detector/camera/model/fitted.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${fitted})
file(READ ${fitted} fitted_text)
file(CONFIGURE OUTPUT fitted_json.cpp @ONLY CONTENT [[
#include "core/detector/camera/model/fitted_json.hpp"
std::string_view topowatch::camera::fitted_json() {
  static const char text[] = R"json(@fitted_text@)json";
  return {text, sizeof text - 1};
}
]])
target_sources(topowatch_core PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/fitted_json.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/fitted_json.cpp PROPERTIES
                            COMPILE_OPTIONS -Wno-overlength-strings)

# A fused multiply-add rounds differently, and features must not depend on the processor.
target_compile_options(topowatch_core PRIVATE -ffp-contract=off)
