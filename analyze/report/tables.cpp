#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "analyze/report/output.hpp"
#include "analyze/table/cell.hpp"
#include "base/encoding.hpp"
#include "base/markup.hpp"
#include "base/web/assets.hpp"

namespace topowatch {
namespace {

std::string estimated(double value) {
  return std::isnan(value) ? "" : fmt::format("{:.6g}", value);
}

std::string label_at(const Series& series, int row) {
  return series.labels.empty() ? "" : series.labels[row];
}

// Writes a number with enough digits to read it back exactly, and NaN as an empty cell.
std::string csv_number(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

std::string csv_of(const std::vector<std::string>& columns, const std::vector<TableCells>& rows) {
  std::string text = csv_line(columns);
  for (TableCells row : rows) {
    std::vector<std::string> cells = columns;
    for (std::string& cell : cells) cell = row[cell];
    text += csv_line(cells);
  }
  return text;
}

// The cells that say what shape a change has, and where it is.
TableCells place_cells(const Series& series, const ChangeAnalysis& change) {
  const auto frame = [&](int row) { return std::to_string(series.frames[row]); };
  return {{"shape", std::string(name_of(change.shape))},
          {"frame", frame(change.mode)},
          {"label", label_at(series, change.mode)},
          {"seconds", series.timed ? csv_number(series.seconds[change.mode]) : ""},
          {"interval_first", frame(change.interval.first)},
          {"interval_last", frame(change.interval.second)}};
}

std::string changes_table(const Study& study) {
  std::vector<TableCells> rows;
  for (const Candidate& candidate : study.candidates) {
    TableCells& row = rows.emplace_back(place_cells(study.series, candidate.analysis));
    row.insert({{"change", std::to_string(rows.size())},
                {"row", row["frame"]},
                {"significant", candidate.significant ? "true" : "false"},
                {"p_value", estimated(candidate.p_value)},
                {"probability", estimated(candidate.analysis.probability)},
                {"summary", summarise(study, candidate)}});
  }
  return csv_of({"change", "shape", study.request.unit(), "label", "seconds", "significant",
                 "p_value", "probability", "interval_first", "interval_last", "summary"},
                rows);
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

void SummaryTable::add(const Study& study, const std::string& report) {
  const Series& series = study.series;
  const TableCells common{{"source", name_source(study)},
                          {"roi", series.roi},
                          {"significant", "false"},
                          {"summary", summarise(study)},
                          {"result", "no evidence of any change"},
                          {"warnings", fmt::format("{}", fmt::join(series.warnings, " "))},
                          {"error", series.failure},
                          {"report", report}};
  if (study.candidates.empty()) rows_.push_back(common);
  for (const Candidate& candidate : study.candidates) {
    TableCells& row = rows_.emplace_back(common);
    row["p_value"] = fmt::format("{:.3g}", candidate.p_value);
    row["evidence"] = format_p_value(candidate.p_value);
    row["summary"] = summarise(study, candidate);
    // Leave the numbers of an insignificant candidate empty, so that nobody averages them with
    // results.
    if (!candidate.significant) continue;
    row.merge(place_cells(series, candidate.analysis));
    row["significant"] = "true";
    row["result"] = row["summary"];
    row["probability"] = fmt::format("{:.4f}", candidate.analysis.probability);
    row["interval"] = row["interval_first"] + "-" + row["interval_last"];
    for (const std::string& warning : warn_of(study, candidate))
      row["warnings"] += (row["warnings"].empty() ? "" : " ") + warning;
  }
}

void SummaryTable::add_error(const std::string& source, const std::string& error) {
  rows_.push_back({{"source", source}, {"error", error}, {"result", "error: " + error}});
}

void SummaryTable::append(const SummaryTable& other) {
  rows_.insert(rows_.end(), other.rows_.begin(), other.rows_.end());
}

std::vector<std::string> SummaryTable::shown_columns() const {
  std::vector<std::string> columns{"source", "roi", "frame", "interval", "evidence", "result"};
  std::erase_if(columns, [&](const std::string& column) {
    return std::ranges::all_of(rows_, [&](const TableCells& row) {
      return !row.contains(column) || row.at(column).empty();
    });
  });
  return columns;
}

void SummaryTable::print(std::ostream& out) const {
  const std::vector<std::string> columns = shown_columns();
  std::vector<std::vector<std::string>> lines{columns};
  for (TableCells row : rows_) {
    lines.emplace_back();
    for (const std::string& column : columns) lines.back().push_back(cell_text(row[column]));
  }
  for (std::size_t i = 0; i + 1 < columns.size(); ++i) {
    std::size_t width = 0;
    for (const auto& line : lines) width = std::max(width, line[i].size());
    for (auto& line : lines) line[i].resize(width, ' ');
  }
  for (const auto& line : lines) out << fmt::format("{}\n", fmt::join(line, "  "));
}

std::string SummaryTable::csv() const {
  return csv_of({"source", "roi", "shape", "frame", "label", "seconds", "significant", "p_value",
                 "probability", "interval_first", "interval_last", "summary", "warnings", "error"},
                rows_);
}

std::string SummaryTable::html() const {
  const std::vector<std::string> columns = shown_columns();
  std::string body = fmt::format("<section class=\"card\"><table>\n<tr><th>{}</th></tr>\n",
                                 fmt::join(columns, "</th><th>"));
  for (TableCells row : rows_) {
    body += "<tr>";
    for (const std::string& column : columns) {
      std::string cell = as_html_text(row[column]);
      if (column == "result" && !row["report"].empty()) {
        cell = fmt::format(R"(<a href="{}">{}</a>)", percent_encode(row["report"], R"("%&#?:<\)"),
                           cell);
      }
      if (column == "result") cell += "<p class=\"hint\">" + as_html_text(row["warnings"]) + "</p>";
      body += "<td>" + cell + "</td>";
    }
    body += "</tr>\n";
  }
  constexpr std::string_view kTitle = "Changepoint analyses";
  return fmt::format("{}<main>\n<h1>{}</h1>\n{}</table></section>\n</main>\n</body>\n</html>\n",
                     html_head(kTitle, find_asset("page/shared/base.css").value_or("")), kTitle,
                     body);
}

}  // namespace topowatch
