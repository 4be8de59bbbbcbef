#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/topology/diagram.hpp"

namespace topowatch {

enum class Embedding { fstat, persistence_image, mean_brightness };

struct EmbeddingOptions {
  Embedding kind = Embedding::fstat;
  // Gaussian smoothing in pixels. With several, each feature is taken at each, as "name@sigma".
  std::vector<double> sigmas{2.0};
  PersistenceBackend backend = PersistenceBackend::union_find;
  bool polynomial = false;  // append all squares and pairwise products
  bool operator==(const EmbeddingOptions&) const = default;
};

// The names in flags and configuration, in the order of the enumerators.
inline constexpr std::array<std::string_view, 3> kEmbeddingNames{"fstat", "persistence_image",
                                                                 "mean_brightness"};
inline constexpr std::array<std::string_view, 2> kBackendNames{"union_find", "gudhi"};

// What a feature measures, and so on what scale it moves.
enum class FeatureKind { level, amount, variance, skewness, kurtosis, entropy, product };

std::vector<std::string> feature_names(const EmbeddingOptions& options);
std::vector<FeatureKind> feature_kinds(const EmbeddingOptions& options);

// A noun phrase in plain words, such as "the contrast of the faint bright spots" for q25_1_life.
// A name that is not an embedding's, such as a table's column, comes back as it is.
std::string describe_feature(std::string_view name);
// The same for a driver of an alert, which may be one of the camera detector's own columns.
std::string describe_driver(std::string_view name);

// The degree-2 embedding, in the paper's order: a, b, a^2, a*b, b^2.
constexpr std::size_t polynomial_size(std::size_t count) { return count * (count + 3) / 2; }

// `expanded` has polynomial_size(row.size()) values, and may begin at `row` itself.
void expand_polynomial(std::span<const double> row, std::span<double> expanded);
std::vector<std::string> polynomial_names(const std::vector<std::string>& names);

// The columns of a*b, a^2 and b^2.
struct ProductColumns {
  int product = 0, first_square = 0, second_square = 0;
};
// Finds the products and their squares among the names that polynomial_names() gives.
std::vector<ProductColumns> products_among(const std::vector<std::string>& names);

}  // namespace topowatch
