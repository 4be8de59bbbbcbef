#pragma once

#include <filesystem>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

namespace topowatch {

struct ChildOptions {
  std::filesystem::path program;
  std::vector<std::string> words;        // its own name first
  std::vector<std::string> environment;  // NAME=value; it gets no other
  std::filesystem::path folder;
  std::string input;
  double timeout_seconds = 30;
};

struct ChildResult {
  std::optional<int> wait_status;  // nothing if it had to be killed
  std::string output;              // the first lines of standard output and error
};

// At the time limit or a stop, kills the child with all that it started. Throws std::system_error
// if it cannot start.
ChildResult run_child(const ChildOptions& options, const std::stop_token& stop);

}  // namespace topowatch
