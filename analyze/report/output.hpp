#pragma once

#include <Eigen/Core>

#include <map>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "analyze/study/study.hpp"

// Everything that `analyze` prints or writes.

namespace topowatch {

void print_text(const Study& study, std::ostream& out);

// One changepoint record a line, with every number of the report.
void print_records(const Study& study, bool with_draws, std::ostream& out);
// Prints the record of one input among many that could not be analysed.
void print_error_record(const std::string& source, const std::string& error, std::ostream& out);

// One self-contained HTML page.
std::string render_report(const Study& study);

// A file's name, without its extension, and its content.
using NamedText = std::pair<std::string, std::string>;

// The changes, the series with a line for every row, the features, the posteriors and the stage's
// path. Changes count from 1.
std::vector<NamedText> csv_tables(const Study& study, bool with_series = true);

// What the names of a study's files begin with.
std::string file_stem_of(const Study& study);

// As SVG: the series with their fits, the stage's path, and each step's posterior and log odds.
std::vector<NamedText> svg_figures(const Study& study);

inline constexpr std::string_view kSummaryCsvStart = "source,roi,shape,";

using TableCells = std::map<std::string, std::string>;  // of one row, by column

// One table for many inputs or particles, with a row for each change. One that has none, or that
// could not be analysed, has a row too.
class SummaryTable {
 public:
  // `report` is the path from the table's page to the study's own, if it has one.
  void add(const Study& study, const std::string& report = {});
  void add_error(const std::string& source, const std::string& error);
  void append(const SummaryTable& other);

  void print(std::ostream& out) const;
  [[nodiscard]] std::string csv() const;
  [[nodiscard]] std::string html() const;

 private:
  // The columns that people are shown, without those that are empty in every row.
  [[nodiscard]] std::vector<std::string> shown_columns() const;

  std::vector<TableCells> rows_;
};

// What the outputs plot.

// A feature's mean at each row. It jumps at the steps that were found, and is level between them
// unless a drift or a cycle was found too. It may be NaN where values are missing.
Eigen::VectorXd fitted_curve(const Study& study, int feature);

inline constexpr std::size_t kPlottedFeatures = 3;

// The features by which the whole input is shown: those that drive its changes, or else the first.
std::vector<int> overview_features(const Study& study);

// A long stretch is plotted as the means of equal runs of rows.
int rows_per_point(int rows);

struct PlotPoint {
  double x = 0, y = 0;  // y is NaN in a gap
};
// The points of a plot of these rows. Each stands at the first frame of its run.
std::vector<PlotPoint> plot_points(const Series& series,
                                   const Eigen::Ref<const Eigen::VectorXd>& values, int first_row,
                                   int end_row);

// The feature that a summary speaks of.
int leading_feature(const Candidate& candidate);

// The leading feature, followed by the others whose means clearly differ across the change.
std::vector<int> moved_features(const Study& study, const Candidate& candidate);

// The last part of the input's path, or the whole path if there are many inputs.
std::string name_source(const Study& study);
// Words for a place, such as "at the top right (x 34, y 12)".
std::string name_place(const Study& study, const ChangedPlace& place);
// Words for a row, such as "frame 25" or "row 234 (Year 1893)".
std::string name_row(const Study& study, int row);
// Words for the input, such as "300 frames, 36 features (fstat, sigma 2)".
std::string describe_input(const Study& study);
// Describes a feature in plain words; empty for a name that is not an embedding's.
std::string describe_feature_of(const Study& study, int feature);

std::string summarise(const Study& study, const Candidate& candidate);
std::string summarise(const Study& study);

// Why the candidate's numbers should not be trusted as they are.
std::vector<std::string> warn_of(const Study& study, const Candidate& candidate);

std::string format_p_value(double p_value);
std::string format_share(double share);

// What was done, with the settings in force, as a paragraph for a paper's methods.
std::string methods_paragraph(const Study& study);

inline constexpr const char* kCitation =
    "Thomas, A. M., Jauch, M. and Matteson, D. S. (2025). Bayesian changepoint detection via "
    "logistic regression and the topological analysis of image series. Technometrics 67(4), "
    "693\u2013705. doi:10.1080/00401706.2025.2515928; arXiv:2401.02917.";

}  // namespace topowatch
