#include "base/quantity.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace topowatch {
namespace {

struct Unit {
  std::string_view name;
  double size;
};

std::optional<double> parse_quantity(std::string_view text, std::initializer_list<Unit> units) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || !std::isfinite(value)) return std::nullopt;
  text.remove_prefix(end - text.data());
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  if (text.empty()) return value;
  for (const Unit& unit : units) {
    if (text == unit.name) return value * unit.size;
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  return parse_quantity(text, {{"%", 0.01}});
}

std::optional<double> parse_seconds(std::string_view text) {
  return parse_quantity(
      text,
      {{"ms", 0.001}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}, {"w", 604800}});
}

std::optional<double> parse_bytes(std::string_view text) {
  return parse_quantity(text, {{"B", 1},
                               {"kB", 1e3},
                               {"KB", 1e3},
                               {"MB", 1e6},
                               {"GB", 1e9},
                               {"TB", 1e12},
                               {"KiB", 0x1p10},
                               {"MiB", 0x1p20},
                               {"GiB", 0x1p30},
                               {"TiB", 0x1p40}});
}

}  // namespace topowatch
