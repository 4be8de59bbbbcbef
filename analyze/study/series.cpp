#include "analyze/study/series.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "analyze/method/segment_fit.hpp"
#include "analyze/table/table.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/screening.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

std::string describe_missing(const Series& series) {
  constexpr std::size_t kMissingListed = 12;
  std::vector<std::string> counts;
  for (const MissingValues& missing : series.missing) {
    if (counts.size() == kMissingListed) {
      counts.push_back(
          fmt::format("others in {} more columns", series.missing.size() - kMissingListed));
      break;
    }
    counts.push_back(fmt::format("{} in '{}'", missing.count, missing.column));
  }
  std::string text = fmt::format("Missing values: {}.", fmt::join(counts, ", "));
  if (series.rows_left_out > 0)
    text += fmt::format(" Rows left out for having no value: {}.", series.rows_left_out);
  return text;
}

Series series_of(Table table, const Request& request) {
  Series series{std::move(table), request.source.url};
  check_length(series, "rows with values");
  check_size(series, series.frames.size(), series.names.size());
  const std::optional<double> rate = request.source.frames_per_second;
  series.timed = rate.has_value();
  for (const std::int64_t frame : series.frames)
    series.seconds.push_back(static_cast<double>(frame) / rate.value_or(1));
  if (!series.missing.empty()) series.warnings.push_back(describe_missing(series));
  return series;
}

std::string list_some(std::vector<std::string> items) {
  constexpr std::size_t kMostListed = 8;
  const std::size_t more = items.size() - std::min(items.size(), kMostListed);
  items.resize(items.size() - more);
  return fmt::format("{}{}", fmt::join(items, ", "),
                     more > 0 ? fmt::format(" and {} more", more) : "");
}

void warn_of_wild_values(const std::vector<WildValue>& wild, const Request& request,
                         Series& series) {
  if (wild.empty()) return;
  const char* unit = request.unit();
  std::vector<std::string> places;
  places.reserve(wild.size());
  for (const auto& [row, feature] : wild) {
    places.push_back(feature < 0
                         ? fmt::format("{} {}", unit, series.frames[row])
                         : fmt::format("{:g} in '{}' at {} {}", series.measured(row, feature),
                                       series.names[feature], unit, series.frames[row]));
  }
  series.warnings.push_back(
      fmt::format("{} for being far from all around: {}.",
                  request.screens() ? "Set aside" : "Kept by --method paper, but apt to mislead it",
                  list_some(places)));
}

void warn_of_cycles(const std::vector<FoundCycle>& cycles, const Request& request, Series& series) {
  if (cycles.empty()) return;
  std::vector<std::string> found;
  found.reserve(cycles.size());
  for (const auto& [feature, period] : cycles) {
    found.push_back(
        fmt::format("every {:.4g} {}s in '{}'", period, request.unit(), series.names[feature]));
  }
  series.warnings.push_back(fmt::format("A cycle was taken out: {}.", list_some(found)));
}

Eigen::MatrixXd polynomial_of(const Eigen::MatrixXd& table) {
  Eigen::MatrixXd expanded(polynomial_size(table.cols()), table.rows());
  expanded.topRows(table.cols()) = table.transpose();
  for (Eigen::Index i = 0; i < table.rows(); ++i) {
    const std::span row(&expanded(0, i), expanded.rows());
    expand_polynomial(row.first(table.cols()), row);
  }
  return expanded.transpose();
}

// The square of a column far from zero is nearly the column itself, and says nothing of its spread.
void expand_to_polynomial(Series& series) {
  const Eigen::Index count = series.features.cols();
  check_size(series, series.frames.size(), polynomial_size(count));
  std::vector<std::string> centred;
  const Eigen::MatrixXd filled = with_neutral_gaps(series.features);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double mean = filled.col(i).mean();
    if (mean * mean <= (filled.col(i).array() - mean).square().mean()) continue;
    series.features.col(i).array() -= mean;
    series.measured.col(i).array() -= mean;
    centred.push_back(series.names[i]);
  }
  if (!centred.empty())
    series.notes.push_back(
        fmt::format("Centred before taking products: {}.", fmt::join(centred, ", ")));
  series.features = polynomial_of(series.features);
  series.measured = polynomial_of(series.measured);
  series.names = polynomial_names(series.names);
}

}  // namespace

void check_size(const Series& series, std::size_t rows, std::size_t features) {
  if (features > kMaxFeatures) {
    throw std::invalid_argument(
        fmt::format("{}: {} features are more than the limit of {}; take fewer columns or sigmas, "
                    "or no --polynomial",
                    series.source, features, kMaxFeatures));
  }
  if (rows * features > kMaxFeatureValues) {
    throw InputError(
        fmt::format("{}: has more than the limit of {} feature values; analyse it in parts",
                    series.source, kMaxFeatureValues));
  }
}

void check_length(const Series& series, const char* rows) {
  if (series.frames.size() >= kFewestTestedRows) return;
  if (!series.failure.empty()) throw InputError(series.failure);
  throw InputError(
      fmt::format("{}: is too short to judge: at least {} {} are needed, and it has {}",
                  series.source, kFewestTestedRows, rows, series.frames.size()));
}

bool can_reread(const Request& request) {
  std::error_code no_file;
  return !std::filesystem::is_other(parse_address(request.source).target, no_file);
}

int row_of(const Series& series, std::int64_t frame) {
  return static_cast<int>(std::ranges::lower_bound(series.frames, frame) - series.frames.begin());
}

int row_at(const Series& series, const std::string& place, const std::string& flag) {
  if (place.starts_with('@')) {
    const auto found = std::find(series.labels.begin(), series.labels.end(), place.substr(1));
    if (found == series.labels.end() || found == series.labels.begin()) {
      throw std::invalid_argument(
          fmt::format("{}: no row after the first is labelled '{}'", flag, place.substr(1)));
    }
    return static_cast<int>(found - series.labels.begin());
  }
  std::int64_t frame = 0;
  const char* end = place.data() + place.size();
  if (std::from_chars(place.data(), end, frame).ptr != end || frame <= series.frames.front() ||
      frame > series.frames.back()) {
    throw std::invalid_argument(fmt::format(
        "{}: '{}' is not a number from {} to {}{}", flag, place, series.frames.front() + 1,
        series.frames.back(), series.labels.empty() ? "" : "; write a label as @" + place));
  }
  return row_of(series, frame);
}

std::vector<Series> load_table(const Request& request) {
  std::vector<Series> all;
  for (Table& table : read_tables(request.source.url, request.table))
    all.push_back(series_of(std::move(table), request));
  return all;
}

void screen_series(const Request& request, Series& series) {
  const int rows = static_cast<int>(series.frames.size());
  if (series.clock.empty()) series.clock.assign(series.frames.begin(), series.frames.end());
  const int distance = request.segmentation.min_distance;
  series.features = series.measured;
  const Screening screening =
      screen(series.features, {.min_distance = distance > 0 ? distance : usual_distance(rows),
                               .one_scene = !scene_votes_of(series.names).empty(),
                               .keep_wild = !request.screens(),
                               .clock = series.clock});
  warn_of_wild_values(screening.wild, request, series);
  warn_of_cycles(screening.cycles, request, series);
  if (request.embed.embedding.polynomial && (request.table_input || request.by_pca()))
    expand_to_polynomial(series);
}

}  // namespace topowatch
