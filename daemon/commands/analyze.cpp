#include <unistd.h>

#include <filesystem>
#include <iostream>
#include <memory>

#include "daemon/analysis/look_back.hpp"
#include "daemon/analysis/output.hpp"
#include "daemon/analysis/wording.hpp"
#include "daemon/commands/analyze_arguments.hpp"
#include "daemon/commands/commands.hpp"
#include "pipeline/text/prior_file.hpp"
#include "pipeline/text/text_file.hpp"

namespace topowatch {
namespace {

// Before the analysis, which may take long.
void check_output(const std::string& flag, const std::filesystem::path& file,
                  const std::string& input) {
  if (file.empty()) return;
  std::error_code absent;
  if (std::filesystem::equivalent(file, input, absent)) {
    throw std::invalid_argument(flag + ": " + file.string() + " is the input; choose another name");
  }
  const std::filesystem::path folder = file.has_parent_path() ? file.parent_path() : ".";
  const std::filesystem::path& changed = std::filesystem::exists(file, absent) ? file : folder;
  if (std::filesystem::is_directory(file, absent) || access(changed.c_str(), W_OK) != 0) {
    throw std::runtime_error(flag + ": " + file.string() + " cannot be written; name a file in a " +
                             "folder that exists and that you may write to");
  }
}

// Standard output holds only records, and whoever reads the terminal should hear this too.
void print_cautions(const Study& study) {
  const auto say = [](const std::string& sentence) {
    std::cerr << "topowatch: " << sentence << '\n';
  };
  if (!study.request.table_input) {
    for (const std::string& note : study.series.notes) say(note);
  }
  for (const std::string& warning : study.series.warnings) say(warning);
  if (study.findings.empty()) say(summarise(study));
  for (const Finding& finding : study.findings) {
    if (!finding.significant) say(summarise(study, finding));
    for (const std::string& warning : warn_of(study, finding)) say(warning);
  }
}

void analyze(const AnalyzeArguments& call) {
  const Request request = call.request();
  check_output("--report", call.report, request.source.url);
  check_output("--save-prior", call.saved_prior, request.source.url);

  Study study = conduct_study(request);
  if (call.json || !call.report.empty()) look_back(study);
  if (call.json) {
    print_records(study, std::cout);
    print_cautions(study);
  } else {
    print_text(study, std::cout);
  }
  if (!call.report.empty()) write_text_file(call.report, render_report(study));
  if (!call.saved_prior.empty()) {
    save_prior(call.saved_prior, study.series.names,
               data_driven_prior(study.findings.front().analysis.beta_draws));
  }
  if (!study.series.failure.empty()) throw InputError(study.series.failure);
}

}  // namespace

Command analyze_command() {
  const auto call = std::make_shared<AnalyzeArguments>();
  return {.name = "analyze",
          .help = "Find the changes in a whole video, stack or table by the paper's method",
          .arguments = call->arguments(),
          .run = [call] { analyze(*call); }};
}

}  // namespace topowatch
