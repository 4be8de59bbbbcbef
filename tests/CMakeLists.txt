find_package(doctest REQUIRED)
add_library(test_main STATIC main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_compile_definitions(test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

foreach(layer core pipeline config daemon)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_tests ${sources})
    target_compile_options(${layer}_tests PRIVATE -O0)  # the loops that matter are in the layers
    target_link_libraries(${layer}_tests PRIVATE topowatch_${layer} test_main)
    add_test(NAME ${layer} COMMAND ${layer}_tests)
  endif()
endforeach()
