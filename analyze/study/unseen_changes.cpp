#include "analyze/study/study.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "analyze/method/segment_fit.hpp"
#include "core/steps/agreement.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {
namespace {

constexpr int kNearRows = 3;
constexpr double kPlainSignificance = 0.001;
constexpr double kLeastBrightnessChange = 0.02;  // of the brightness

template <class Measure>
std::vector<double> values_over_time(const Series& series, Measure measure) {
  std::vector<double> values(series.appearance.size());
  std::ranges::transform(series.appearance, values.begin(), measure);
  return values;
}

std::vector<SharedMovement> plain_steps_in(const std::vector<std::vector<double>>& columns,
                                           const Study& study) {
  const int distance = usual_distance(static_cast<int>(columns.front().size()));
  std::vector<Trend> trends;
  trends.reserve(columns.size());
  for (const std::vector<double>& column : columns)
    trends.emplace_back(column, distance, std::vector<int>(), study.series.clock);
  return agreed_steps(trends, {distance, kPlainSignificance / study.particles});
}

bool is_noticeable(BrightnessChange change) {
  return std::abs(change.after - change.before) > kLeastBrightnessChange * std::abs(change.before);
}

BrightnessChange across_step(std::span<const double> brightness, int row) {
  return {median_of(brightness.first(row).last(std::min(row, kNearRows))),
          median_of(neighbours_of(brightness.subspan(row), 0, kNearRows / 2))};
}

std::optional<BrightnessChange> along_drift(std::span<const double> brightness,
                                            std::pair<int, int> span) {
  const auto rows = brightness.subspan(span.first, span.second - span.first + 1);
  const std::size_t tenth = (rows.size() + 9) / 10;
  const BrightnessChange change{median_of(rows.first(tenth)), median_of(rows.last(tenth))};
  const bool plain = std::abs(change.after - change.before) > 3 * jitter_of(rows);
  return plain && is_noticeable(change) ? std::optional(change) : std::nullopt;
}

bool is_step_near(const Candidate& candidate, int row) {
  return candidate.significant && candidate.analysis.shape == Shape::step &&
         std::abs(candidate.analysis.mode - row) <= kNearRows;
}

// As a picture fades, its relative noise grows and the features creep. That is too faint to be
// found as a drift, but can pass the test for a step. Such a step loses its significance here.
void discount_steps_on_fades(Study& study, std::span<const double> brightness,
                             const std::vector<SharedMovement>& jumps) {
  constexpr double kLeastFade = 0.05;  // of the brightness
  constexpr double kLeastLead = 25;  // a scene's features are so alike that chance gives this much
  std::vector<int> rows(jumps.size());
  std::ranges::transform(jumps, rows.begin(), &Movement::first);
  std::ranges::sort(rows);
  const int distance = usual_distance(static_cast<int>(brightness.size()));
  const Trend trend(brightness, distance, rows, study.series.clock);
  const std::vector<double> curve = trend.curve();
  const auto fades = agreed_drifts(std::span(&trend, 1), {distance, kPlainSignificance});
  for (Candidate& candidate : study.candidates) {
    const ChangeAnalysis& step = candidate.analysis;
    const auto is_under_it = [&](const Movement& fade) {
      return fade.first < step.mode && step.mode < fade.last &&
             std::abs(fade.size) > kLeastFade * std::abs(curve[step.mode]);
    };
    // A step on a drift of the features was already tested against that drift.
    if (!candidate.significant || step.shape != Shape::step || step.on_drift ||
        candidate.brightness || std::ranges::none_of(fades, is_under_it))
      continue;
    const int count = static_cast<int>(step.fitted.size());
    if (lead_of_step_over_drift(study.series.features.middleRows(step.first_row, count), 1,
                                std::span(curve).subspan(step.first_row, count)) > kLeastLead)
      continue;
    candidate.significant = false;
    candidate.p_value = 1;
    study.series.warnings.push_back(
        fmt::format("The features shift near frame {}, but the brightness drifts there, which "
                    "explains that as well as a step does.",
                    study.series.frames[step.mode]));
  }
}

}  // namespace

bool has_step_near(const Study& study, int row) {
  return std::ranges::any_of(
      study.candidates, [&](const Candidate& candidate) { return is_step_near(candidate, row); });
}

void account_for_brightness(Study& study) {
  if (study.request.table_input || study.request.embedding == "mean_brightness") return;
  const std::vector<double> brightness = values_over_time(study.series, &Appearance::brightness);
  for (Candidate& candidate : study.candidates) {
    if (candidate.analysis.shape == Shape::drift)
      candidate.brightness = along_drift(brightness, candidate.analysis.interval);
  }
  std::vector<std::int64_t> unseen;
  const std::vector<SharedMovement> jumps = plain_steps_in({brightness}, study);
  for (const Movement& step : jumps) {
    const BrightnessChange change = across_step(brightness, step.first);
    if (!is_noticeable(change)) continue;
    if (!has_step_near(study, step.first)) unseen.push_back(study.series.frames[step.first]);
    for (Candidate& candidate : study.candidates) {
      if (is_step_near(candidate, step.first)) candidate.brightness = change;
    }
  }
  if (study.request.screens()) discount_steps_on_fades(study, brightness, jumps);
  if (unseen.empty()) return;
  constexpr std::size_t kMostListed = 10;
  const bool more = unseen.size() > kMostListed;
  unseen.resize(std::min(unseen.size(), kMostListed));
  std::ranges::sort(unseen);
  study.series.warnings.push_back(
      fmt::format("The brightness jumps at frame {}{}. These features ignore brightness; "
                  "--embedding mean_brightness analyses it.",
                  fmt::join(unseen, ", "), more ? " and others" : ""));
}

std::vector<int> unseen_texture_steps(const Study& study) {
  constexpr double kClearPValue = 1e-4;
  const auto texture = [&](int scale) {
    return values_over_time(study.series,
                            [scale](const Appearance& one) { return one.texture[scale]; });
  };
  std::vector<int> rows;
  for (const Movement& step : plain_steps_in({texture(0), texture(1)}, study)) {
    // Without --multi only one change is reported, so a clear step elsewhere needs no warning.
    const auto settles_it = [&](const Candidate& candidate) {
      const bool elsewhere = !study.request.multi && !is_step_near(candidate, step.first);
      return candidate.analysis.shape == Shape::step && candidate.p_value <= kClearPValue &&
             (candidate.analysis.mode == step.first || elsewhere);
    };
    if (std::ranges::none_of(study.candidates, settles_it)) rows.push_back(step.first);
  }
  return rows;
}

}  // namespace topowatch
