#pragma once

#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

// Users' text, so written that it stays text.
namespace topowatch {

// Between tags, not in an attribute.
inline std::string as_html_text(std::string_view text) {
  std::string html;
  for (const char& letter : text) {
    html += letter == '&' ? "&amp;" : letter == '<' ? "&lt;" : std::string_view(&letter, 1);
  }
  return html;
}

// A spreadsheet would run a cell that begins as a formula does.
inline std::string csv_cell(std::string text) {
  char* end = nullptr;
  const bool is_number = std::isfinite(std::strtod(text.c_str(), &end)) && *end == 0;
  if (text.find_first_of("=+-@\t\r") == 0 && !is_number) text.insert(0, "'");
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char letter : text) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

}  // namespace topowatch
