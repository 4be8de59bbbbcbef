#include "pipeline/prior/prior_file.hpp"

#include <Eigen/Cholesky>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>

#include "base/text_file.hpp"
#include "core/require.hpp"

namespace topowatch {
namespace {

using nlohmann::json;

constexpr const char* kFormat = "topowatch-prior";
constexpr int kVersion = 1;
constexpr std::size_t kMaxPriorBytes = 128 << 20;  // a covariance of 2,000 features

json parse_prior(const std::string& text) {
  json saved;
  try {
    saved = json::parse(text);
  } catch (const json::exception& error) {
    const std::string reason = error.what();
    throw std::invalid_argument("is not JSON:" + reason.substr(reason.find(']') + 1));
  }
  require(saved.is_object() && saved["format"] == kFormat,
          "is not a prior; `topowatch analyze --save-prior` writes one");
  require(saved["version"] == kVersion, "'version' must be " + std::to_string(kVersion) +
                                            "; a later one needs a newer topowatch");
  return saved;
}

// For each wanted feature, its place in the file.
std::vector<std::size_t> match_features(const json& saved, const std::vector<std::string>& wanted) {
  const auto is_name = [](const json& name) { return name.is_string(); };
  require(saved.is_array() && std::ranges::all_of(saved, is_name),
          "'features' must be a list of names");
  std::map<std::string, std::size_t> unmatched;
  for (const json& name : saved) {
    if (!unmatched.emplace(name.get<std::string>(), unmatched.size()).second) {
      throw std::invalid_argument("names the feature " + name.dump() + " twice");
    }
  }
  const auto mismatch = [](const std::string& which, const std::string& name) {
    return std::invalid_argument(which + " '" + name +
                                 "'; use the embedding or columns that it was saved with");
  };
  std::vector<std::size_t> places;
  for (const std::string& name : wanted) {
    const auto found = unmatched.extract(name);
    if (found.empty()) throw mismatch("has no prior for the feature", name);
    places.push_back(found.mapped());
  }
  if (!unmatched.empty()) throw mismatch("expects a further feature,", unmatched.begin()->first);
  return places;
}

void append_numbers(const json& saved, const std::vector<std::size_t>& places, const char* what,
                    std::vector<double>& numbers) {
  const auto is_number = [](const json& value) { return value.is_number(); };
  require(
      saved.is_array() && saved.size() == places.size() && std::ranges::all_of(saved, is_number),
      std::string(what) + " must be a list with one number for each feature");
  for (const std::size_t place : places) numbers.push_back(saved[place].get<double>());
}

void check_covariance(const BetaPrior& prior) {
  const auto size = std::ssize(prior.mean);
  const Eigen::MatrixXd matrix = Eigen::MatrixXd::Map(prior.covariance.data(), size, size);
  require(matrix.isApprox(matrix.transpose(), 1e-6), "'covariance' must be symmetric");
  require(matrix.llt().info() == Eigen::Success, "'covariance' must be positive definite");
}

BetaPrior to_prior(json saved, const std::vector<std::string>& features) {
  const std::vector<std::size_t> places = match_features(saved["features"], features);
  BetaPrior prior;
  append_numbers(saved["mean"], places, "'mean'", prior.mean);
  const json& rows = saved["covariance"];
  require(rows.is_array() && rows.size() == places.size(),
          "'covariance' must be a list with one row for each feature");
  for (const std::size_t place : places) {
    append_numbers(rows[place], places, "each row of 'covariance'", prior.covariance);
  }
  check_covariance(prior);
  return prior;
}

}  // namespace

void save_prior(const std::filesystem::path& file, const std::vector<std::string>& features,
                const BetaPrior& prior) {
  // One row a line, so that people can read and edit it.
  std::string text = "{\n  \"format\": " + json(kFormat).dump() +
                     ",\n  \"version\": " + std::to_string(kVersion) +
                     ",\n  \"features\": " + json(features).dump() +
                     ",\n  \"mean\": " + json(prior.mean).dump() + ",\n  \"covariance\": [";
  const auto size = std::ssize(features);
  for (auto row = prior.covariance.begin(); row != prior.covariance.end(); row += size) {
    text += row == prior.covariance.begin() ? "\n    " : ",\n    ";
    text += json(std::vector(row, row + size)).dump();
  }
  write_text_file(file, text + "\n  ]\n}\n");
}

BetaPrior load_prior(const std::filesystem::path& file, const std::vector<std::string>& features) {
  try {
    return to_prior(parse_prior(read_text_file(file, kMaxPriorBytes).content), features);
  } catch (const TextError& error) {
    throw std::invalid_argument(error.what());
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(file.string() + ": " + error.what());
  }
}

}  // namespace topowatch
