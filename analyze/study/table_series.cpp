#include "analyze/study/table_series.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include "analyze/table/table_file.hpp"

namespace topowatch {
namespace {

std::string describe_missing(const Series& series) {
  constexpr std::size_t kMissingListed = 12;
  std::vector<std::string> counts;
  for (const MissingValues& missing : series.missing) {
    if (counts.size() == kMissingListed) {
      counts.push_back(
          fmt::format("others in {} more columns", series.missing.size() - kMissingListed));
      break;
    }
    counts.push_back(fmt::format("{} in '{}'", missing.count, missing.column));
  }
  std::string text = fmt::format("Missing values: {}.", fmt::join(counts, ", "));
  if (series.rows_left_out > 0)
    text += fmt::format(" Rows left out for having no value: {}.", series.rows_left_out);
  return text;
}

Series series_of(Table table, const Request& request) {
  Series series{.source = request.source.url,
                .roi = std::move(table.particle),
                .names = std::move(table.names),
                .frames = std::move(table.frames),
                .clock = std::move(table.clock),
                .timed = request.source.frames_per_second.has_value(),
                .label_name = std::move(table.label_name),
                .labels = std::move(table.labels),
                .missing = std::move(table.missing),
                .rows_left_out = table.rows_left_out,
                .notes = std::move(table.notes),
                .warnings = std::move(table.warnings)};
  check_length(series, "rows with values");
  check_size(series, series.frames.size(), series.names.size());
  series.measured =
      Eigen::MatrixXd::Map(table.values.data(), std::ssize(series.names), std::ssize(series.frames))
          .transpose();
  for (const std::int64_t frame : series.frames) {
    series.seconds.push_back(static_cast<double>(frame) /
                             request.source.frames_per_second.value_or(1));
  }
  if (!series.missing.empty()) series.warnings.push_back(describe_missing(series));
  return series;
}

}  // namespace

std::vector<Series> load_table(const Request& request) {
  std::vector<Series> all;
  for (Table& table : read_tables(request.source.url, request.table))
    all.push_back(series_of(std::move(table), request));
  return all;
}

}  // namespace topowatch
