#pragma once

#include <string>
#include <string_view>
#include <vector>

// Writes HTML and CSV in which users' text stays text.
namespace topowatch {

// For the content of an HTML or SVG element, not for an attribute.
std::string as_html_text(std::string_view text);

enum class Scripts { forbidden, inlined };

// A self-contained page, up to and including <body>. It may load only pictures in data: URLs.
std::string html_head(std::string_view title, std::string_view css,
                      Scripts scripts = Scripts::forbidden);

// The caption is not escaped, so it must not be a user's text.
std::string html_figure(std::string_view jpeg, std::string_view caption);

// Quoted if need be. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_cell(std::string text);
std::string csv_line(const std::vector<std::string>& cells);

}  // namespace topowatch
