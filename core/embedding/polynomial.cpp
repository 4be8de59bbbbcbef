#include "core/embedding/polynomial.hpp"

#include <map>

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

std::vector<ProductColumns> products_among(const std::vector<std::string>& names) {
  std::map<std::string, int> columns;
  for (const std::string& name : names) columns.emplace(name, columns.size());
  std::vector<ProductColumns> products;
  for (const auto& [name, column] : columns) {
    const std::size_t times = name.find('*');
    if (times == std::string::npos) continue;
    const auto first = columns.find(name.substr(0, times) + "^2");
    const auto second = columns.find(name.substr(times + 1) + "^2");
    if (first != columns.end() && second != columns.end())
      products.push_back({column, first->second, second->second});
  }
  return products;
}

}  // namespace topowatch
