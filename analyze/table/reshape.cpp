#include "analyze/table/column.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>

#include "core/steps/mean_shift.hpp"
#include "pipeline/formats/series/image_files.hpp"

namespace topowatch {
namespace {

using RowsByTime = std::map<double, const Record*>;  // of one sensor or particle

struct LongForm {
  std::map<std::string, RowsByTime> series;
  RowsByTime rows;  // of the new table
  std::size_t readings = 0;
  bool shared = true;  // the series have their times in common
};

bool names_sensors(const Column& column) {
  const std::string name = lower_case(column.name);
  return is_among(name.substr(0, name.find_first_of("_ ", 1)),
                  "entity sensor metric variable parameter measurement _field topic channel series "
                  "device probe host instance");
}

// Splits the rows into one series for each value of `key`. If no two series share their times, the
// key is more likely a category, and nothing is returned. The exceptions are a time that starts
// again with each value, and a key with a name such as "sensor".
std::optional<LongForm> split_by(const Columns& key, const Layout& layout,
                                 const std::vector<double>& times) {
  LongForm form;
  std::string last;
  std::size_t runs = 0, restarts = 0;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (std::isnan(times[row])) continue;
    const std::string name = label_of(layout.rows[row], key);
    if (name != last && runs++ > 0 && (times[row] - times[row - 1]) * (times[1] - times[0]) < 0)
      ++restarts;
    if (form.series[last = name].insert_or_assign(times[row], &layout.rows[row]).second)
      ++form.readings;
    form.rows.emplace(times[row], &layout.rows[row]);
    if (form.series.size() > std::min(times.size() / 4, kMaxTableColumns)) return std::nullopt;
  }
  if (form.series.size() < 2 || 20 * form.readings < 19 * times.size()) return std::nullopt;
  const auto length = [](const auto& one) { return one.second.size(); };
  const RowsByTime& longest = std::ranges::max_element(form.series, {}, length)->second;
  form.shared =
      2 * form.rows.size() <= 3 * longest.size() && 10 * form.rows.size() <= 7 * form.readings;
  if (!form.shared) form.rows = longest;
  const bool named = names_sensors(*key[0]) && key[0]->numbers.empty();
  const bool in_blocks = runs == form.series.size();
  return form.shared || (in_blocks ? restarts > 0 : named) ? std::optional(std::move(form))
                                                           : std::nullopt;
}

// False for a column that is constant in each series, such as a unit or a sensor's name.
bool varies_within(const LongForm& form, const Column& column) {
  return std::ranges::any_of(form.series, [&](const auto& one) {
    const auto cell = [&](const auto& reading) { return reading.second->cell(column.index); };
    return std::ranges::adjacent_find(one.second, std::not_equal_to(), cell) != one.second.end();
  });
}

// Where the times differ, a row has the last reading before halfway to the next row.
const Record* reading_at(const LongForm& form, const RowsByTime& series,
                         RowsByTime::const_iterator row) {
  if (form.shared) return series.contains(row->first) ? series.at(row->first) : nullptr;
  const auto next = std::next(row);
  const auto after =
      next == form.rows.end() ? series.end() : series.lower_bound((row->first + next->first) / 2);
  return after == series.begin() ? nullptr : std::prev(after)->second;
}

void lay_out(const LongForm& form, const Columns& label, const Columns& values, Layout& layout) {
  const std::size_t width = label.size() + form.series.size() * values.size();
  check_limit(width, kMaxTableColumns, "columns once each series has its own");
  check_limit(width * form.rows.size(), kMaxTableCells, "cells once each series has its column");
  layout.names.clear();
  for (const Column* column : label) layout.names.push_back(column->name);
  for (const auto& [name, readings] : form.series) {
    for (const Column* column : values)
      layout.names.push_back(values.size() == 1 ? name : name + " " + column->name);
  }
  std::vector<Record> rows;
  layout.cells.reserve(width * form.rows.size());
  for (auto row = form.rows.begin(); row != form.rows.end(); ++row) {
    for (const Column* column : label) layout.cells.push_back(row->second->cell(column->index));
    for (const auto& [name, readings] : form.series) {
      const Record* reading = reading_at(form, readings, row);
      for (const Column* column : values)
        layout.cells.push_back(reading == nullptr ? "" : reading->cell(column->index));
    }
    rows.push_back({row->second->line, std::span(layout.cells).last(width)});
  }
  layout.rows = std::move(rows);
}

// Each list has the likeliest first.
constexpr std::array kParticleNames{"track_id",    "trackid",    "track", "particle",
                                    "particle_id", "trajectory", "roi",   "cell_id",
                                    "cell",        "object",     "label"};
constexpr std::array kFrameNames{"frame", "slice", "timepoint", "position_t"};
// Not analysed by default: positions, which wander at random, and columns that only label the rows.
constexpr std::string_view kUnmeasuredNames =
    "id spot_id x y z t time xm ym bx by feretx ferety xstart ystart position_x position_y "
    "position_z position_t ellipse_x0 ellipse_y0 centroid-0 centroid-1 centroid-2 frame slice ch "
    "visibility manual_spot_color";

std::string plain_name(const Column& column) {
  std::string name = lower_case(column.name);
  std::ranges::replace(name, ' ', '_');
  return name;
}

const Column* column_named(const std::vector<Column>& columns, std::span<const char* const> names) {
  for (const char* name : names) {
    const auto found = std::ranges::find(columns, name, plain_name);
    if (found != columns.end() && found->kind != CellKind::empty) return &*found;
  }
  return nullptr;
}

// Fiji's label is "image:ROI:slice".
std::string_view particle_in(std::string_view cell) {
  const std::size_t colon = cell.find(':');
  if (colon == std::string_view::npos) return cell;
  return cell.substr(colon + 1, cell.find(':', colon + 1) - colon - 1);
}

struct Tracks {
  std::map<std::string, RowsByTime, NaturalOrder> all;
  std::size_t rows = 0, frames = 0;  // different ones
};

// Groups the rows by particle. Without a column of frames, a particle's rows count from 1.
Tracks gather_tracks(const Layout& layout, const Column& key, const Column* frame) {
  Tracks tracks;
  std::set<double> frames;
  for (std::size_t row = 0; row < layout.rows.size(); ++row) {
    const std::string_view name = particle_in(layout.rows[row].cell(key.index));
    if (is_absent(name) || name == "None" || (frame != nullptr && std::isnan(frame->numbers[row])))
      continue;
    RowsByTime& track = tracks.all[cell_text(name)];
    const double time =
        frame != nullptr ? frame->numbers[row] : static_cast<double>(track.size() + 1);
    tracks.rows += track.emplace(time, &layout.rows[row]).second ? 1 : 0;
    frames.insert(time);
  }
  tracks.frames = frames.size();
  return tracks;
}

// The options for one particle: its own measurements, with the whole table's decimal mark.
TableOptions options_for(const RowsByTime& track, const std::vector<Column>& columns,
                         const Column& key, const Column* frame, TableOptions options) {
  if (options.label.empty()) options.label = frame != nullptr ? frame->name : "none";
  if (options.decimal.empty())
    options.decimal = std::ranges::any_of(columns, &Column::decimal_comma) ? "comma" : "point";
  if (!options.columns.empty()) return options;
  for (const Column& column : columns) {
    const auto is_filled = [&](const auto& row) {
      return is_number(row.second->cell(column.index));
    };
    const bool measured = column.kind == CellKind::number && column.named && &column != &key &&
                          &column != frame && !is_among(plain_name(column), kUnmeasuredNames);
    if (measured && std::ranges::any_of(track, is_filled)) options.columns.push_back(column.name);
  }
  if (!options.columns.empty()) return options;
  throw TableError("holds no measurement of its particles but their places; choose with --columns");
}

// Fiji counts from 1, and the trackers from 0. Times that are no count give their rank.
std::vector<std::int64_t> frames_of(const RowsByTime& track, const Column* frame, bool from_one) {
  const bool counts =
      frame == nullptr ||
      (plain_name(*frame) != "position_t" && std::ranges::all_of(track, [](const auto& row) {
         return row.first == std::round(row.first) && row.first >= 0 && row.first < kMaxTableRows;
       }));
  std::vector<std::int64_t> frames;
  for (const auto& [time, row] : track)
    frames.push_back(counts ? std::llround(time) - (from_one ? 1 : 0) : std::ssize(frames));
  return frames;
}

}  // namespace

bool spread_series(Layout& layout, const std::vector<Column>& columns, TableOptions& options) {
  Roles roles;
  Columns chosen;
  try {
    roles = assign_roles(layout, columns, {.label = options.label});
    chosen = find_columns(columns, options.columns, "--columns");
  } catch (const std::exception&) {  // the names may be the new ones; any other fault comes again
  }
  if (!options.categories.empty()) return false;
  std::vector<Columns> keys(1);  // each column that could be one, and last all of them together
  for (const Column& column : columns) {
    const bool is_id = lower_case(column.name).ends_with("id") || names_sensors(column);
    if (contains(roles.label, &column) || (column.kind != CellKind::text && !is_id)) continue;
    keys.back().push_back(&column);
    keys.insert(names_sensors(column) ? keys.begin() : keys.end() - 1, {&column});
  }
  for (const Columns& key : keys) {
    const auto form = key.empty() ? std::nullopt : split_by(key, layout, roles.times);
    if (!form) continue;
    Columns values = chosen.empty() ? roles.features : chosen;
    std::erase_if(values, [&](const Column* one) { return !varies_within(*form, *one); });
    if (values.empty()) continue;
    if (!chosen.empty()) options.columns.clear();
    layout.notes.push_back(
        "Each value of " + list_names(key) + " is a series, with one row a time" +
        (form->shared ? "" : " of the longest, and the others' latest readings") +
        ". To keep the rows as they are, name it in --categories.");
    if (const auto lost = static_cast<std::int64_t>(layout.rows.size() - form->readings); lost > 0)
      layout.warnings.push_back(
          "Left out for a missing or repeated time: " + count_of(lost, "row") + ".");
    lay_out(*form, roles.label, values, layout);
    return true;
  }
  for (const Column* column : roles.categories) {
    if (!names_sensors(*column)) continue;
    layout.warnings.push_back(cite(column->name) +
                              " may name several series, but the rows are read as one. To set the "
                              "series side by side, name their column of time with --label.");
  }
  return false;
}

std::vector<Particle> split_particles(Layout& layout, const std::vector<Column>& columns,
                                      const TableOptions& options) {
  const Column* key = column_named(columns, kParticleNames);
  const Column* frame = column_named(columns, kFrameNames);
  if (frame != nullptr && frame->numbers.empty()) return {};
  const bool fiji = key != nullptr && key->name == "Label" &&
                    layout.rows[0].cell(key->index).find(':') != std::string_view::npos;
  if (key == nullptr || (frame == nullptr && !fiji) ||
      contains(find_columns(columns, options.categories, "--categories"), key))
    return {};
  const Tracks tracks = gather_tracks(layout, *key, frame);
  const bool tracked = plain_name(*key).starts_with("track") && frame != nullptr;
  if (tracks.rows == 0 || (!tracked && 10 * tracks.frames > 9 * tracks.rows)) return {};

  const auto is_short = [](const auto& one) { return one.second.size() < kFewestTestedRows; };
  const std::int64_t short_ones = std::ranges::count_if(tracks.all, is_short);
  const std::string least = std::to_string(kFewestTestedRows);
  if (short_ones == std::ssize(tracks.all)) {
    throw TableError(
        "has no particle in " + cite(key->name) + " with the " + least +
        " frames that a test needs; to read the rows as one series, name it in --categories");
  }
  layout.notes.push_back("Each value of " + cite(key->name) +
                         " is a particle. To keep the rows as they are, name it in --categories.");
  if (short_ones > 0)
    layout.warnings.push_back("Left out for having under " + least +
                              " frames: " + count_of(short_ones, "particle") + ".");
  if (const auto lost = static_cast<std::int64_t>(layout.rows.size() - tracks.rows); lost > 0)
    layout.warnings.push_back(
        "Left out for having no particle, or repeating its frame: " + count_of(lost, "row") + ".");

  const bool from_one = frame == nullptr || ((fiji || plain_name(*frame) == "slice") &&
                                             ColumnSummary(frame->numbers).low >= 1);
  std::vector<Particle> particles;
  for (const auto& one : tracks.all) {
    if (is_short(one)) continue;
    Particle& particle = particles.emplace_back(
        Particle{one.first,
                 Layout{.names = layout.names, .notes = layout.notes, .warnings = layout.warnings},
                 options_for(one.second, columns, *key, frame, options),
                 frames_of(one.second, frame, from_one)});
    for (const auto& [time, row] : one.second) particle.layout.rows.push_back(*row);
  }
  return particles;
}

}  // namespace topowatch
