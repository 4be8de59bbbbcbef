#include "core/detector/camera/model/model.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/detector/camera/model/fitted_json.hpp"

namespace topowatch::camera {
namespace {

// A matrix is a list of its columns.
Eigen::MatrixXf matrix_from(const nlohmann::json& json) {
  const auto columns = json.get<std::vector<std::vector<float>>>();
  Eigen::MatrixXf matrix(columns.at(0).size(), columns.size());
  for (Eigen::Index j = 0; j < matrix.cols(); ++j)
    matrix.col(j) = Eigen::Map<const Eigen::VectorXf>(columns[j].data(), matrix.rows());
  return matrix;
}

Regression regression_from(const nlohmann::json& json) {
  Regression regression{.classes = json.at("classes"),
                        .alert = json.at("alert"),
                        .step_alert = json.value("step_alert", json.at("alert").get<double>()),
                        .doubt = json.at("doubt"),
                        .sound = json.at("sound")};
  for (const nlohmann::json& layer : json.at("layers"))
    regression.layers.push_back(
        {matrix_from(layer.at("weights")), matrix_from(layer.at("offsets"))});
  return regression;
}

ScaleFit scale_from(const nlohmann::json& json) {
  ScaleFit scale{regression_from(json), matrix_from(json.at("map_weights"))};
  for (const auto& [fault, prior] : json.at("priors").items())
    scale.priors[fault] = {prior.at("mean"), prior.at("covariance")};
  return scale;
}

Model model_from(const char* name) {
  const nlohmann::json json = nlohmann::json::parse(fitted_json());
  return {scale_from(json.at(name).at("holds")), scale_from(json.at(name).at("days")),
          regression_from(json.at("fstat").at("objects"))};
}

}  // namespace

Eigen::VectorXd Regression::probabilities(const Eigen::VectorXf& features) const {
  Eigen::VectorXf values = features;
  for (const Layer& layer : layers) {
    values = (layer.weights.transpose() * values + layer.offsets).eval();
    if (&layer != &layers.back()) values = values.cwiseMax(0);
  }
  const Eigen::ArrayXd odds = (values.cast<double>().array() - values.maxCoeff()).max(-200).exp();
  return odds / odds.sum();
}

// The surprise at so low a chance that nothing is wrong, over that which an alert needs.
double Regression::evidence(double log_odds) const {
  return std::log1p(std::exp(log_odds)) / std::log1p(std::exp(alert));
}

Columns ScaleFit::columns_of(const Eigen::VectorXf& features) const {
  Columns columns = Columns::Zero();
  for (int map = 0; map < kMaps; ++map) {
    const float score =
        map_weights.col(map).dot(features.segment<kFeaturesOfMap>(map * kFeaturesOfMap));
    columns[map] = kResidualMaps[map].rises ? score : -score;
  }
  columns[kBrightnessColumn] = features[kFeatures - kCircumstances + kLevel];
  return columns;
}

const Model& fitted_model(bool topology) {
  if (topology) {
    static const Model with_fstat = model_from("fstat");
    return with_fstat;
  }
  static const Model plain = model_from("plain");
  return plain;
}

}  // namespace topowatch::camera
