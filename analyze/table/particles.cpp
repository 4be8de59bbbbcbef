#include "analyze/table/particles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "core/steps/mean_shift.hpp"
#include "pipeline/formats/series/image_files.hpp"

namespace topowatch {
namespace {

// Each list has the likeliest first.
constexpr std::array kParticleNames{"track_id",    "trackid",    "track", "particle",
                                    "particle_id", "trajectory", "roi",   "cell_id",
                                    "cell",        "object",     "label"};
constexpr std::array kFrameNames{"frame", "slice", "timepoint", "position_t"};
// A place wanders by itself, and the others only count or describe the rows.
constexpr std::string_view kUnmeasuredNames =
    "id spot_id x y z t time xm ym bx by feretx ferety xstart ystart position_x position_y "
    "position_z position_t ellipse_x0 ellipse_y0 centroid-0 centroid-1 centroid-2 frame slice ch "
    "visibility manual_spot_color";

using Track = std::map<double, const Record*>;  // by frame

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
  std::map<std::string, Track, NaturalOrder> all;
  std::size_t rows = 0, frames = 0;  // different ones
};

// Without a column of frames, each particle's rows count them from 1.
Tracks gather_tracks(const Layout& layout, const Column& key, const Column* frame) {
  Tracks tracks;
  std::set<double> frames;
  for (std::size_t row = 0; row < layout.rows.size(); ++row) {
    const std::string_view name = particle_in(layout.rows[row].cell(key.index));
    if (is_absent(name) || name == "None" || (frame != nullptr && std::isnan(frame->numbers[row])))
      continue;
    Track& track = tracks.all[cell_text(name)];
    const double time =
        frame != nullptr ? frame->numbers[row] : static_cast<double>(track.size() + 1);
    tracks.rows += track.emplace(time, &layout.rows[row]).second ? 1 : 0;
    frames.insert(time);
  }
  tracks.frames = frames.size();
  return tracks;
}

// The options for one particle: its own measurements, with the whole table's decimal mark.
TableOptions options_for(const Track& track, const std::vector<Column>& columns, const Column& key,
                         const Column* frame, TableOptions options) {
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
std::vector<std::int64_t> frames_of(const Track& track, const Column* frame, bool from_one) {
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

  const bool from_one = frame == nullptr ||
                        ((fiji || plain_name(*frame) == "slice") && Tally(frame->numbers).low >= 1);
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
