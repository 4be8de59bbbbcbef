#pragma once

#include <map>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "analyze/study/study.hpp"

namespace topowatch {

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
