#include "analyze/report/methods.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include "analyze/method/partition.hpp"
#include "analyze/report/wording.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

std::string search_sentences(const Request& request) {
  const double level = request.segmentation.significance;
  if (!request.partition.empty()) {
    return fmt::format("Changes were assumed at {}, and each was assessed between its neighbours.",
                       fmt::join(request.partition, ", "));
  }
  if (request.multi && !pruned_by_test(request.segmentation))
    return "Changes were sought by the multiple-changepoint procedure of Thomas et al. (2025).";
  return fmt::format(
      "{} sought. Steps were told from drifts by a penalised piecewise-polynomial fit to each "
      "feature, which sets outliers aside and allows for autocorrelated noise, and fainter steps "
      "were tested against 999 autoregressive replicates of the series. The significance level was "
      "{:g}.",
      request.multi ? "Any number of changes were" : "One change was",
      level < 1 ? level : SegmentationOptions().significance);
}

std::string priors_of(const Request& request) {
  std::string beta = request.prior_file.empty()
                         ? fmt::format("a normal prior of mean 0 and variance {:g}",
                                       request.analysis.beta_prior.variance)
                         : "a normal prior given in a file";
  if (request.analysis.method == Method::adaptive)
    beta += " (the adaptive variant, with an intercept and the variance shared by each shift)";
  const bool binomial = !request.kappa_mode.empty() || !request.partition.empty();
  const std::string kappa =
      binomial ? fmt::format("a binomial prior of power {:g}, with its mode at {}",
                             request.analysis.kappa_prior.nu,
                             request.multi ? "the assumed change" : request.kappa_mode)
               : "a uniform prior";
  return fmt::format("The coefficients had {}, and the changepoint {}.", beta, kappa);
}

std::string preparation_sentences(const Study& study) {
  std::string text;
  if (study.request.align)
    text += " Frames were aligned by cross-correlation with their running average.";
  if (study.request.screens()) text += " Wild values and cycles were set aside.";
  if (study.particles > 1) {
    text +=
        fmt::format(" P-values were multiplied by the {} particles that were tested (Bonferroni).",
                    study.particles);
  }
  if (study.request.screens() && !study.series.stage_jumps.empty())
    text += " A frame at which the stage jumped was given half of the prior's mass.";
  return text;
}

}  // namespace

std::string methods_paragraph(const Study& study) {
  const Request& request = study.request;
  const AnalysisOptions& options = request.analysis;
  return fmt::format(
      "The input had {}. It was analysed with topowatch {}.{} {} Each step was dated, and the "
      "features "
      "were ranked, by Bayesian changepoint detection via logistic regression (Thomas, Jauch and "
      "Matteson, 2025) on the standardised features. {} The Gibbs sampler ran {} of {} sweeps from "
      "seed {}, and the first half of each was discarded.",
      describe_input(study), TOPOWATCH_VERSION, preparation_sentences(study),
      search_sentences(request), priors_of(request), count_of(options.chains, "chain"),
      options.iterations, options.seed);
}

}  // namespace topowatch
