#include "daemon/commands/analyze_outputs.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

#include "analyze/report/summary_table.hpp"
#include "base/text.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

struct OutputFile {
  std::string flag, path;
  std::string_view start;  // of the files that this flag writes, in lower case
};

// Also of files that are yet to be written.
bool are_one_file(const std::filesystem::path& one, const std::filesystem::path& other) {
  namespace fs = std::filesystem;
  std::error_code absent;
  if (one.empty() || other.empty()) return false;
  if (fs::exists(one, absent))
    return fs::is_regular_file(one, absent) && fs::equivalent(one, other, absent);
  return fs::weakly_canonical(fs::absolute(one), absent) ==
         fs::weakly_canonical(fs::absolute(other), absent);
}

bool holds_other_data(const OutputFile& output) {
  std::error_code absent;
  if (!std::filesystem::is_regular_file(output.path, absent)) return false;
  std::string start(output.start.size(), '\0');
  std::ifstream file(output.path, std::ios::binary);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  const bool page =
      output.flag == "--report" &&
      lower_case(std::filesystem::path(output.path).extension().string()).starts_with(".htm");
  return !start.empty() && !page && lower_case(start) != output.start;
}

void check_output(const OutputFile& output, const std::vector<std::string>& inputs) {
  const std::filesystem::path file = output.path;
  const auto refuse = [&](const std::string& why) {
    throw std::invalid_argument(output.flag + ": " + output.path + " " + why +
                                "; choose another name");
  };
  for (const std::string& input : inputs) {
    if (!input.empty() && are_one_file(file, parse_address({.url = input}).target))
      refuse("is the input");
  }
  if (holds_other_data(output)) refuse("exists, and is not what " + output.flag + " writes");
  std::error_code absent;
  const std::filesystem::path folder = file.has_parent_path() ? file.parent_path() : ".";
  const std::filesystem::path& changed = std::filesystem::exists(file, absent) ? file : folder;
  if (std::filesystem::is_directory(file, absent) || access(changed.c_str(), W_OK) != 0) {
    throw std::runtime_error(output.flag + ": " + output.path +
                             " cannot be written; name a file in a " +
                             "folder that exists and that you may write to");
  }
}

}  // namespace

void check_outputs(const AnalyzeArguments& call, const std::vector<std::string>& inputs) {
  const std::array<OutputFile, 3> outputs{{{"--report", call.report, "<!doctype html"},
                                           {"--save-prior", call.saved_prior, "{"},
                                           {"--csv", call.csv, kSummaryCsvStart}}};
  for (const OutputFile& output : outputs) {
    if (output.path.empty()) continue;
    check_output(output, inputs);
    for (const OutputFile& other : std::span(outputs.data(), &output)) {
      if (!are_one_file(output.path, other.path)) continue;
      throw std::invalid_argument(other.flag + " and " + output.flag + " both name " + output.path +
                                  "; give each a file of its own");
    }
  }
  std::error_code error;
  if (!call.figures.empty() && !std::filesystem::create_directories(call.figures, error) &&
      (error || access(call.figures.c_str(), W_OK) != 0))
    throw std::runtime_error("--figures: " + call.figures +
                             " cannot be written; name a folder that you may write to");
}

}  // namespace topowatch
