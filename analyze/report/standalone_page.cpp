#include "analyze/report/standalone_page.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <initializer_list>

#include "base/web/assets.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kHead = R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:;
  style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<link rel="icon" href="data:,">
)";

std::string replace_all(std::string_view text, char wanted, std::string_view replacement) {
  std::string replaced;
  replaced.reserve(text.size());
  for (const char& letter : text)
    replaced += letter == wanted ? replacement : std::string_view(&letter, 1);
  return replaced;
}

std::string inlined(const std::string& tag, std::initializer_list<std::string_view> names) {
  std::string html;
  for (const std::string_view name : names)
    html.append("<" + tag + ">\n").append(find_asset(name).value()).append("</" + tag + ">\n");
  return html;
}

}  // namespace

std::string as_markup_text(std::string_view text) {
  std::string escaped = replace_all(replace_all(text, '&', "&amp;"), '<', "&lt;");
  std::ranges::replace_if(
      escaped, [](unsigned char letter) { return letter < ' '; }, ' ');
  return escaped;
}

std::string to_static_html(std::string_view title, std::string_view body) {
  return fmt::format(
      "{0}<title>{1}</title>\n{2}</head>\n<body>\n<main>\n<h1>{1}</h1>\n{3}</main>\n</body>\n</"
      "html>\n",
      kHead, as_markup_text(title), inlined("style", {"page/shared/base.css"}), body);
}

std::string to_html(std::string_view title, std::string_view json) {
  std::string html(kHead);
  html += "<title>" + as_markup_text(title) + "</title>\n";
  html += inlined("style", {"page/shared/base.css", "report/report.css"});
  html += "</head>\n<body>\n<main></main>\n<noscript>This page needs JavaScript.</noscript>\n";
  // In JSON a '<' can only stand inside a string, where its escape cannot end the element.
  html += R"(<script type="application/json" id="data">)";
  html += replace_all(json, '<', "\\u003c") + "</script>\n";
  html += inlined(
      "script", {"page/shared/chart.js", "page/shared/dom.js", "page/shared/plots.js",
                 "report/downloads.js", "report/scene.js", "report/change.js", "report/report.js"});
  return html + "</body>\n</html>\n";
}

}  // namespace topowatch
