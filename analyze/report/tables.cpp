#include "analyze/report/output.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "analyze/report/overview.hpp"
#include "analyze/report/wording.hpp"
#include "base/markup.hpp"

namespace topowatch {
namespace {

std::string estimated(double value) {
  return std::isnan(value) ? "" : fmt::format("{:.6g}", value);
}

std::string label_at(const Series& series, int row) {
  return series.labels.empty() ? "" : series.labels[row];
}

std::string changes_table(const Study& study) {
  const Series& series = study.series;
  std::string text =
      csv_line({"change", "shape", study.request.unit(), "label", "seconds", "significant",
                "p_value", "probability", "interval_first", "interval_last", "summary"});
  for (int number = 0; const Candidate& candidate : study.candidates) {
    const ChangeAnalysis& change = candidate.analysis;
    const auto frame = [&](int row) { return std::to_string(series.frames[row]); };
    text += csv_line({std::to_string(++number), std::string(name_of(change.shape)),
                      frame(change.mode), label_at(series, change.mode),
                      series.timed ? csv_number(series.seconds[change.mode]) : "",
                      candidate.significant ? "true" : "false", estimated(candidate.p_value),
                      estimated(change.probability), frame(change.interval.first),
                      frame(change.interval.second), summarise(study, candidate)});
  }
  return text;
}

std::string series_table(const Study& study) {
  const Series& series = study.series;
  std::vector<std::string> cells{study.request.unit(), "label"};
  std::vector<Eigen::VectorXd> columns;
  for (const int feature : overview_features(study)) {
    cells.insert(cells.end(), {series.names[feature], series.names[feature] + " fitted"});
    columns.insert(columns.end(), {series.measured.col(feature), fitted_curve(study, feature)});
  }
  std::string text = csv_line(cells);
  for (int row = 0; row < std::ssize(series.frames); ++row) {
    cells = {std::to_string(series.frames[row]), label_at(series, row)};
    for (const Eigen::VectorXd& column : columns) cells.push_back(csv_number(column[row]));
    text += csv_line(cells);
  }
  return text;
}

std::string features_table(const Study& study) {
  std::string text = csv_line({"change", "feature", "snr", "beta", "beta_lower", "beta_upper",
                               "mean_before", "mean_after"});
  for (int number = 0; const Candidate& candidate : study.candidates) {
    ++number;
    for (const int feature : candidate.ranking) {
      const Coefficient& one = candidate.analysis.coefficients[feature];
      text +=
          csv_line({std::to_string(number), study.series.names[feature], estimated(one.snr),
                    estimated(one.beta.mean), estimated(one.beta.lower), estimated(one.beta.upper),
                    csv_number(one.mean_before), csv_number(one.mean_after)});
    }
  }
  return text;
}

std::string posterior_table(const Study& study) {
  std::string text = csv_line({"change", study.request.unit(), "probability", "log_odds",
                               "log_odds_lower", "log_odds_upper"});
  for (int number = 0; const Candidate& candidate : study.candidates) {
    ++number;
    const ChangeAnalysis& change = candidate.analysis;
    for (std::size_t i = 0; i < change.fitted.size(); ++i) {
      const Estimate& odds = change.fitted[i];
      text += fmt::format("{},{},{:.6f},{:.5g},{:.5g},{:.5g}\n", number,
                          study.series.frames[change.first_row + i], change.change_probability[i],
                          odds.mean, odds.lower, odds.upper);
    }
  }
  return text;
}

std::string stage_table(const StagePath& path) {
  std::string text = "frame,x,y\n";
  for (const auto& [frame, offset] : path.offsets)
    text += fmt::format("{},{:.3f},{:.3f}\n", frame, offset.x, offset.y);
  return text;
}

}  // namespace

std::string csv_number(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

std::vector<NamedText> csv_tables(const Study& study, bool with_series) {
  std::vector<NamedText> tables{{"changes", changes_table(study)}};
  if (with_series) tables.emplace_back("series", series_table(study));
  tables.emplace_back("features", features_table(study));
  tables.emplace_back("posterior", posterior_table(study));
  if (const auto& path = study.series.preparation.path)
    tables.emplace_back("stage", stage_table(*path));
  return tables;
}

std::string file_stem_of(const Study& study) {
  constexpr std::size_t kLongest = 150;
  std::string stem = std::filesystem::path(name_source(study)).replace_extension().string();
  if (!study.series.roi.empty()) stem += "-roi-" + study.series.roi;
  std::ranges::replace_if(
      stem, [](unsigned char letter) { return letter == '/' || letter < ' '; }, '_');
  stem.erase(0, stem.size() - std::min(stem.size(), kLongest));
  stem.erase(0, stem.find_first_not_of("._-"));
  return stem.empty() ? "input" : stem;
}

}  // namespace topowatch
