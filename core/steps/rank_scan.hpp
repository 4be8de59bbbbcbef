#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace topowatch {

struct RankFinding {
  double evidence = 0;    // the largest z over the threshold
  int age = 0;            // how many rows that z covers
  std::vector<double> z;  // of every feature over those rows, in thresholds
};

// Do the latest rows rank higher or lower, in some feature, than chance allows? Ranks make the
// false-alarm rate the same for any distribution, and each feature's own long-run variance allows
// for autocorrelation.
class RankScan {
 public:
  RankScan(std::size_t features, double rows_between_false_alarms);

  void add(std::span<const float> row);
  // Forgets the values, but not how autocorrelated they were before the last `age` rows, which
  // were a change and no part of their usual wander.
  void start_anew(std::size_t age);
  // Of the changes that are at least `youngest` rows old and still present.
  [[nodiscard]] RankFinding test(int youngest) const;

 private:
  struct Series {
    std::vector<float> values;  // oldest first
    std::vector<float> scores;  // the normal score of each value's rank when it arrived
    double short_memory = 1;    // what autocorrelation multiplies the variance of any sum by
    double long_memory = 0;     // the correlation that scores keep over many rows
  };

  void measure_memory();
  [[nodiscard]] double z_of(const Series& series, double sum, int age) const;

  std::vector<Series> series_;
  double threshold_;
  int added_ = 0;
};

}  // namespace topowatch
