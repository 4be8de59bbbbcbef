#pragma once

#include <Eigen/Core>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/bclr/beta_prior.hpp"
#include "core/detector/camera/measure/features.hpp"

namespace topowatch::camera {

// The columns on which BCLR runs: one for each residual map, and then these.
enum Column : int { kShiftColumn = kMaps, kBrightnessColumn, kOddsColumn, kColumns };
using Columns = Eigen::Array<float, kColumns, 1>;

// Multinomial logistic regression, on ramps of the features. Class 0 is that nothing is wrong.
struct Regression {
  struct Layer {
    Eigen::MatrixXf weights;
    Eigen::VectorXf offsets;
  };

  [[nodiscard]] Eigen::VectorXd probabilities(const Eigen::VectorXf& features) const;
  // How far these log odds of a fault are on the way to an alert, which needs 1.
  [[nodiscard]] double evidence(double log_odds) const;

  std::vector<std::string> classes;
  std::vector<Layer> layers;
  double alert = 0;       // log odds, over a hold, that sound cameras seldom reach
  double step_alert = 0;  // the same for a sudden change in video, which weather does not make
  double doubt = 0;       // of one picture, that few sound pictures reach
  double sound = 0;       // of one picture, that few faulty pictures stay under
};

// What is fitted for one time scale of the view.
struct ScaleFit {
  // Each map's features become one column: the log odds of a fault by that map alone.
  [[nodiscard]] Columns columns_of(const Eigen::VectorXf& features) const;

  Regression regression;
  Eigen::Matrix<float, kFeaturesOfMap, kMaps> map_weights;
  // On the coefficients of the columns as they are, not standardised. By fault, and for "any".
  std::map<std::string, BetaPrior, std::less<>> priors;
};

struct Model {
  ScaleFit holds, days;
  Regression objects;
};

// The one that uses f_stat, or else the one that has plain statistics alone.
const Model& fitted_model(bool topology);

}  // namespace topowatch::camera
