#include "analyze/study/screened_series.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "analyze/method/segment_fit.hpp"
#include "core/embedding/polynomial.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/screening.hpp"

namespace topowatch {
namespace {

std::string list_some(std::vector<std::string> items) {
  constexpr std::size_t kMostListed = 8;
  const std::size_t more = items.size() - std::min(items.size(), kMostListed);
  items.resize(items.size() - more);
  return fmt::format("{}{}", fmt::join(items, ", "),
                     more > 0 ? fmt::format(" and {} more", more) : "");
}

void tell_of_wild(const std::vector<WildValue>& wild, const Request& request, Series& series) {
  if (wild.empty()) return;
  const char* unit = request.table_input ? "row" : "frame";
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

void tell_of_cycles(const std::vector<FoundCycle>& cycles, const Request& request, Series& series) {
  if (cycles.empty()) return;
  std::vector<std::string> found;
  found.reserve(cycles.size());
  for (const auto& [feature, period] : cycles) {
    found.push_back(fmt::format("every {:.4g} {}s in '{}'", period,
                                request.table_input ? "row" : "frame", series.names[feature]));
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
  tell_of_wild(screening.wild, request, series);
  tell_of_cycles(screening.cycles, request, series);
  if (request.embed.embedding.polynomial && (request.table_input || request.by_pca()))
    expand_to_polynomial(series);
}

}  // namespace topowatch
