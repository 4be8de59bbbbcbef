#include "base/markup.hpp"

#include <spdlog/fmt/fmt.h>

#include <cmath>
#include <cstdlib>

#include "base/encoding.hpp"

namespace topowatch {

std::string as_html_text(std::string_view text) {
  std::string html;
  for (const char letter : text) {
    if (letter == '&' || letter == '<') {
      html += letter == '&' ? "&amp;" : "&lt;";
    } else {
      html += static_cast<unsigned char>(letter) < ' ' ? ' ' : letter;  // SVG forbids controls
    }
  }
  return html;
}

std::string html_head(std::string_view title, std::string_view css, Scripts scripts) {
  constexpr std::string_view kHead = R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:;
  style-src 'unsafe-inline'; {}base-uri 'none'; form-action 'none'">
<link rel="icon" href="data:,">
<title>{}</title>
<style>
{}</style>
</head>
<body>
)";
  return fmt::format(kHead, scripts == Scripts::inlined ? "script-src 'unsafe-inline'; " : "",
                     as_html_text(title), css);
}

std::string html_figure(std::string_view jpeg, std::string_view caption) {
  return fmt::format(
      R"(<figure><img alt="{0}" src="data:image/jpeg;base64,{1}"><figcaption>{0}</figcaption></figure>)",
      caption, to_base64(jpeg));
}

std::string csv_cell(std::string text) {
  char* end = nullptr;
  const bool is_number = std::isfinite(std::strtod(text.c_str(), &end)) && *end == 0;
  if (text.find_first_of("=+-@\t\r") == 0 && !is_number) text.insert(0, "'");
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char letter : text) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string csv_line(const std::vector<std::string>& cells) {
  std::string line;
  for (const std::string& cell : cells)
    line += csv_cell(cell) + (&cell == &cells.back() ? '\n' : ',');
  return line;
}

}  // namespace topowatch
