#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analyze/study/request.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"

namespace topowatch {

class AnalyzeArguments {
 public:
  std::vector<Argument> arguments();
  // Throws std::invalid_argument for a flag that would have no effect, or for two that clash.
  void check() const;
  // The same for flags that do not fit this input.
  [[nodiscard]] Request request(const std::string& input) const;
  [[nodiscard]] const Request& given() const { return given_; }
  [[nodiscard]] int threads() const { return embed_.threads; }

  std::vector<std::string> inputs;
  bool json = false, each = false, draws = false;
  std::string report, saved_prior, csv, figures;

 private:
  std::vector<Argument> table_arguments();
  std::vector<Argument> frame_arguments();
  std::vector<Argument> sampler_arguments();
  std::vector<Argument> search_arguments();
  [[nodiscard]] Request settled() const;
  void check_input_flags(const Request& request) const;
  void check_method_flags(const Request& request) const;

  // The defaults of the optional and empty members depend on other flags.
  Request given_;
  EmbedArguments embed_{.sigmas = {}};
  std::optional<double> prior_variance_, nu_;
  std::vector<double> entropy_thresholds_;
};

// Before the analysis, which may take long. Throws std::invalid_argument for an output that would
// replace an input, another output or anything but its own kind, and std::runtime_error for one
// that cannot be written.
void check_outputs(const AnalyzeArguments& call, const std::vector<std::string>& inputs);

}  // namespace topowatch
