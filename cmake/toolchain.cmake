set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Only core/ and pipeline/ do arithmetic, and they ask for more. Elsewhere it costs build time.
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
function(optimise_fully target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O3> -fno-math-errno)
endfunction()

# Named options leave most fields at their defaults, which GCC 12 takes for forgetting them.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(TOPOWATCH_WERROR)
  add_compile_options(-Werror)
endif()
if(TOPOWATCH_SANITIZE)
  add_compile_options(-fsanitize=${TOPOWATCH_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${TOPOWATCH_SANITIZE})
endif()
add_link_options(LINKER:--as-needed)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# Makes the static library topowatch_<layer> of every source below the calling folder.
function(add_layer layer)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(topowatch_${layer} STATIC ${sources})
  target_include_directories(topowatch_${layer} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()
