#pragma once

#include <string>
#include <string_view>

namespace topowatch {

// For the content of an element of HTML or SVG.
std::string as_markup_text(std::string_view text);

// One HTML file in the report's style, without scripts.
std::string to_static_html(std::string_view title, std::string_view body);

// One HTML file with the report's scripts, which fill it from `json`. It can load nothing but
// pictures in data: URLs.
std::string to_html(std::string_view title, std::string_view json);

}  // namespace topowatch
