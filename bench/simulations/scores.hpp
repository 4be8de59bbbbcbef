#pragma once

#include <optional>
#include <string>
#include <vector>

namespace topowatch::simulations {

// One line of the table: a mean over replicates, beside the paper's figures if it has any.
struct Score {
  std::string name;
  std::optional<double> paper;
  std::optional<double> rival;
  std::vector<double> values;
};

void print_heading();
void print(const Score& score);

// Of two segmentations of `rows` rows, each given by its changes in rising order.
double adjusted_rand_index(const std::vector<int>& first, const std::vector<int>& second, int rows);

}  // namespace topowatch::simulations
