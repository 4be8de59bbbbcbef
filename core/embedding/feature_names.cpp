#include "core/embedding/feature_names.hpp"

#include <charconv>
#include <map>
#include <optional>

#include "core/embedding/diagram_features.hpp"

namespace topowatch {
namespace {

struct Feature {
  std::string name, description;
  FeatureKind kind = FeatureKind::amount;
};

// Each phrase goes on with "dark spots" or "bright spots".
struct Statistic {
  std::string_view name, of_mids, of_lives;
  std::optional<FeatureKind> kind;  // if not that of what it summarises
};
constexpr std::array<Statistic, 8> kSummary{{
    {"mean", "the average brightness of the", "the average contrast of the"},
    {"variance", "the spread in brightness of the", "the spread in contrast of the",
     FeatureKind::variance},
    {"skewness", "the lopsidedness in brightness of the", "the lopsidedness in contrast of the",
     FeatureKind::skewness},
    {"kurtosis", "the share of extremes in brightness among the",
     "the share of extremes in contrast among the", FeatureKind::kurtosis},
    {"median", "the typical brightness of the", "the typical contrast of the"},
    {"iqr", "the range in brightness of the ordinary", "the range in contrast of the ordinary"},
    {"q25", "the brightness of the dimmer", "the contrast of the faint"},
    {"q75", "the brightness of the lighter", "the contrast of the strong"},
}};

std::vector<Feature> fstat_features() {
  std::vector<Feature> features;
  for (const bool holes : {false, true}) {
    const auto add = [&](std::string_view name, const char* quantity, std::string_view phrase,
                         FeatureKind kind) {
      features.push_back({std::string(name) + (holes ? "_1_" : "_0_") + quantity,
                          std::string(phrase) + (holes ? " bright spots" : " dark spots"), kind});
    };
    for (const Statistic& statistic : kSummary) {
      add(statistic.name, "mid", statistic.of_mids, statistic.kind.value_or(FeatureKind::level));
    }
    add("pers_entr", "life", "the number and evenness of the", FeatureKind::entropy);
    add("alps", "life", "the number and strength of the", FeatureKind::amount);
    for (const Statistic& statistic : kSummary) {
      add(statistic.name, "life", statistic.of_lives, statistic.kind.value_or(FeatureKind::amount));
    }
  }
  return features;
}

std::vector<Feature> persistence_image_features() {
  constexpr std::array<const char*, 3> kLives{"faint", "moderate", "strong"};
  constexpr std::array<const char*, 3> kBirths{"deep shade", "the middle tones", "the light"};
  std::vector<Feature> features;
  for (int life = 0; life < kPersistenceImageSide; ++life) {
    for (int birth = 0; birth < kPersistenceImageSide; ++birth) {
      features.push_back({"pi_" + std::to_string(birth) + "_" + std::to_string(life),
                          std::string("the amount of ") + kLives[3 * life / kPersistenceImageSide] +
                              " dark spots in " + kBirths[3 * birth / kPersistenceImageSide]});
    }
  }
  return features;
}

std::vector<Feature> features_of(Embedding kind) {
  if (kind == Embedding::fstat) return fstat_features();
  if (kind == Embedding::persistence_image) return persistence_image_features();
  return {{"mean_brightness", "the average brightness"}};
}

std::string shortest_text(double value) {
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::vector<Feature> features_at_each_sigma(const EmbeddingOptions& options) {
  if (options.kind == Embedding::mean_brightness || options.sigmas.size() < 2)
    return features_of(options.kind);
  std::vector<Feature> all;
  for (const double sigma : options.sigmas) {
    for (const Feature& feature : features_of(options.kind))
      all.emplace_back(feature).name += '@' + shortest_text(sigma);
  }
  return all;
}

// Describes a feature that is no square or product; empty for a name that is not known.
std::string describe_factor(std::string_view name) {
  static const auto descriptions = [] {
    std::map<std::string, std::string, std::less<>> all;
    for (std::size_t kind = 0; kind < kEmbeddingNames.size(); ++kind) {
      for (const Feature& feature : features_of(static_cast<Embedding>(kind))) {
        all[feature.name] = feature.description;
      }
    }
    return all;
  }();
  const std::size_t at = name.find('@');
  const auto found = descriptions.find(name.substr(0, at));
  if (found == descriptions.end()) return {};
  if (at == std::string_view::npos) return found->second;
  return found->second + " (at sigma " + std::string(name.substr(at + 1)) + ")";
}

}  // namespace

std::vector<std::string> feature_names(const EmbeddingOptions& options) {
  std::vector<std::string> names;
  for (const Feature& feature : features_at_each_sigma(options)) names.push_back(feature.name);
  return options.polynomial ? polynomial_names(names) : names;
}

std::vector<FeatureKind> feature_kinds(const EmbeddingOptions& options) {
  std::vector<FeatureKind> kinds;
  for (const Feature& feature : features_at_each_sigma(options)) kinds.push_back(feature.kind);
  if (options.polynomial) kinds.resize(polynomial_size(kinds.size()), FeatureKind::product);
  return kinds;
}

std::string describe_feature(std::string_view name) {
  const std::size_t mark = name.find_first_of("*^");
  std::string first = describe_factor(name.substr(0, mark));
  if (first.empty()) return std::string(name);
  if (mark == std::string_view::npos) return first;
  if (name.substr(mark) == "^2") return "the square of " + first;
  const std::string second = describe_factor(name.substr(mark + 1));
  return second.empty() ? std::string(name) : first + " times " + second;
}

std::string describe_driver(std::string_view name) {
  static const std::map<std::string_view, std::string> kCameraColumns{
      {"edge_agreement", "how well the edges match the known view"},
      {"sharpness", "the sharpness of the picture"},
      {"contrast", "the contrast of the detail"},
      {"grain", "the grain and detail that were not there before"},
      {"uneven_light", "the patches that are darker or brighter than usual"},
      {"tint", "the departure from the usual colours"},
      {"shift", "the shift of the view"},
      {"brightness", "the brightness of the view"},
      {"changed_pixels", "the new look of the changed pixels"}};
  const auto column = kCameraColumns.find(name);
  return column != kCameraColumns.end() ? column->second : describe_feature(name);
}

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
