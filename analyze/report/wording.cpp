#include "analyze/report/output.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "analyze/method/analysis.hpp"
#include "base/text.hpp"
#include "core/embedding/feature_names.hpp"

namespace topowatch {
namespace {

constexpr double kFewEffectiveDraws = 100;
constexpr double kWanderingAutocorrelation = 0.9;

// The test and the posterior look at the data in different ways. Where the test's shift lies far
// from the posterior, its evidence is not evidence for the posterior's change.
bool test_points_elsewhere(const Candidate& candidate) {
  const ChangeAnalysis& analysis = candidate.analysis;
  const int slack = std::max(5, static_cast<int>(analysis.fitted.size()) / 10);
  return candidate.significant && (analysis.test.kappa < analysis.interval.first - slack ||
                                   analysis.test.kappa > analysis.interval.second + slack);
}

bool has_risen(const Candidate& candidate, int feature) {
  const Coefficient& coefficient = candidate.analysis.coefficients[feature];
  return coefficient.mean_after > coefficient.mean_before;
}

std::string in_words(const std::vector<std::string>& items, std::size_t most = 12) {
  if (items.size() > most)
    return fmt::format("{} and {} more", fmt::join(std::span(items).first(most), ", "),
                       items.size() - most);
  if (items.size() < 2) return fmt::format("{}", fmt::join(items, ""));
  return fmt::format("{} and {}", fmt::join(items.begin(), items.end() - 1, ", "), items.back());
}

// "'a' and 'b' rose, and 'c' fell"
std::string describe_columns(const Study& study, const Candidate& candidate) {
  std::array<std::vector<std::string>, 2> names;  // that rose, and that fell
  for (const int feature : moved_features(study, candidate)) {
    const std::string description = describe_feature_of(study, feature);
    names[has_risen(candidate, feature) ? 0 : 1].push_back(
        description.empty() ? fmt::format("'{}'", study.series.names[feature]) : description);
    if (!description.empty()) break;  // the features of a scene all move together
  }
  if (names[1].empty()) return in_words(names[0]) + " rose";
  return (names[0].empty() ? "" : in_words(names[0]) + " rose, and ") + in_words(names[1]) +
         " fell";
}

std::string describe_brightness(BrightnessChange change) {
  const char* way = change.after > change.before ? "brightened" : "dimmed";
  if (std::min(change.before, change.after) <= 0) return fmt::format("the picture {}", way);
  return fmt::format("the picture {} by {:.0f}%", way,
                     100 * std::abs(change.after / change.before - 1));
}

// A standardised frame's statistic may rise while the picture dims, so it is given no direction.
std::string describe_picture(const Study& study, const Candidate& candidate) {
  const std::vector<ChangedPlace>& places = candidate.places;
  std::vector<std::string> parts;
  if (!places.empty()) {
    const ChangedPlace& first = places.front();
    const char* way = first.mixed ? "changed" : first.difference > 0 ? "brightened" : "darkened";
    const std::string where = name_place(study, first);
    parts.push_back(places.size() == 1
                        ? fmt::format("a spot {} {}", where, way)
                        : fmt::format("{} spots changed, most clearly {}", places.size(), where));
  }
  if (candidate.brightness) parts.push_back(describe_brightness(*candidate.brightness));
  if (!parts.empty()) return in_words(parts);
  const std::string feature = describe_feature_of(study, leading_feature(candidate));
  return feature.empty() ? "the picture changed" : feature + " changed";
}

std::string search_sentences(const Request& request) {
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
      request.multi ? "Any number of changes were" : "One change was", request.level());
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

std::string name_place(const Study& study, const ChangedPlace& place) {
  constexpr std::array kNinths{"at the top left",    "at the top",    "at the top right",
                               "on the left",        "in the middle", "on the right",
                               "at the bottom left", "at the bottom", "at the bottom right"};
  const FrameSize size = study.series.preparation.size;
  const auto third = [](double at, int side) {
    return std::clamp(static_cast<int>(3 * (at + 0.5) / side), 0, 2);
  };
  return fmt::format("{} (x {:.0f}, y {:.0f})",
                     kNinths[3 * third(place.y, size.height) + third(place.x, size.width)],
                     std::abs(place.x), std::abs(place.y));
}

std::vector<int> moved_features(const Study& study, const Candidate& candidate) {
  constexpr double kChance = 0.002;  // of naming one that stood still
  const double least = 2 * std::log(static_cast<double>(study.series.names.size()) / kChance);
  std::vector<int> moved{leading_feature(candidate)};
  for (const int feature : candidate.ranking) {
    if (feature != moved[0] && candidate.analysis.coefficients[feature].shift_statistic > least)
      moved.push_back(feature);
  }
  return moved;
}

// Passes over a feature whose coefficient has the opposite sign to its shift. Such a feature ranks
// high only because it cancels the noise of others.
int leading_feature(const Candidate& candidate) {
  if (candidate.analysis.shape == Shape::drift) return candidate.analysis.test.feature;
  for (const int feature : candidate.ranking) {
    const Coefficient& coefficient = candidate.analysis.coefficients[feature];
    if (coefficient.beta.mean * (coefficient.mean_after - coefficient.mean_before) > 0)
      return feature;
  }
  return candidate.ranking.front();
}

std::string name_row(const Study& study, int row) {
  const Series& series = study.series;
  std::string name = fmt::format("{} {}", study.request.unit(), series.frames[row]);
  if (series.labels.empty() || series.labels[row] == std::to_string(series.frames[row]))
    return name;
  return fmt::format("{} ({} {})", name, series.label_name.empty() ? "label" : series.label_name,
                     series.labels[row]);
}

std::string describe_input(const Study& study) {
  const Request& request = study.request;
  const EmbeddingOptions& embedding = request.embed.embedding;
  std::vector<std::string> how;
  if (!request.table_input) how.push_back(request.embedding);
  if (!request.table_input && embedding.kind != Embedding::mean_brightness) {
    how.push_back(fmt::format("sigma {:g}", fmt::join(embedding.sigmas, "/")));
  }
  if (embedding.polynomial) how.emplace_back("with squares and products");
  if (request.align) how.emplace_back("aligned");
  if (!request.embed.region.empty()) how.emplace_back("within a region");
  return count_of(study.series.frames.size(), study.request.unit()) + ", " +
         count_of(study.series.names.size(), "feature") +
         (how.empty() ? "" : fmt::format(" ({})", fmt::join(how, ", ")));
}

std::string describe_feature_of(const Study& study, int feature) {
  const std::string& name = study.series.names[feature];
  std::string description = describe_feature(name);
  return description == name ? "" : description;
}

std::string summarise(const Study& study, const Candidate& candidate) {
  const ChangeAnalysis& analysis = candidate.analysis;
  const std::string place = name_row(study, analysis.mode);
  if (!candidate.significant) {
    return fmt::format("No evidence of {} ({}). Were there one, it would most likely be at {}.",
                       study.request.multi ? "a change here" : "any change",
                       format_p_value(candidate.p_value), place);
  }
  const bool in_own_units =
      study.request.table_input || study.request.embedding == "mean_brightness";
  const std::string what =
      in_own_units ? describe_columns(study, candidate) : describe_picture(study, candidate);
  if (analysis.shape == Shape::drift) {
    return fmt::format("Drift from {} to {}: {} gradually.", place,
                       name_row(study, analysis.interval.second), what);
  }
  return fmt::format("Change at {}: {}{}.", place, what,
                     analysis.on_drift ? " in a step, on top of a drift" : "");
}

std::string summarise(const Study& study) {
  if (!study.request.multi) return summarise(study, study.candidates.front());
  int steps = 0, drifts = 0, others = 0;
  for (const Candidate& candidate : study.candidates)
    ++(!candidate.significant ? others : candidate.analysis.shape == Shape::drift ? drifts : steps);
  std::string found = steps == 0 ? "No evidence of any change" : count_of(steps, "change");
  if (drifts > 0)
    found =
        (steps == 0 ? "No step" : count_of(steps, "step")) + " and " + count_of(drifts, "drift");
  return others == 0 ? found + "."
                     : found + "; " + count_of(others, "candidate") + " without evidence.";
}

std::vector<std::string> warn_of(const Study& study, const Candidate& candidate) {
  const Convergence& convergence = candidate.analysis.convergence;
  const bool certain = candidate.analysis.highest_mass_set.size() == 1;
  std::vector<std::string> warnings;
  if (const std::size_t others = candidate.analysis.other_changes.size(); others > 0) {
    warnings.push_back(fmt::format(
        "One change is the wrong question: there are at least {} {}s. Use --multi to see them all.",
        others + 1, name_of(candidate.analysis.shape)));
  }
  if (candidate.analysis.shape == Shape::drift) return warnings;  // the chains do not place it
  for (const auto& [frame, move] : study.series.stage_jumps) {
    if (!candidate.significant ||
        std::abs(row_of(study.series, frame) - candidate.analysis.mode) > 3)
      continue;
    warnings.push_back(
        fmt::format("The stage jumped by {:.0f} pixels at frame {}, and the change may be only "
                    "that. Try --align.",
                    move.length(), frame));
  }
  if (!candidate.significant &&
      candidate.analysis.test.autocorrelation > kWanderingAutocorrelation) {
    warnings.push_back(fmt::format(
        "'{}' wanders (autocorrelation {:.2f}), so only a large step or drift could stand out.",
        study.series.names[candidate.analysis.test.feature],
        candidate.analysis.test.autocorrelation));
  }
  if (!convergence.chains_agree()) {
    warnings.push_back(
        fmt::format("The chains disagree (R-hat {:.2f}), so the probabilities are not to be "
                    "trusted. Raise --iterations{}.",
                    convergence.r_hat,
                    study.request.multi ? "" : ", or try --multi: there may be several changes"));
  } else if (convergence.effective_sample_size < kFewEffectiveDraws && !certain) {
    warnings.push_back(
        fmt::format("The probabilities are rough: the chains are worth {:.0f} independent draws. "
                    "Raise --iterations.",
                    convergence.effective_sample_size));
  }
  if (test_points_elsewhere(candidate)) {
    warnings.push_back(fmt::format("The evidence comes from a shift elsewhere, at {}{}.",
                                   name_row(study, candidate.analysis.test.kappa),
                                   study.request.multi ? "" : "; try --multi"));
  }
  return warnings;
}

// Reports get passed on, so they do not reveal the folders above an input.
std::string name_source(const Study& study) {
  const std::string& source = study.series.source;
  if (study.request.among_many || source.find("://") != std::string::npos) return source;
  const std::filesystem::path path(source);
  const std::string name = (path.has_filename() ? path : path.parent_path()).filename().string();
  return name.empty() ? source : name;
}

// Below this the test extrapolates too far for its digits to mean anything.
std::string format_p_value(double p_value) {
  return p_value < 1e-4 ? "p < 0.0001" : fmt::format("p = {:.2g}", p_value);
}

std::string format_share(double share) {
  return share > 0.995 ? ">99%" : fmt::format("{:.{}f}%", 100 * share, share < 0.1 ? 1 : 0);
}

std::string methods_paragraph(const Study& study) {
  const Request& request = study.request;
  const AnalysisOptions& options = request.analysis;
  return fmt::format(
      "The input had {}. It was analysed with topowatch {}.{} {} Each step was dated, and the "
      "features were ranked, by Bayesian changepoint detection via logistic regression (Thomas, "
      "Jauch and "
      "Matteson, 2025) on the standardised features. {} The Gibbs sampler ran {} of {} sweeps from "
      "seed {}, and the first half of each was discarded.",
      describe_input(study), TOPOWATCH_VERSION, preparation_sentences(study),
      search_sentences(request), priors_of(request), count_of(options.chains, "chain"),
      options.iterations, options.seed);
}

}  // namespace topowatch
