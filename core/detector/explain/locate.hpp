#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>
#include <vector>

#include "core/bclr/beta_prior.hpp"
#include "core/detector/interface/change.hpp"
#include "core/detector/memory/observation.hpp"

namespace topowatch {

// A row for each observation, of which there is at least one.
Eigen::MatrixXd table_of(const Observations& rows);

// The rows that BCLR is run on, and what the tests have learnt about their columns.
struct LocateRequest {
  Observations rows;
  std::vector<std::string> names;
  std::vector<double> shifts;  // per feature, signed; 1 is enough for an alert. Empty: unknown
  BetaPrior prior;
  int sweeps = 2000;
  std::uint64_t seed = 1;
  bool intercept = false;  // for rows that are not balanced around the change
  std::vector<double> start_beta;
  std::vector<double> kappa_log_prior;  // see GibbsOptions
};

struct Location {
  std::size_t age = 0;  // how many rows come after the change
  Change change;        // with its frames, times, posterior and drivers
  std::vector<double> last_beta;
};

// Needs two rows or more, the last of them not from a saved baseline.
Location locate_change(const LocateRequest& request);
// BCLR has no intercept, and leans towards the middle of its rows. So a short chain finds the
// change roughly, and the long one runs with as many rows before it as after.
Location locate_balanced(const LocateRequest& request, std::size_t rough_age);

}  // namespace topowatch
