#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "analyze/report/output.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kListed = 5;

void print_fact(std::ostream& out, const char* name, const std::string& value) {
  out << fmt::format("  {:<16}{}\n", name, value);
}

std::string likeliest_frames(const Series& series, const ChangeAnalysis& analysis) {
  std::vector<int> rows = analysis.highest_mass_set;
  const auto mass = [&](int row) { return analysis.change_probability[row - analysis.first_row]; };
  std::ranges::stable_sort(rows, [&](int a, int b) { return mass(a) > mass(b); });
  std::vector<std::string> parts;
  for (const int row : std::span(rows).first(std::min(rows.size(), kListed))) {
    parts.push_back(fmt::format("{}: {}", series.frames[row], format_share(mass(row))));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string runs_of(const Series& series, const std::vector<int>& rows) {
  std::vector<std::string> runs;
  for (std::size_t first = 0, last = 0; first < rows.size(); first = ++last) {
    if (runs.size() == 2 * kListed) {
      runs.push_back(fmt::format("and {} more", rows.size() - first));
      break;
    }
    while (last + 1 < rows.size() && rows[last + 1] == rows[last] + 1) ++last;
    runs.push_back(std::to_string(series.frames[rows[first]]));
    if (last > first) runs.back() += fmt::format("-{}", series.frames[rows[last]]);
  }
  return fmt::format("{}", fmt::join(runs, ", "));
}

void print_features(const Study& study, const Candidate& candidate, std::ostream& out) {
  const auto listed =
      std::span(candidate.ranking).first(std::min(candidate.ranking.size(), kListed));
  std::size_t width = 14;
  for (const int feature : listed) width = std::max(width, study.series.names[feature].size());
  out << fmt::format("\n  {:<{}} {:>8} {:>11} {:>11}\n", "feature", width, "SNR", "before",
                     "after");
  for (const int feature : listed) {
    const Coefficient& coefficient = candidate.analysis.coefficients[feature];
    const std::string description = describe_feature_of(study, feature);
    out << fmt::format("  {:<{}} {:>8.2f} {:>11.5g} {:>11.5g}{}\n", study.series.names[feature],
                       width, coefficient.snr, coefficient.mean_before, coefficient.mean_after,
                       description.empty() ? "" : "  " + description);
  }
}

void print_posterior(const Study& study, const ChangeAnalysis& analysis, std::ostream& out) {
  const Series& series = study.series;
  print_fact(out, "probability", likeliest_frames(series, analysis));
  print_fact(out, "95% interval",
             name_row(study, analysis.interval.first) + " to " +
                 name_row(study, analysis.interval.second));
  print_fact(out, "95% set", runs_of(series, analysis.highest_mass_set));
  print_fact(out, "mean", fmt::format("{:.1f}", mean_frame(series, analysis)));
  print_fact(out, "entropy", fmt::format("{:.2f} (0: certain, 1: anywhere)", analysis.entropy));
  print_fact(
      out, "chains",
      fmt::format("{}, R-hat {:.2f}, effective sample size {:.0f}", analysis.kappa_traces.size(),
                  analysis.convergence.r_hat, analysis.convergence.effective_sample_size));
}

void print_candidate(const Study& study, const Candidate& candidate, std::ostream& out) {
  const ChangeAnalysis& analysis = candidate.analysis;
  out << '\n' << summarise(study, candidate) << '\n';
  if (study.series.timed)
    print_fact(out, "stream time", fmt::format("{:.2f} s", study.series.seconds[analysis.mode]));
  print_fact(out, "evidence", format_p_value(candidate.p_value));
  if (analysis.shape == Shape::step) print_posterior(study, analysis, out);
  if (candidate.significant) print_features(study, candidate, out);
  for (const std::string& warning : warn_of(study, candidate))
    out << "\n  Warning: " << warning << '\n';
}

}  // namespace

void print_text(const Study& study, std::ostream& out) {
  out << study.series.source << ": " << describe_input(study) << '\n';
  for (const std::string& note : study.series.notes) out << "  " << note << '\n';
  for (const std::string& warning : study.series.warnings) out << "  Warning: " << warning << '\n';
  if (study.request.multi) out << '\n' << summarise(study) << '\n';
  for (const Candidate& candidate : study.candidates) print_candidate(study, candidate, out);
}

}  // namespace topowatch
