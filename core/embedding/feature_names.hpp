#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "core/embedding/frame_embedder.hpp"

namespace topowatch {

// As flags and configuration spell them, in the order of the enumerators.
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

}  // namespace topowatch
