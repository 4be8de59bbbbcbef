#include "pipeline/formats/series/name_axes.hpp"

#include <map>
#include <utility>

#include "base/text.hpp"
#include "pipeline/formats/series/image_files.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kNameDigits = "0123456789";

// As Micro-Manager, MetaMorph, Leica, Nikon, Zeiss, Harmony and Bio-Formats spell them.
char label_of(std::string_view word, bool after_hour) {
  static const std::map<char, std::string_view> words{
      {'C', " c ch chan channel w wavelength "},
      {'Z', " z slice plane zslice "},
      {'P', " p s m xy pos position stage site well fov field tile scene series "},
      {'T', " t tp time timepoint sk "},
      {'t', " h hr hour min minute sec second d day frame cycle run part seq file clip segment "}};
  if (after_hour && (word == "m" || word == "s")) return 't';  // 10h05m30s
  const std::string spaced = " " + std::string(word) + " ";
  for (const auto& [label, known] : words) {
    if (known.find(spaced) != std::string_view::npos) return label;
  }
  return '?';
}

// Micro-Manager 1.4: img_000000017_GFP_002, with any text for the channel.
bool is_old_micromanager(std::string_view stem) {
  return stem.starts_with("img_") && stem.size() >= 18 &&
         stem.find_first_not_of(kNameDigits, 4) == 13 && stem[13] == '_' &&
         stem.find_last_not_of(kNameDigits) == stem.size() - 4 && stem[stem.size() - 4] == '_';
}

// The "pm" of "03.20.00 pm" is no channel, and becomes a last digit of the time.
void join_half_of_day(std::string& stem) {
  if (!stem.ends_with("am") && !stem.ends_with("pm")) return;
  const std::size_t end = stem.find_last_not_of("_- ", stem.size() - 3) + 1;
  if (end >= 4 && is_digit(stem[end - 1]) && is_digit(stem[end - 2]) && is_digit(stem[end - 4]))
    stem = stem.substr(0, end) + (stem.ends_with("am") ? '0' : '1');
}

// Takes a word, and its number if it is a known one.
NameField take_word(std::string_view& rest, bool after_hour) {
  const std::string_view word =
      rest.substr(0, rest.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
  const bool may_stand_apart = word.size() > 1 || word == "t" || word == "z";
  const std::size_t start =
      word.size() +
      (may_stand_apart && rest.find_first_of("_- ", word.size()) == word.size() ? 1 : 0);
  const char label =
      start < rest.size() && is_digit(rest[start]) ? label_of(word, after_hour) : '?';
  std::size_t end =
      label == '?' ? word.size()
                   : rest.find_first_not_of(label == 'T' ? "0123456789.," : kNameDigits, start);
  if (label == 'C' && word == "w") end = rest.find('_');  // MetaMorph adds the wavelength's name
  const std::string_view taken = rest.substr(0, end);
  rest.remove_prefix(taken.size());
  return {label, std::string(label == '?' ? taken : taken.substr(start))};
}

}  // namespace

std::vector<NameField> fields_of(std::string_view name) {
  const std::size_t in_folder = name.rfind('/') + 1;
  std::vector<NameField> fields{{'t', std::string(name.substr(0, in_folder))}};
  std::string stem = lower_case(without_extension(name.substr(in_folder)));
  if (stem.ends_with(".ome")) stem.resize(stem.size() - 4);
  join_half_of_day(stem);
  if (is_old_micromanager(stem)) {
    return {fields[0],
            {'T', stem.substr(4, 9)},
            {'C', stem.substr(14, stem.size() - 18)},
            {'Z', stem.substr(stem.size() - 3)}};
  }
  const std::string_view separators = stem.find('_') != std::string::npos ? "_" : "- ";
  std::string between;
  bool timed = false, after_hour = false;
  for (std::string_view rest = stem; !rest.empty();) {
    if (rest[0] >= 'a' && rest[0] <= 'z') {
      const bool hour = rest[0] == 'h';
      NameField word = take_word(rest, after_hour);
      timed = timed || word.label == 'T';
      after_hour = after_hour || (hour && word.label == 't');
      if (word.label == '?') between += word.text;
      if (word.label != '?') fields.push_back(std::move(word));
      continue;
    }
    if (separators.find(rest[0]) == std::string_view::npos) {
      between += rest[0];
    } else {
      fields.push_back({'?', std::exchange(between, "")});
    }
    rest.remove_prefix(1);
  }
  // A count at the end stands by itself in "gfp017" and "cy5-017", but not in "017_cy5".
  const std::size_t count = between.find_last_not_of(kNameDigits) + 1,
                    digits = between.size() - count;
  const bool only_number = stem.find_first_of(kNameDigits) == stem.size() - digits;
  if (!timed && count > 0 && digits > 0 &&
      (only_number || between[count - 1] == '-' || between[count - 1] == ' ')) {
    fields.push_back({'?', between.substr(0, count)});
    between.erase(0, count);
  }
  fields.push_back({'?', between});
  return fields;
}

}  // namespace topowatch
