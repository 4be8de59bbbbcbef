set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Only the layers that do arithmetic ask for more. Elsewhere it costs build time.
# The type Check is for builds that only run the tests: it compiles quickly and keeps assertions.
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
function(optimise_fully target)
  target_compile_options(${target} PRIVATE
                         $<$<CONFIG:Release>:-O3> $<$<CONFIG:Check>:-O1> -fno-math-errno)
endfunction()

# Named options leave most fields at their defaults, which GCC 12 takes for forgetting them.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Notes on how GCC before 10 passed some arguments.
  add_compile_options(-Wno-psabi)
  # The kernels keep vectors in structs and lists, which those of SVE, having no size, cannot be.
  add_compile_definitions("HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
endif()
if(TOPOWATCH_WERROR)
  add_compile_options(-Werror)
endif()
if(TOPOWATCH_SANITIZE)
  add_compile_options(-fsanitize=${TOPOWATCH_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${TOPOWATCH_SANITIZE})
endif()
add_link_options(LINKER:--as-needed)
if(TOPOWATCH_UNIT STREQUAL "layer" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # The same code in 7% less time, since GCC collects no garbage below this many kilobytes.
  add_compile_options($<$<CONFIG:Release>:--param=ggc-min-heapsize=2000000>)
endif()

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# Most of a file's compile time goes to its headers and their templates, so sources compile together,
# and their private names must differ. By folder, a change rebuilds little and memory stays low. By
# layer, a whole build is quickest. Highway includes a file once per vector target, so such a file
# stays alone.
function(compile_in_units target)
  if(TOPOWATCH_UNIT STREQUAL "file")
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes an included source for a header, whose private types could differ between units.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    set(group ${target})
    if(TOPOWATCH_UNIT STREQUAL "folder")
      cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE path)
      cmake_path(GET path PARENT_PATH folder_path)
      string(MAKE_C_IDENTIFIER ${folder_path} group)
    endif()
    file(STRINGS ${source} vectorised REGEX "foreach_target")
    if(NOT vectorised)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# Of the copies of a template or an inline function, the linker keeps the first. So the named layers
# go before the program's own objects, whose copies are not optimised.
function(link_first program)
  list(TRANSFORM ARGN REPLACE "(.+)" "$<TARGET_FILE:topowatch_\\1>" OUTPUT_VARIABLE archives)
  target_link_options(${program} PRIVATE -Wl,--whole-archive ${archives} -Wl,--no-whole-archive)
endfunction()

# Makes the static library topowatch_<layer> of every source below the calling folder.
function(add_layer layer)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(topowatch_${layer} STATIC ${sources})
  target_include_directories(topowatch_${layer} PUBLIC ${PROJECT_SOURCE_DIR})
  compile_in_units(topowatch_${layer})
endfunction()
