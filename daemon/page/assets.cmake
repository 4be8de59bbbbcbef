# Builds every script, style, page and drawing below daemon/ into the binary, with Chart.js.
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
          DOC "chart.min.js of Chart.js 3")
file(GLOB_RECURSE names CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     *.js *.css *.html *.svg)
list(TRANSFORM names PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ OUTPUT_VARIABLE files)
list(APPEND names page/shared/chart.js)
list(APPEND files ${CHART_JS})

set(script ${PROJECT_SOURCE_DIR}/cmake/embed.cmake)
add_custom_command(
  OUTPUT embedded_assets.cpp
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=embedded_assets.cpp "-DNAMES=${names}" "-DFILES=${files}"
          -P ${script}
  DEPENDS ${files} ${script}
  COMMENT "Embedding the page's files"
  VERBATIM)
add_library(topowatch_assets STATIC embedded_assets.cpp)
target_include_directories(topowatch_assets PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(topowatch_assets PRIVATE -Wno-overlength-strings)
target_link_libraries(topowatch_daemon PRIVATE topowatch_assets)
