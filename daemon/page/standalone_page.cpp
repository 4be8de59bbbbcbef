#include "daemon/page/standalone_page.hpp"

#include <stdexcept>

#include "daemon/page/assets.hpp"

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
  for (const char letter : text) {
    if (letter == wanted) {
      replaced += replacement;
    } else {
      replaced += letter;
    }
  }
  return replaced;
}

std::string inlined(const std::string& tag, const std::vector<std::string_view>& names) {
  std::string html;
  for (const std::string_view name : names) {
    const auto bytes = find_asset(name);
    if (!bytes) throw std::logic_error("no file " + std::string(name) + " was built in");
    html.append("<" + tag + ">\n").append(*bytes).append("</" + tag + ">\n");
  }
  return html;
}

}  // namespace

std::string to_html(const StandalonePage& page) {
  std::string html(kHead);
  html +=
      "<title>" + replace_all(replace_all(page.title, '&', "&amp;"), '<', "&lt;") + "</title>\n";
  html += inlined("style", {"page/shared/base.css"}) + inlined("style", page.styles);
  html += "</head>\n<body>\n<main></main>\n<noscript>This page needs JavaScript.</noscript>\n";
  // In JSON a '<' can only stand inside a string, where its escape cannot end the element.
  html += R"(<script type="application/json" id="data">)";
  html += replace_all(page.json, '<', "\\u003c") + "</script>\n";
  html += inlined("script", {"page/shared/chart.js", "page/shared/dom.js", "page/shared/plots.js"});
  return html + inlined("script", page.scripts) + "</body>\n</html>\n";
}

}  // namespace topowatch
