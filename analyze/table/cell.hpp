#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/text.hpp"

// What one cell holds.

namespace topowatch {

enum class CellKind { empty, number, date, text };
using Names = std::vector<std::string>;

// `missing` has the user's codes for no value.
CellKind kind_of(std::string_view cell, const Names& missing);

// `mark` is the decimal mark, '.' or ','. The other one, a space or an apostrophe may stand
// between thousands. Takes exponents (also Fortran's), a currency sign and a per cent sign.
std::optional<double> parse_number(std::string_view cell, char mark);
std::optional<double> number_in(std::string_view cell);  // with either mark, the point first
inline bool is_number(std::string_view cell) { return number_in(cell).has_value(); }
// Whether it begins as a number does. Such a cell is a faulty value, not a name or a remark.
bool resembles_number(std::string_view cell);
// Whether it is a number with a sign that qualifies it, such as "<0.1" or "3.4*".
bool is_qualified_number(std::string_view cell);
bool has_letter(std::string_view cell);  // of any script
inline bool is_bracketed(std::string_view cell) { return cell.find_first_of("([") == 0; }
bool is_unit(std::string_view cell);
// "9.28 V" as its number and the word after it. Without such a word, all of it is the number.
struct Quantity {
  std::string_view number, unit;
};
Quantity split_quantity(std::string_view cell);
// How many of `unit` make one `other`, if they differ at most in scale: 1024 for MiB and GiB.
std::optional<double> units_in(std::string_view other, std::string_view unit);

// Whether the cell is empty, holds NA or the like, or holds one of the user's codes.
bool is_absent(std::string_view cell, const Names& codes = {});
// Also true for text that means "no value" in a numeric column: a dash, "none", inf, #DIV/0!.
bool is_no_number(std::string_view cell);

// Reads a date or a time of day in any common spelling, as seconds from some origin. `order`, such
// as "dmy", says how to read numbers that could be a day, a month or a year.
std::optional<double> read_date(std::string_view cell, std::string_view order = "ymd");

// The cell as a name or a label, with doubled quotes made single and control characters spaces.
std::string cell_text(std::string_view cell);
// Replaces each run of digits by a 0, so that "S9" and "S10" have the same pattern.
std::string pattern_of(std::string_view cell);
// Puts a cell in quotes for a message, and cuts it if it is long.
std::string cite(std::string_view cell);

std::string_view trim(std::string_view text);
// `words` are separated by single spaces.
bool is_among(std::string_view word, std::string_view words);

}  // namespace topowatch
