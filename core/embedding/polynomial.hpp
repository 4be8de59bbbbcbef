#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace topowatch {

// The degree-2 embedding, in the paper's order: a, b, a^2, a*b, b^2.
constexpr std::size_t polynomial_size(std::size_t count) { return count * (count + 3) / 2; }

// `expanded` has polynomial_size(row.size()) values, and may begin at `row` itself.
void expand_polynomial(std::span<const double> row, std::span<double> expanded);
std::vector<std::string> polynomial_names(const std::vector<std::string>& names);

// The columns of a*b, a^2 and b^2.
struct ProductColumns {
  int product = 0, first_square = 0, second_square = 0;
};
// Of the names that polynomial_names gives.
std::vector<ProductColumns> products_among(const std::vector<std::string>& names);

}  // namespace topowatch
