#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace topowatch {

// Each gives nothing unless the whole text is one finite number with, at most, a unit it knows.
std::optional<double> parse_number(std::string_view text);   // "0.02", "1e6", "2%"
std::optional<double> parse_seconds(std::string_view text);  // "90", "500ms", "1.5 h", "30d"
std::optional<double> parse_bytes(std::string_view text);    // "4096", "20 MB", "1GiB"

// Nothing unless the whole text is an integer that fits the type.
template <class Integer>
std::optional<Integer> parse_integer(std::string_view text, int base = 10) {
  Integer value = 0;
  const char* end = text.data() + text.size();
  const std::from_chars_result read = std::from_chars(text.data(), end, value, base);
  return read.ec == std::errc() && read.ptr == end ? std::optional(value) : std::nullopt;
}

}  // namespace topowatch
