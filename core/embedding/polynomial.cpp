#include "core/embedding/polynomial.hpp"

namespace topowatch {

void expand_polynomial(std::span<const double> row, std::span<double> expanded) {
  std::size_t next = row.size();
  for (std::size_t i = 0; i < row.size(); ++i) {
    expanded[i] = row[i];
    for (std::size_t j = i; j < row.size(); ++j) expanded[next++] = row[i] * row[j];
  }
}

std::vector<std::string> polynomial_names(const std::vector<std::string>& names) {
  std::vector<std::string> expanded = names;
  for (std::size_t i = 0; i < names.size(); ++i) {
    expanded.push_back(names[i] + "^2");
    for (std::size_t j = i + 1; j < names.size(); ++j) {
      expanded.push_back(names[i] + "*" + names[j]);
    }
  }
  return expanded;
}

}  // namespace topowatch
