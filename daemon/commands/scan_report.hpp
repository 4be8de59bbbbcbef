#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "pipeline/monitor/event.hpp"

namespace topowatch {

// One HTML file that shows each change of a scan with its pictures, and needs no other. It is
// written as the scan goes, so its size costs no memory and an interrupted scan leaves what it had.
class ScanReport {
 public:
  using Facts = std::vector<std::pair<std::string, std::string>>;  // each with its label

  // Throws std::invalid_argument rather than overwrite what is no report, such as the recording.
  // Every call throws std::runtime_error if the file cannot be written.
  ScanReport(std::filesystem::path path, const std::string& source);

  // An earlier report stays as it is until one of these is called.
  void begin();
  void add(const SceneChanged& changed, const std::string& heading, const Facts& facts);
  void conclude(const std::string& conclusion, const std::vector<std::string>& notes);

 private:
  void write(const std::string& html);
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::string source_;
  std::ofstream file_;
};

}  // namespace topowatch
