// How often `analyze` gives a small p-value to a series in which nothing changes.
//   bench_calibration [SERIES] [SEED] [ROWS]
// ROWS is a text that a row's name must hold. Exits with 1 if p is at most 0.05 in over 7% of a
// row's series, or at most 0.001 in over 0.5%.
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numbers>
#include <string>

#include "analyze/method/analysis.hpp"
#include "core/steps/screening.hpp"
#include "tests/core/bclr/series.hpp"

namespace topowatch {
namespace {

// Each turns a column of normal noise into another series without a change.
using Column = Eigen::VectorXd&;

void keep(Column /*column*/, Random& /*random*/) {}

template <int kDegrees>
void to_student(Column column, Random& random) {
  for (double& value : column) {
    double squares = 0;
    for (int i = 0; i < kDegrees; ++i) squares += std::pow(random.normal(), 2);
    value /= std::sqrt(squares / kDegrees);
  }
}

void to_log_normal(Column column, Random& /*random*/) { column = column.array().exp(); }
void to_rounded(Column column, Random& /*random*/) { column = column.array().round(); }

void to_category(Column column, Random& random) {
  const double threshold = 1.5 * random.uniform();
  for (double& value : column) value = value > threshold ? 1 : 0;
}

// As the skewness of a diagram does, which is 0 while it has fewer than three pairs.
void to_mostly_zero(Column column, Random& random) {
  const double share = 0.2 + 0.6 * random.uniform();
  for (double& value : column) value = random.uniform() < share ? 0 : 3 + value;
}

void add_gaps(Column column, Random& random) {
  const int rows = static_cast<int>(column.size()), length = random.between(5, rows / 3);
  column.segment(random.between(0, rows - length), length).setConstant(NAN);
  for (double& value : column) value = random.uniform() < 0.1 ? NAN : value;
}

void add_cycle(Column column, Random& random) {
  const double period = 5 + random.uniform() * (static_cast<double>(column.size()) / 5 - 5);
  const double height = 10 * random.uniform(), phase = random.uniform();
  for (int row = 0; row < column.size(); ++row) {
    const double angle = 2 * std::numbers::pi * (row / period + phase);
    column[row] += height * (std::sin(angle) + 0.3 * std::cos(2 * angle));
  }
}

void add_all(Column column, Random& random) {
  to_student<3>(column, random);
  add_cycle(column, random);
  to_rounded(column, random);
  add_gaps(column, random);
}

struct Scenario {
  const char* name;
  void (*shape)(Column, Random&);
  double autocorrelation = 0;
};

constexpr Scenario kScenarios[] = {{"white noise", keep},
                                   {"autocorrelation 0.5", keep, 0.5},
                                   {"autocorrelation 0.9", keep, 0.9},
                                   {"Student's t, 3 degrees", to_student<3>},
                                   {"Cauchy", to_student<1>},
                                   {"log-normal", to_log_normal},
                                   {"log-normal, autocorrelation 0.5", to_log_normal, 0.5},
                                   {"rounded", to_rounded},
                                   {"rounded, autocorrelation 0.7", to_rounded, 0.7},
                                   {"categories", to_category},
                                   {"categories, autocorrelation 0.5", to_category, 0.5},
                                   {"mostly zero", to_mostly_zero},
                                   {"gaps", add_gaps},
                                   {"gaps, autocorrelation 0.8", add_gaps, 0.8},
                                   {"cycles", add_cycle},
                                   {"all at once", add_all, 0.5}};

double p_value_of(const Scenario& scenario, int rows, int columns, std::uint64_t seed) {
  Eigen::MatrixXd series = noise(rows, columns, derive_seed(seed, 0), scenario.autocorrelation);
  Random random(derive_seed(seed, 1));
  for (int j = 0; j < columns; ++j) {
    Eigen::VectorXd column = series.col(j);
    scenario.shape(column, random);
    series.col(j) = column;
  }
  screen(series, {});
  // The fit does not decide whether there is a change.
  return analyse_change(series, {.iterations = 20, .chains = 1, .seed = seed}).test.p_value;
}

bool is_calibrated(const Scenario& scenario, int count, std::uint64_t seed) {
  constexpr std::array<std::pair<int, int>, 4> kSizes{{{60, 1}, {120, 5}, {300, 1}, {200, 2}}};
  double small = 0, tiny = 0;
  for (int i = 0; i < count; ++i) {
    const auto [rows, columns] = kSizes[i % kSizes.size()];
    const double p_value = p_value_of(scenario, rows, columns, derive_seed(seed, i));
    small += p_value <= 0.05 ? 1 : 0;
    tiny += p_value <= 0.001 ? 1 : 0;
  }
  std::printf("| %s | %.3f | %.4f |\n", scenario.name, small / count, tiny / count);
  std::fflush(stdout);
  return small <= 0.07 * count && tiny <= 0.005 * count;
}

}  // namespace
}  // namespace topowatch

int main(int argc, char** argv) {
  using namespace topowatch;
  const int count = argc > 1 ? std::max(std::atoi(argv[1]), 1) : 2000;
  std::uint64_t seed = argc > 2 ? std::strtoull(argv[2], nullptr, 10) : 1;
  std::puts("| no change | p at most 0.05 | p at most 0.001 |\n| --- | --- | --- |");
  bool calibrated = true;
  for (const Scenario& scenario : kScenarios) {
    seed = derive_seed(seed, 0);
    if (argc <= 3 || std::string(scenario.name).find(argv[3]) != std::string::npos)
      calibrated &= is_calibrated(scenario, count, seed);
  }
  return calibrated ? 0 : 1;
}
