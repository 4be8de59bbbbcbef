#pragma once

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
// For an input among many that could not be analysed.
void print_error_record(const std::string& source, const std::string& error, std::ostream& out);

// One self-contained HTML page.
std::string render_report(const Study& study);

// With the digits that give it back; empty for NaN.
std::string csv_number(double value);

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
  using Row = std::map<std::string, std::string>;  // by column

  // Of those for people, the ones that some row fills.
  [[nodiscard]] std::vector<std::string> shown_columns() const;

  std::vector<Row> rows_;
};

}  // namespace topowatch
