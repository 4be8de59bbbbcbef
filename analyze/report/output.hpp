#pragma once

#include <ostream>
#include <string>

#include "analyze/study/study.hpp"

namespace topowatch {

void print_text(const Study& study, std::ostream& out);

// One changepoint record a line, with every number of the report.
void print_records(const Study& study, bool with_draws, std::ostream& out);
// For an input among many that could not be analysed.
void print_error_record(const std::string& source, const std::string& error, std::ostream& out);

// One self-contained HTML page.
std::string render_report(const Study& study);

}  // namespace topowatch
