#include "pipeline/formats/stack/times.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>

#include "base/text.hpp"

namespace topowatch {

std::optional<double> seconds_in(std::string_view unit) {
  static const std::map<std::string, double> units{
      {"ps", 1e-12},         {"ns", 1e-9},  {"nanosecond", 1e-9},
      {"\u00B5s", 1e-6},     {"us", 1e-6},  {"microsecond", 1e-6},
      {"\u03BCs", 1e-6},     {"ms", 1e-3},  {"msec", 1e-3},
      {"millisecond", 1e-3}, {"s", 1},      {"sec", 1},
      {"second", 1},         {"min", 60},   {"minute", 60},
      {"h", 3600},           {"hr", 3600},  {"hour", 3600},
      {"d", 86400},          {"day", 86400}};
  // "seconds since 1970" is CF's, and "[m_s]" Berkeley EMD's.
  std::string name = lower_case(unit.substr(0, unit.find(" since ")));
  std::erase_if(name, [](char c) { return c == '[' || c == ']' || c == '_' || c == ' '; });
  if (name.size() > 2 && name.ends_with('s') && !units.contains(name)) name.pop_back();
  return units.contains(name) ? std::optional(units.at(name)) : std::nullopt;
}


bool make_timeline(std::vector<double>& seconds) {
  std::vector<std::size_t> known;
  for (std::size_t i = 0; i < seconds.size(); ++i) {
    if (!(std::abs(seconds[i]) < 1e15)) continue;
    if (!known.empty() && seconds[i] < seconds[known.back()]) return false;
    if (known.empty() || seconds[i] > seconds[known.back()]) known.push_back(i);
  }
  if (known.size() < 2) return false;
  std::vector<double> timeline;
  timeline.reserve(seconds.size());
  for (std::size_t i = 0, span = 0; i < seconds.size(); ++i) {
    if (span + 2 < known.size() && i == known[span + 1]) ++span;
    const std::size_t from = known[span], to = known[span + 1];
    const double share =
        (static_cast<double>(i) - static_cast<double>(from)) / static_cast<double>(to - from);
    timeline.push_back(seconds[from] - seconds[known[0]] + share * (seconds[to] - seconds[from]));
  }
  for (std::size_t i = 0; i < seconds.size(); ++i) seconds[i] = timeline[i] - timeline[0];
  return true;
}

}  // namespace topowatch
