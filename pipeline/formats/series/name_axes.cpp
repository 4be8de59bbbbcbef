#include "pipeline/formats/series/name_axes.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "base/text.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr char kNoRole = '-';

bool is_series_label(char label) { return label == 'C' || label == 'P' || label == 'Z'; }

std::string labels_of(const std::vector<NameField>& fields) {
  std::string labels;
  for (const NameField& field : fields) labels += field.label;
  return labels;
}

// One field of many names.
struct NameColumn {
  char label = '?';
  std::vector<std::string> values;  // distinct
  std::vector<std::size_t> codes;   // for each name, which of them it has

  [[nodiscard]] bool varies() const { return values.size() > 1; }
  [[nodiscard]] bool is_count() const {
    const auto words_of = [](std::string text) {
      std::erase_if(text, [](char letter) { return is_digit(letter) || letter == '.'; });
      return text;
    };
    return std::ranges::all_of(values, [&](const std::string& value) {
      return std::ranges::any_of(value, is_digit) && words_of(value) == words_of(values[0]);
    });
  }
  // Whether the values look like dates, such as 2026 or 260301.
  [[nodiscard]] bool is_date() const {
    const std::string& value = values[0];
    return (value.starts_with("20") && value.size() > 3) ||
           (std::ranges::count_if(value, is_digit) >= 6 && !value.starts_with("00"));
  }
  // The most values of `other` that occur together with any one value of this column.
  [[nodiscard]] std::size_t most_beside(const NameColumn& other) const {
    std::vector<std::pair<std::size_t, std::size_t>> pairs(codes.size());
    for (std::size_t row = 0; row < codes.size(); ++row)
      pairs[row] = {codes[row], other.codes[row]};
    std::ranges::sort(pairs);
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
    std::vector<std::size_t> counts(values.size());
    for (const auto& pair : pairs) ++counts[pair.first];
    return std::ranges::max(counts);
  }
  // Whether `other` counts through all its values while this column stands still, as t does in
  // c1_t1, c1_t2, c2_t1, c2_t2. In c1_t1, c1_t2, c2_t3 it does not: that is one series in parts.
  [[nodiscard]] bool runs_beside(const NameColumn& other) const {
    return &other != this && other.varies() && other.is_count() &&
           most_beside(other) == other.values.size();
  }
};

}  // namespace

// The names that follow one pattern, cut into their fields.
class NameAxes::Fields {
 public:
  // If no pattern is wanted, the commonest one is taken.
  Fields(const std::vector<std::string>& all, std::string wanted) : pattern(std::move(wanted)) {
    if (pattern.empty()) {
      std::map<std::string, std::size_t> counts;
      for (const std::string& name : all) ++counts[labels_of(fields_of(name))];
      pattern =
          std::ranges::max_element(counts, {}, [](const auto& one) { return one.second; })->first;
    }
    for (const char label : pattern) columns.push_back({.label = label});
    std::vector<std::unordered_map<std::string, std::size_t>> known(pattern.size());
    for (const std::string& name : all) {
      const std::vector<NameField> fields = fields_of(name);
      if (labels_of(fields) != pattern) continue;
      names.push_back(name);
      for (std::size_t i = 0; i < fields.size(); ++i) {
        const auto [entry, fresh] = known[i].emplace(fields[i].text, known[i].size());
        if (fresh) columns[i].values.push_back(fields[i].text);
        columns[i].codes.push_back(entry->second);
      }
    }
  }

  [[nodiscard]] std::vector<std::string> values(std::size_t row,
                                                const std::vector<std::size_t>& wanted) const {
    std::vector<std::string> found;
    found.reserve(wanted.size());
    for (const std::size_t column : wanted)
      found.push_back(columns[column].values[columns[column].codes[row]]);
    return found;
  }

  template <class Test>
  [[nodiscard]] bool any(const Test& test) const {
    return std::ranges::any_of(columns, test);
  }

  [[nodiscard]] bool only_series_vary() const {
    return !any(
        [](const NameColumn& column) { return column.varies() && !is_series_label(column.label); });
  }

  // Whether these few names may all belong to one time point. Only later names can tell.
  [[nodiscard]] bool may_be_one_moment() const {
    const bool timed = pattern.find('T') != std::string::npos;
    const std::size_t most = timed && pattern.find_first_of("ZP") != std::string::npos ? 1024 : 64;
    return names.size() <= most && only_series_vary() &&
           pattern.find_first_of(timed ? "CPZ" : "C") != std::string::npos &&
           any([](const NameColumn& column) {
             return !is_series_label(column.label) && column.is_count();
           });
  }

  // Guesses the role of a field that no known word labels. If a count repeats for each of its
  // values, words are channels and numbers are positions. Otherwise it counts time.
  [[nodiscard]] char role_of_unlabelled(const NameColumn& column) const {
    if (any([&](const NameColumn& other) {
          return is_series_label(other.label) && other.most_beside(column) == 1;
        }))
      return kNoRole;
    const bool count = column.is_count();
    if (column.is_date() || !any([&](const NameColumn& other) {
          return (count ? other.label == 'T' : !is_series_label(other.label)) &&
                 column.runs_beside(other);
        }))
      return 'T';
    const auto is_well = [](const std::string& value) {
      return value.size() == 3 && !is_digit(value[0]) && is_digit(value[1]);
    };
    return count || pattern.find('C') != std::string::npos ||
                   std::ranges::all_of(column.values, is_well)
               ? 'P'
               : 'C';
  }

  std::string pattern;
  std::vector<std::string> names;
  std::vector<NameColumn> columns;
};

NameAxes::NameAxes(const SourceOptions& options) : options_(options) {
  if (lower_case(options.axes).find('y') != std::string::npos) return;
  for (const Axis& axis : parse_axes(std::exchange(options_.axes, ""))) letters_ += axis.letter;
}

void NameAxes::select_series(std::vector<std::string>& names, const FileTraits& traits) {
  const auto is_thumbnail = [](const std::string& name) {
    return lower_case(name).find("_thumb") != std::string::npos;
  };
  if (!std::ranges::all_of(names, is_thumbnail)) std::erase_if(names, is_thumbnail);
  if (names.empty()) return;
  const Fields fields(names, pattern_);
  const std::size_t others = names.size() - fields.names.size();
  if (fields.names.empty() ||
      (options_.watch && !begun_ && others == 0 && fields.may_be_one_moment()))
    return names.clear();
  const std::string roles = assign_roles(fields, traits);
  if (roles.empty()) return names.clear();
  begun_ = true;
  counts_time_ = letters_.empty() && fields.any([&](const NameColumn& column) {
    return column.label == 'T' && (column.varies() || options_.watch);
  });
  for (const char role : {'C', 'P', 'Z'}) choose(fields, roles, role);
  if (choices_.empty()) {
    if (3 * others > names.size())
      notes_.emplace_back(
          "the files' names follow several patterns, and all are read as one series");
    return;
  }
  pattern_ = fields.pattern;
  if (others > 0)
    notes_.emplace_back("left out the files whose names do not follow the others' pattern");
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < fields.names.size(); ++row) {
    const auto chosen = [&](const auto& one) {
      return one.first == 'Z' || fields.values(row, one.second.columns) == one.second.value;
    };
    if (std::ranges::all_of(choices_, chosen)) rows.push_back(row);
  }
  names = gather_slices(fields, rows);
}

// A letter for each field; none if a watch must wait for more names.
std::string NameAxes::assign_roles(const Fields& fields, const FileTraits& traits) {
  if (letters_.empty()) return guess_roles(fields, traits);
  std::string roles(fields.columns.size(), kNoRole), varying;
  std::size_t count = 0;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (!fields.columns[i].varies()) continue;
    roles[i] = letters_[std::min(count++, letters_.size() - 1)];
    varying +=
        (varying.empty() ? "" : ", ") + shown_name(std::ranges::min(fields.columns[i].values));
  }
  if (count == letters_.size()) return roles;
  if (begun_) return std::string(roles.size(), kNoRole);
  if (options_.watch && count < letters_.size()) return "";
  throw std::invalid_argument(
      "--axes " + letters_ + " does not fit the files' names, which vary in " +
      count_of(static_cast<std::int64_t>(count), "place") + " (" + varying +
      "); give a letter for each, or end in YX to name the axes within a file");
}

std::string NameAxes::guess_roles(const Fields& fields, const FileTraits& traits) {
  std::string roles;
  bool guessed = false;
  std::vector<const NameColumn*> counts;  // taken for time
  for (const NameColumn& column : fields.columns) {
    char role = 'T';
    if (!column.varies() || traits.own_axes.find(column.label) != std::string::npos) {
      role = kNoRole;
    } else if (is_series_label(column.label)) {
      if (fields.only_series_vary() ||
          fields.any([&](const NameColumn& other) { return column.runs_beside(other); }))
        role = column.label;
    } else if (column.label == '?' && !options_.watch) {
      // Never in a watch, where a wrong guess would hide all later files.
      role = fields.role_of_unlabelled(column);
      guessed = guessed || is_series_label(role);
    }
    if (role == 'T') counts.push_back(&column);
    roles += role;
  }
  // Where nothing else counts time, single pictures must do so by one of their other axes.
  for (const char role : {'Z', 'P', 'C'}) {
    if (!counts.empty() || (traits.movie && !options_.watch) ||
        roles.find(role) == std::string::npos)
      continue;
    counts.push_back(&fields.columns[roles.rfind(role)]);
    roles[roles.rfind(role)] = choices_.contains(role) ? role : 'T';
    guessed = !options_.watch && counts[0]->values.size() <= 64;
  }
  const bool dated = fields.any([](const NameColumn& column) { return column.is_date(); });
  if (counts.size() == 2 && !dated && (counts[0]->label == '?' || counts[1]->label == '?')) {
    guessed = guessed || counts[0]->runs_beside(*counts[1]) || counts[1]->runs_beside(*counts[0]);
  }
  std::string letters;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (fields.columns[i].varies()) letters += roles[i] == kNoRole ? 'T' : roles[i];
  }
  if (guessed)
    notes_.push_back(
        "what varies in the files' names is taken for " + letters +
        " (T is time, C the channel, P the position, Z the slice); --axes says otherwise");
  return roles;
}

void NameAxes::choose(const Fields& fields, const std::string& roles, char role) {
  if (choices_.contains(role) || roles.find(role) == std::string::npos) return;
  Choice choice;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (roles[i] == role) choice.columns.push_back(i);
  }
  const auto in_order = [](const std::vector<std::string>& a, const std::vector<std::string>& b) {
    return std::ranges::lexicographical_compare(a, b, NaturalOrder{});
  };
  std::map<std::vector<std::string>, std::string, decltype(in_order)>
      series;  // and the first file of each
  for (std::size_t row = 0; row < fields.names.size(); ++row) {
    std::string& first =
        series.emplace(fields.values(row, choice.columns), fields.names[row]).first->second;
    first = std::min(first, fields.names[row]);
  }
  if (role != 'Z') {
    std::vector<std::string> names;
    names.reserve(series.size());
    for (const auto& one : series)
      names.push_back(std::accumulate(one.first.begin(), one.first.end(), std::string()));
    const std::optional<int> wanted = role == 'C' ? take_channel(options_, names)
                                                  : std::exchange(options_.position, std::nullopt);
    choice.value = std::next(series.begin(),
                             choose_among(std::ssize(series), role == 'C' ? "channel" : "position",
                                          wanted, notes_))
                       ->first;
  }
  for (const auto& one : series) {
    if (role == 'C') channels_.push_back(one.second);
  }
  choices_[role] = choice;
}

// Gives one name for each time point: that of its first slice, which even an incomplete volume has.
// In a watch it is that of its last slice, since the volume is then complete.
std::vector<std::string> NameAxes::gather_slices(const Fields& fields,
                                                 const std::vector<std::size_t>& rows) {
  std::vector<std::string> names;
  if (!choices_.contains('Z')) {
    for (const std::size_t row : rows) names.push_back(fields.names[row]);
    return names;
  }
  // Beside a count of time, what else varies may be each file's own time stamp.
  std::vector<std::size_t> moment;
  for (std::size_t i = 0; i < fields.columns.size(); ++i) {
    const NameColumn& column = fields.columns[i];
    const bool stamp =
        counts_time_ && column.label == '?' && column.values.size() == fields.names.size();
    if (!stamp && std::ranges::count(choices_['Z'].columns, i) == 0) moment.push_back(i);
  }
  std::map<std::vector<std::string>, std::set<std::string, NaturalOrder>> volumes;
  for (const std::size_t row : rows) volumes[fields.values(row, moment)].insert(fields.names[row]);
  for (const auto& [when, slices] : volumes) slices_ = std::max(slices_, slices.size());
  const auto first_name = [](const auto& volume) { return *volume.second.begin(); };
  const auto last = std::ranges::max_element(volumes, NaturalOrder{}, first_name);
  if (last != volumes.end() && last->second.size() < slices_) {
    volumes.erase(last);
    if (!options_.watch) notes_.emplace_back("left out the last volume, which is incomplete");
  }
  other_slices_.clear();
  for (auto& [when, slices] : volumes) {
    names.push_back(options_.watch ? *slices.rbegin() : *slices.begin());
    if (slices.size() < slices_)
      notes_.push_back("the volume of " + names.back() + " has fewer slices than others");
    slices.erase(names.back());
    other_slices_[names.back()].assign(slices.begin(), slices.end());
  }
  notes_.push_back("each frame is the maximum projection of " + std::to_string(slices_) +
                   " slices");
  return names;
}

std::vector<std::string> NameAxes::other_slices(const std::string& name) const {
  return other_slices_.contains(name) ? other_slices_.at(name) : std::vector<std::string>();
}

std::vector<std::string> NameAxes::take_notes() { return std::exchange(notes_, {}); }

}  // namespace topowatch
