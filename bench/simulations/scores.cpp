#include "bench/simulations/scores.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <iterator>
#include <numeric>

namespace topowatch::simulations {
namespace {

double pairs_among(double count) { return count * (count - 1) / 2; }

// The pairs of rows that no change parts.
double pairs_together(const std::vector<int>& changes, int rows) {
  double pairs = 0;
  int start = 0;
  for (const int change : changes) {
    pairs += pairs_among(change - start);
    start = change;
  }
  return pairs + pairs_among(rows - start);
}

void print_cell(std::optional<double> figure) {
  if (figure) std::printf(" %.3f", *figure);
  std::printf(" |");
}

}  // namespace

void print_heading() {
  std::puts("| simulation | series | ours (standard error) | the paper | its best rival |");
  std::puts("| --- | --- | --- | --- | --- |");
}

void print(const Score& score) {
  const auto count = static_cast<double>(score.values.size());
  const double mean = std::reduce(score.values.begin(), score.values.end()) / count;
  double squares = 0;
  for (const double value : score.values) squares += (value - mean) * (value - mean);
  std::printf("| %s | %.0f | %.3f (%.3f) |", score.name.c_str(), count, mean,
              std::sqrt(squares) / count);
  print_cell(score.paper);
  print_cell(score.rival);
  std::puts("");
  std::fflush(stdout);
}

double adjusted_rand_index(const std::vector<int>& first, const std::vector<int>& second,
                           int rows) {
  std::vector<int> both;
  std::set_union(first.begin(), first.end(), second.begin(), second.end(),
                 std::back_inserter(both));
  const double in_first = pairs_together(first, rows);
  const double in_second = pairs_together(second, rows);
  const double by_chance = in_first * in_second / pairs_among(rows);
  return (pairs_together(both, rows) - by_chance) / ((in_first + in_second) / 2 - by_chance);
}

}  // namespace topowatch::simulations
