#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace topowatch {

struct StandalonePage {
  std::string title;  // any text
  std::string json;   // the scripts read it from the element whose id is "data"
  // Names of assets, inlined in this order after the shared styles, `dom` and `plots`.
  std::vector<std::string_view> styles, scripts;
};

// One HTML file with an empty <main> for the scripts to fill. It can load nothing but pictures in
// data: URLs.
std::string to_html(const StandalonePage& page);

}  // namespace topowatch
