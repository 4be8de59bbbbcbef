#include "analyze/method/pruning.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/bclr/random.hpp"
#include "core/steps/mean_shift.hpp"

namespace topowatch {

Pruner::Pruner(const Eigen::MatrixXd& features, const Trends& trends, PruningOptions options)
    : features_(features),
      trends_(trends),
      without_spikes_(without_spikes(features)),
      options_(std::move(options)) {
  for (const Movement& step : trends.plain_steps()) plain_.insert(step.first);
}

void Pruner::add_plain_steps(Boundaries& boundaries) const {
  std::erase_if(boundaries, [&](int kappa) {
    const auto step = plain_.upper_bound(kappa - options_.min_distance);
    return step != plain_.end() && *step < kappa + options_.min_distance;
  });
  boundaries.insert(boundaries.end(), plain_.begin(), plain_.end());
  std::sort(boundaries.begin(), boundaries.end());
}

void Pruner::drop_unsupported(Boundaries& boundaries) {
  do {
    for (std::size_t j = 1; j + 1 < boundaries.size(); ++j) {
      if (is_plain(boundaries[j])) continue;
      const int kappa = clearest_shift({boundaries[j - 1], boundaries[j + 1]});
      if (kappa > 0) boundaries[j] = kappa;
    }
  } while (drop_weakest(boundaries));
}

// Never drop two neighbours at once: dropping one lengthens the other's segment, which may then
// pass the test.
bool Pruner::drop_weakest(Boundaries& boundaries) {
  const std::vector<ChangeTest> tests = tests_around(boundaries);
  std::vector<std::size_t> failed;
  for (std::size_t j = 0; j < tests.size(); ++j) {
    if (is_plain(boundaries[j + 1])) continue;
    if (tests[j].p_value > level({boundaries[j], boundaries[j + 2]})) failed.push_back(j);
  }
  std::stable_sort(failed.begin(), failed.end(), [&](std::size_t a, std::size_t b) {
    return tests[a].statistic < tests[b].statistic;
  });
  // Only the weaker half, so that the segments around a faint change grow before it is judged.
  failed.resize((failed.size() + 1) / 2);
  constexpr int kDropped = -1;
  for (const std::size_t j : failed) {
    if (boundaries[j] != kDropped && boundaries[j + 2] != kDropped) boundaries[j + 1] = kDropped;
  }
  return std::erase(boundaries, kDropped) > 0;
}

// A block with many changes looks like a slow wander, so its parts must be tested too. The shortest
// window that shows a change is the likeliest to hold only one.
bool Pruner::split_gaps(Boundaries& boundaries) {
  const std::vector<Rows> windows = windows_within(boundaries);
  const std::vector<ChangeTest> tests = tests_of(windows);
  std::set<int> split(boundaries.begin(), boundaries.end());
  for (std::size_t i = 0; i < windows.size(); ++i) {
    const bool unexplained = *split.upper_bound(windows[i].first) >= windows[i].second;
    if (unexplained && tests[i].p_value <= level(windows[i]))
      split.insert(clearest_shift(windows[i]));
  }
  const bool grew = split.size() > boundaries.size();
  boundaries.assign(split.begin(), split.end());
  return grew;
}

std::vector<Pruner::Rows> Pruner::windows_within(const Boundaries& boundaries) const {
  std::vector<Rows> windows;
  for (std::size_t j = 0; j + 1 < boundaries.size(); ++j) {
    const int first = boundaries[j];
    const int last = boundaries[j + 1];
    windows.emplace_back(first, last);
    for (int half = std::max(options_.min_distance, 25); 2 * half < last - first; half *= 2) {
      for (int start = (first + half - 1) / half * half; start + 2 * half <= last; start += half) {
        windows.emplace_back(start, start + 2 * half);
      }
    }
  }
  std::stable_sort(windows.begin(), windows.end(),
                   [](Rows a, Rows b) { return a.second - a.first < b.second - b.first; });
  return windows;
}

std::vector<ChangeTest> Pruner::tests_around(const Boundaries& boundaries) {
  std::vector<Rows> windows;
  for (std::size_t j = 0; j + 2 < boundaries.size(); ++j) {
    windows.emplace_back(boundaries[j], boundaries[is_plain(boundaries[j + 1]) ? j : j + 2]);
  }
  return tests_of(windows);
}

ChangeTest Pruner::test_rows(Rows rows) const {
  const auto [first, end] = rows;
  if (end - first < 2 * options_.min_distance) return {};
  // The largest of many chi-squared variables exceeds this more often than the level allows.
  const double hopeless = -2 * std::log(level(rows));
  ChangeTest test =
      test_for_change(features_.middleRows(first, end - first),
                      {derive_seed(options_.seed, first), hopeless, options_.coarse_level});
  test.kappa += first;
  if (test.p_value <= level(rows) && trends_.is_drift(test, first, end)) test.p_value = 1;
  return test;
}

std::vector<ChangeTest> Pruner::tests_of(const std::vector<Rows>& windows) {
  std::vector<ChangeTest> results(windows.size());
  options_.parallel_for(static_cast<int>(windows.size()), [&](int i) {
    const auto known = std::as_const(tests_).find(windows[i]);
    results[i] = known != tests_.end() ? known->second : test_rows(windows[i]);
  });
  for (std::size_t i = 0; i < windows.size(); ++i) tests_.emplace(windows[i], results[i]);
  return results;
}

// The significance is shared among the lengths of window, and among the places for each.
double Pruner::level(Rows rows) const {
  const double places = static_cast<double>(features_.rows()) / (rows.second - rows.first);
  return options_.significance / (2 * places * (1 + std::log2(places)));
}

int Pruner::clearest_shift(Rows rows) const {
  const int count = rows.second - rows.first;
  if (count < 2 * options_.min_distance) return 0;
  const int kappa =
      clearest(scan_shifts(without_spikes_.middleRows(rows.first, count), options_.min_distance))
          ->kappa;
  return kappa > 0 ? rows.first + kappa : 0;
}

}  // namespace topowatch
