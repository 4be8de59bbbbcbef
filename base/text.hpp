#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace topowatch {

// These know ASCII alone, whatever the locale, and leave other bytes as they are.
constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
constexpr char lower_case(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}
inline std::string lower_case(std::string_view text) {
  std::string lowered(text);
  for (char& letter : lowered) letter = lower_case(letter);
  return lowered;
}

// "1 frame", "2 frames".
inline std::string count_of(std::int64_t count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

// Whether each character is an ASCII letter or digit, or one of `marks`.
bool made_of(std::string_view text, std::string_view marks);
bool has_control_character(std::string_view text);
// From 1 to 64 letters, digits, '_' and '-'.
bool is_plain_name(std::string_view text);
// Whether it can name a source, a site or a zone.
bool is_name(std::string_view text);
inline constexpr std::size_t kLongestSourceName = 200;

// `text` with its control characters spelt out, so that it stays one line and cannot steer a
// terminal.
std::string printable(std::string_view text);
// With a space for each run of spaces and control characters, and cut between characters.
std::string one_line(std::string_view text, std::size_t most_bytes);

template <class Texts>
std::string joined(const Texts& texts, std::string_view separator) {
  std::string all;
  for (const auto& text : texts) all.append(separator).append(text);
  return all.erase(0, separator.size());
}

// `names` are those of the enumerators, in their order.
template <class Enum, class Names>
std::optional<Enum> enum_named(const Names& names, std::string_view name) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == name) return static_cast<Enum>(i);
  }
  return std::nullopt;
}

// The one of `names` that `word` is most likely a slip for, if any is near.
std::optional<std::string_view> nearest_spelling(std::string_view word,
                                                 const std::vector<std::string_view>& names);

// "did you mean 'hold'?" when one of `names` is near `word`; otherwise all the names.
std::string suggest_spelling(std::string_view word, const std::vector<std::string_view>& names);

}  // namespace topowatch
