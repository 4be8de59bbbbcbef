#include "core/detector/camera/memory/days.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/detector/camera/measure/moment.hpp"

namespace topowatch::camera {
namespace {

// A camera that is read rarely, or by day only, needs more than a day for a fair best.
constexpr std::size_t kFewestHours = 12;
constexpr std::size_t kMostBests = 16;

// The 80% quantile and not the maximum, which one lucky picture would set. Colours have no best,
// and get their mean.
Measures best_of(const std::deque<PastMeasures>& hours) {
  std::vector<Measures> all;
  Measures mean = Measures::Zero();
  for (const PastMeasures& hour : hours) {
    all.push_back(hour.measures.values());
    mean += all.back() / static_cast<float>(hours.size());
  }
  Measures best = quantiles_of(std::move(all), {0.8}).front();
  best.rightCols<2>() = mean.rightCols<2>();
  best.col(kEdges).swap(best.col(kOldEdges));
  return best;
}

}  // namespace

double before_weather(double first, double now) {
  return now - std::min((now - first) / 2, kWeatherSeconds);
}

std::optional<Residuals> Days::observe(const PastMeasures& now, const BlockMap& seen,
                                       bool learning) {
  if (!hours.empty() && now.elapsed - hours.back().elapsed < 0.9 * kHour) return std::nullopt;
  hours.push_back(now);
  const bool has_a_day = now.elapsed - hours.front().elapsed >= kDay - kHour;
  while (hours.size() > kFewestHours && now.elapsed - hours.front().elapsed >= kDay)
    hours.pop_front();
  if (hours.size() < kFewestHours || (bests.empty() && !has_a_day)) return std::nullopt;

  const Measures today = best_of(hours);
  std::vector<Measures> usual;
  for (const PastMeasures& day : bests) {
    if (day.elapsed <= before_weather(bests.front().elapsed, now.elapsed) &&
        day.elapsed <= now.elapsed - kDay / 2)
      usual.push_back(day.measures.values());
  }
  std::optional<Residuals> residuals;
  if (!usual.empty()) {
    residuals = residuals_of(today, seen, usual);
    residuals->circumstances[kMaturity] = std::log(static_cast<float>(usual.size()));
  }
  if (learning && (bests.empty() || now.elapsed - bests.back().elapsed >= kDay / 2)) {
    bests.push_back({.elapsed = now.elapsed, .measures = CoarseMeasures(today)});
    thin(bests, kMostBests, 0.25, [](const PastMeasures& one) { return one.elapsed; });
  }
  return residuals;
}

void Days::forget_since(double elapsed) {
  while (bests.size() > 1 && bests.back().elapsed >= elapsed) bests.pop_back();
}

}  // namespace topowatch::camera
