#include "analyze/table/cell.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <map>
#include <utility>

#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

using Spellings = std::initializer_list<std::string_view>;

constexpr std::string_view kNoBreakSpace = "\u00A0";
constexpr std::string_view kDigits = "0123456789";
constexpr std::string_view kMonths = "janfebmaraprmayjunjulaugsepoctnovdec";
constexpr std::string_view kCalendarWords =
    "jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july "
    "august september october november december mon tue wed thu fri sat sun";
constexpr std::string_view kClockWords =
    "t z am pm utc gmt cet cest est edt pst pdt st nd rd th q w";

bool take_prefix(std::string_view& text, Spellings spellings) {
  const auto* found = std::ranges::find_if(spellings, [&](auto s) { return text.starts_with(s); });
  if (found != spellings.end()) text.remove_prefix(found->size());
  return found != spellings.end();
}

bool take_suffix(std::string_view& text, Spellings spellings) {
  const auto* found = std::ranges::find_if(spellings, [&](auto s) { return text.ends_with(s); });
  if (found != spellings.end()) text.remove_suffix(found->size());
  return found != spellings.end();
}

std::string_view take_any_of(std::string_view& text, std::string_view letters) {
  const std::string_view taken = text.substr(0, text.find_first_not_of(letters));
  text.remove_prefix(taken.size());
  return taken;
}

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

// The number as from_chars takes it; empty where the thousands are not in threes.
std::string respell(std::string_view text, char mark) {
  std::string plain(take_any_of(text, kDigits));
  const bool may_group = !plain.empty() && plain.size() <= 3 && plain[0] != '0';
  const std::string_view other_mark = mark == '.' ? "," : ".";
  while (take_prefix(text, {other_mark, " ", "'", "\u2019", kNoBreakSpace, "\u202F", "\u2009"})) {
    const std::string_view group = take_any_of(text, kDigits);
    if (!may_group || group.size() != 3) return {};
    plain += group;
  }
  if (take_prefix(text, {{&mark, 1}})) plain.append(".").append(take_any_of(text, kDigits));
  if (take_prefix(text, {"D+", "d+"})) plain += "e+";
  if (take_prefix(text, {"D-", "d-"})) plain += "e-";
  return plain.append(text);
}

// Gathers a date from its numbers, each with the sign that stands before it.
struct DateParts {
  std::map<char, double> known;  // of y, m and d
  std::vector<double> open;
  double seconds = 0, step = 3600;  // step: what the clock's next number counts

  void add(char sign, std::string_view digits, bool before_colon) {
    const double value = parse_plain(digits).value_or(0);
    if (step < 1 && (sign == '.' || sign == ',')) {
      seconds += value / std::pow(10, digits.size());
    } else if (digits.size() == 4 && value >= 1000 && value < 3000 && !known.contains('y')) {
      known['y'] = value;
    } else if (step < 1 && (sign == '+' || sign == '-')) {  // a zone
      seconds += (sign == '+' ? -3600 : 3600) * parse_plain(digits.substr(0, 2)).value_or(0);
    } else if (step < 3600 || before_colon || known.size() + open.size() >= 3) {
      seconds += value * std::floor(std::exchange(step, step / 60));
    } else {
      open.push_back(value);
    }
  }

  double total(std::string_view order) {
    for (const char part : order) {
      if (!open.empty() && known.emplace(part, open.front()).second) open.erase(open.begin());
    }
    if (!known.contains('m') && !known.contains('y')) return known['d'] * 86400 + seconds;
    // Counted from March, the leap day comes last, and five months have 153 days.
    const double months = known['y'] * 12 + known['m'] - 3, year = std::floor(months / 12);
    const double days = 365 * year + std::floor(year / 4) - std::floor(year / 100) +
                        std::floor(year / 400) + std::floor((153 * (months - 12 * year) + 2) / 5);
    return (days + 366 + known['d']) * 86400 + seconds;
  }
};

}  // namespace

CellKind kind_of(std::string_view cell, const Names& missing) {
  if (is_number(cell)) return CellKind::number;
  if (is_no_number(cell) || is_absent(cell, missing)) return CellKind::empty;
  return read_date(cell) ? CellKind::date : CellKind::text;
}

std::optional<double> parse_number(std::string_view cell, char mark) {
  if (mark == '.' && !cell.empty() && is_digit(cell.back())) {
    if (const auto value = parse_plain(cell)) return value;
  }
  bool negative = take_prefix(cell, {"-", "\u2212"});
  if (!negative) take_prefix(cell, {"+"});
  if (take_prefix(cell, {"$", "\u20AC", "\u00A3"}) && !negative)
    negative = take_prefix(cell, {"-"});
  take_suffix(cell, {"%", "$", "\u20AC", "\u00A3"});
  cell = trim(cell);
  if (cell.empty() || cell.back() == ',' || !(is_digit(cell[0]) || cell[0] == mark))
    return std::nullopt;
  const auto value = parse_plain(respell(cell, mark));
  return value && negative ? -*value : value;
}

std::optional<double> number_in(std::string_view cell) {
  const auto value = parse_number(cell, '.');
  return value ? value : parse_number(cell, ',');
}

bool resembles_number(std::string_view cell) {
  take_any_of(cell, "<>=~(+-., ");
  const bool wide_digit = cell >= "\uFF10" && cell < "\uFF1A";
  return wide_digit || (!cell.empty() && is_digit(cell[0]));
}

bool is_qualified_number(std::string_view cell) {
  const std::size_t length = cell.size();
  while (take_prefix(cell, {"<", ">", "=", "~", "\u2264", "\u2265"})) continue;
  while (take_suffix(cell, {"*", "?", "!"})) continue;
  return cell.size() < length && is_number(trim(cell));
}

bool has_letter(std::string_view cell) {
  const auto is_letter = [](unsigned char byte) { return byte > 0x7F || std::isalpha(byte) != 0; };
  return std::ranges::any_of(cell, is_letter) && !is_number(cell) && !is_qualified_number(cell);
}

bool is_unit(std::string_view cell) {
  constexpr std::string_view kUnits =
      "unit units - % s ms us sec min h d yr m cm mm um nm km px g kg mg l ml v mv a ma w kw hz k "
      "c deg degc degf pa hpa kpa bar mbar db ppm au a.u. counts pixels seconds utc text degrees "
      "celsius kelvin volt volts amps watts meters metres percent ts rn";
  std::string word = lower_case(cell);
  std::erase(word, ' ');
  return is_bracketed(cell) || is_among(word, kUnits) || cell.starts_with("\u00B0") ||
         cell.starts_with("\u00B5") || cell.find_first_of("/^") != std::string_view::npos;
}

Quantity split_quantity(std::string_view cell) {
  constexpr std::size_t kLongestUnit = 16;
  if (cell.size() < 2 || is_number(cell)) return {cell, {}};
  // The longest number that a word follows, so that the e of "1e3 rpm" begins no unit.
  for (std::size_t cut = cell.size() - 1; cut > 0 && cut + kLongestUnit >= cell.size(); --cut) {
    if (!is_digit(cell[cut - 1])) continue;
    const std::string_view number = cell.substr(0, cut), unit = trim(cell.substr(cut));
    if (!has_letter(unit.substr(0, 1)) || !is_number(number)) continue;
    const bool of_date =
        is_among(lower_case(unit), kCalendarWords) || is_among(unit, "st nd rd th am pm AM PM");
    if (!of_date && std::ranges::count_if(unit, is_digit) < 2) return {number, unit};
  }
  return {cell, {}};
}

std::optional<double> units_in(std::string_view other, std::string_view unit) {
  static const std::map<std::string_view, double> prefixes{
      {"", 1},        {"n", 1e-9},    {"u", 1e-6},    {"\u00B5", 1e-6}, {"m", 1e-3},
      {"k", 1e3},     {"K", 1e3},     {"M", 1e6},     {"G", 1e9},       {"T", 1e12},
      {"Ki", 0x1p10}, {"Mi", 0x1p20}, {"Gi", 0x1p30}, {"Ti", 0x1p40}};
  for (std::size_t base = std::min(other.size(), unit.size()); base > 0; --base) {
    const std::string_view stem = unit.substr(unit.size() - base);
    // The i of MiB is the prefix's, and a square kilometre is no thousand square metres.
    if (other != unit && (stem.starts_with("iB") ||
                          is_among(stem, "ib ibit m2 m3 m\u00B2 m\u00B3 2 3 \u00B2 \u00B3")))
      continue;
    const auto from = prefixes.find(other.substr(0, other.size() - base)),
               to = prefixes.find(unit.substr(0, unit.size() - base));
    if (from != prefixes.end() && to != prefixes.end() && other.ends_with(stem))
      return from->second / to->second;
  }
  if (seconds_in(other) && seconds_in(unit)) return *seconds_in(other) / *seconds_in(unit);
  return std::nullopt;
}

bool is_absent(std::string_view cell, const Names& codes) {
  return cell.empty() || std::ranges::count(codes, cell) > 0 ||
         (cell.size() <= 4 && is_among(lower_case(cell), "na n/a n.a. nan #n/a <na> null"));
}

bool is_no_number(std::string_view cell) {
  constexpr std::string_view kWords =
      "- -- \u2013 \u2014 . .. ? none nil missing nat -nan inf +inf -inf infinity -infinity "
      "#div/0! #value! #num! #ref! #name? #null! #nv #wert! #zahl! unknown unavailable";
  return is_absent(cell) || (cell.size() <= 11 && is_among(lower_case(cell), kWords));
}

std::optional<double> read_date(std::string_view cell, std::string_view order) {
  constexpr std::size_t kLongestDate = 48;
  if (cell.size() > kLongestDate || is_number(cell)) return std::nullopt;
  const std::string lowered = lower_case(cell);
  DateParts parts;
  int wanted = 3;  // numbers, for it to be a date
  int numbers = 0;
  for (std::string_view rest = lowered; !rest.empty();) {
    const std::string_view signs = take_any_of(rest, "-/.:,+_ ");
    if (const auto digits = take_any_of(rest, kDigits); !digits.empty()) {
      parts.add(signs.empty() ? ' ' : signs.back(), digits, rest.starts_with(':'));
      ++numbers;
      continue;
    }
    const std::string_view word = take_any_of(rest, "abcdefghijklmnopqrstuvwxyz");
    if (word == "am" || word == "pm")
      parts.seconds = std::fmod(parts.seconds, 43200) + (word == "pm" ? 43200 : 0);
    if (word.empty() ? rest.empty() : is_among(word, kClockWords)) continue;
    if (!is_among(word, kCalendarWords)) return std::nullopt;
    if (const auto at = kMonths.find(word.substr(0, 3)); at < kMonths.size())
      parts.known['m'] = double(at) / 3 + 1;
    wanted = 1;
  }
  if (parts.known.contains('y') || cell.find(':') < cell.size()) wanted = std::min(wanted, 2);
  return numbers >= wanted ? std::optional(parts.total(order)) : std::nullopt;
}

std::string cell_text(std::string_view cell) {
  std::string text;
  while (!cell.empty()) {
    const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(cell[i]); };
    const bool wide_control = cell.size() > 1 && byte(0) == 0xC2 && byte(1) < 0xA0;
    text += byte(0) < ' ' || byte(0) == 0x7F || wide_control ? ' ' : cell[0];
    cell.remove_prefix(wide_control || cell.starts_with("\"\"") ? 2 : 1);
  }
  return text;
}

std::string pattern_of(std::string_view cell) {
  std::string pattern;
  for (const char letter : cell) {
    if (!is_digit(letter) || !pattern.ends_with('0')) pattern += is_digit(letter) ? '0' : letter;
  }
  return pattern;
}

std::string cite(std::string_view cell) {
  std::size_t length = std::min<std::size_t>(cell.size(), 60);
  while (length > 0 && length < cell.size() && (cell[length] & 0xC0) == 0x80) --length;
  return '\'' + cell_text(cell.substr(0, length)) + (length < cell.size() ? "...'" : "'");
}

std::string_view trim(std::string_view text) {
  while (take_prefix(text, {" ", "\t", kNoBreakSpace})) continue;
  while (take_suffix(text, {" ", "\t", kNoBreakSpace})) continue;
  return text;
}

bool is_among(std::string_view word, std::string_view words) {
  for (std::size_t at = 0, end = 0; at < words.size(); at = end + 1) {
    end = std::min(words.find(' ', at), words.size());
    if (words.substr(at, end - at) == word) return true;
  }
  return false;
}

}  // namespace topowatch
