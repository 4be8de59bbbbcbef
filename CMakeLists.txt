cmake_minimum_required(VERSION 3.25)
project(topowatch VERSION 0.3.0 LANGUAGES CXX
        DESCRIPTION "Says when a camera's scene has lastingly changed")

option(TOPOWATCH_TESTS "Build the tests" OFF)
option(TOPOWATCH_BENCH "Offer the programs of bench/ as the target 'bench'" OFF)
option(TOPOWATCH_WERROR "Treat warnings as errors" OFF)
set(TOPOWATCH_UNIT folder CACHE STRING "What is compiled as one unit: file, folder or layer")
set(TOPOWATCH_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize= takes them")

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/assets.cmake)

# Each layer links only what it may use, so the linker enforces the direction.
add_subdirectory(base)
add_subdirectory(core)
add_subdirectory(pipeline)
add_subdirectory(analyze)
add_subdirectory(config)
add_subdirectory(daemon)
add_subdirectory(packaging)

if(TOPOWATCH_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(TOPOWATCH_BENCH)
  add_subdirectory(bench)
endif()
