#include "base/text.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cctype>
#include <numeric>

namespace topowatch {
namespace {

constexpr std::size_t kLongestWord = 64;

// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

// "hold_seconds" and "user" are far from "hold" and "username" by edits, yet plainly mean them.
std::size_t distance(std::string_view word, std::string_view name) {
  const bool contains = word.size() >= 3 &&
                        (word.starts_with(name) || name.starts_with(word) || name.ends_with(word));
  return contains ? std::min<std::size_t>(2, edit_distance(word, name)) : edit_distance(word, name);
}

}  // namespace

bool made_of(std::string_view text, std::string_view marks) {
  return std::all_of(text.begin(), text.end(), [&](unsigned char c) {
    return (c < 128 && std::isalnum(c)) || marks.find(static_cast<char>(c)) != marks.npos;
  });
}

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c == 127; });
}

bool is_plain_name(std::string_view text) {
  return !text.empty() && text.size() <= 64 && made_of(text, "_-");
}

bool is_name(std::string_view text) {
  return !text.empty() && text.size() <= kLongestSourceName && !has_control_character(text);
}

std::string printable(std::string_view text) {
  std::string shown;
  for (const unsigned char c : text) {
    if (c < ' ' || c == 0x7f) {
      shown += fmt::format("\\x{:02x}", c);
    } else {
      shown += static_cast<char>(c);
    }
  }
  return shown;
}

std::string one_line(std::string_view text, std::size_t most_bytes) {
  std::string line;
  for (const unsigned char byte : text) {
    const bool continues_a_character = (byte & 0xc0) == 0x80;
    if (line.size() >= most_bytes + (continues_a_character ? 3 : 0)) return line + "...";
    if (byte > ' ' && byte != 127) {
      line += static_cast<char>(byte);
    } else if (!line.empty() && line.back() != ' ') {
      line += ' ';
    }
  }
  if (line.ends_with(' ')) line.pop_back();
  return line;
}

std::optional<std::string_view> nearest_spelling(std::string_view word,
                                                 const std::vector<std::string_view>& names) {
  const std::string lower = lower_case(word.substr(0, kLongestWord));
  const auto nearest = std::min_element(names.begin(), names.end(), [&](auto a, auto b) {
    return distance(lower, a) < distance(lower, b);
  });
  if (nearest == names.end() || distance(lower, *nearest) > (lower.size() + 2) / 3)
    return std::nullopt;
  return *nearest;
}

std::string suggest_spelling(std::string_view word, const std::vector<std::string_view>& names) {
  if (names.empty()) return "nothing is expected here";
  if (const auto nearest = nearest_spelling(word, names)) {
    return "did you mean '" + std::string(*nearest) + "'?";
  }
  return "choose from " + joined(names, ", ");
}

}  // namespace topowatch
