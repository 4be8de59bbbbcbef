#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "analyze/report/output.hpp"
#include "analyze/report/wording.hpp"
#include "analyze/table/cell.hpp"
#include "base/encoding.hpp"
#include "base/markup.hpp"
#include "base/web/assets.hpp"

namespace topowatch {

void SummaryTable::add(const Study& study, const std::string& report) {
  const Series& series = study.series;
  const Row common{{"source", name_source(study)},
                   {"roi", series.roi},
                   {"significant", "false"},
                   {"summary", summarise(study)},
                   {"result", "no evidence of any change"},
                   {"warnings", fmt::format("{}", fmt::join(series.warnings, " "))},
                   {"error", series.failure},
                   {"report", report}};
  if (study.candidates.empty()) rows_.push_back(common);
  for (const Candidate& candidate : study.candidates) {
    Row& row = rows_.emplace_back(common);
    row["p_value"] = fmt::format("{:.3g}", candidate.p_value);
    row["evidence"] = format_p_value(candidate.p_value);
    row["summary"] = summarise(study, candidate);
    // Leave the numbers of an insignificant candidate empty, so that nobody averages them with
    // results.
    if (!candidate.significant) continue;
    const ChangeAnalysis& change = candidate.analysis;
    const auto frame = [&](int at) { return std::to_string(series.frames[at]); };
    row["significant"] = "true";
    row["result"] = row["summary"];
    row["shape"] = name_of(change.shape);
    row["frame"] = frame(change.mode);
    row["label"] = series.labels.empty() ? "" : series.labels[change.mode];
    row["seconds"] = series.timed ? csv_number(series.seconds[change.mode]) : "";
    row["probability"] = fmt::format("{:.4f}", change.probability);
    row["interval_first"] = frame(change.interval.first);
    row["interval_last"] = frame(change.interval.second);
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
    return std::ranges::all_of(
        rows_, [&](const Row& row) { return !row.contains(column) || row.at(column).empty(); });
  });
  return columns;
}

void SummaryTable::print(std::ostream& out) const {
  const std::vector<std::string> columns = shown_columns();
  std::vector<std::vector<std::string>> lines{columns};
  for (Row row : rows_) {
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
  const std::vector<std::string> columns{
      "source",        "roi",         "shape",    "frame",       "label",
      "seconds",       "significant", "p_value",  "probability", "interval_first",
      "interval_last", "summary",     "warnings", "error"};
  std::string text = csv_line(columns);
  for (Row row : rows_) {
    std::vector<std::string> cells;
    cells.reserve(columns.size());
    for (const std::string& column : columns) cells.push_back(row[column]);
    text += csv_line(cells);
  }
  return text;
}

std::string SummaryTable::html() const {
  const std::vector<std::string> columns = shown_columns();
  std::string body = fmt::format("<section class=\"card\"><table>\n<tr><th>{}</th></tr>\n",
                                 fmt::join(columns, "</th><th>"));
  for (Row row : rows_) {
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
