#pragma once

#include <Eigen/Core>
#include <vector>

#include "analyze/method/analysis.hpp"
#include "analyze/method/trends.hpp"
#include "core/bclr/sampler.hpp"

namespace topowatch {

// Some rows of a table, in which one change is sought.
struct Segment {
  int first_row = 0;
  int rows = 0;
  std::vector<double> kappa_log_prior;  // counted from first_row
  int start_kappa = 0;                  // likewise; of the first chain
};

// Leaves out NaN; `otherwise` if all are NaN.
double mean_of_present(const Eigen::Ref<const Eigen::VectorXd>& values, double otherwise);

// Replaces each missing value by its column's mean, since the sampler needs every value. That is 0
// once standardised, so it favours neither side of a change.
Eigen::MatrixXd with_neutral_gaps(Eigen::MatrixXd table);

// The paper's Delta of 10, and less in a short series.
int usual_distance(int rows, int segments = 0);

// Throws std::invalid_argument naming the option that is out of range.
void check_analysis(const Eigen::MatrixXd& features, const AnalysisOptions& options);

// The model that the options ask for, with half of the iterations as burn-in.
GibbsOptions gibbs_options(const Eigen::MatrixXd& table, const AnalysisOptions& options,
                           int iterations);

// Runs the chains and sums them up: everything but the test. Of each chain at most `most_draws`
// draws are kept.
ChangeAnalysis fit_segment(const Eigen::MatrixXd& features, const Segment& segment,
                           const AnalysisOptions& options, int most_draws);

// These two also fill in the test. `between` reaches to the neighbouring steps.
ChangeAnalysis fit_plain_step(const Trends& trends, const SharedMovement& step,
                              const Segment& between, const AnalysisOptions& options,
                              int most_draws);
ChangeAnalysis fit_drift(const Eigen::MatrixXd& features, const SharedMovement& drift,
                         const AnalysisOptions& options, int most_draws);

}  // namespace topowatch
