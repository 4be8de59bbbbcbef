#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

// CLI11 costs each file that includes it ten seconds of build time, so commands describe
// themselves with these structs and only command_line.cpp sees it.

namespace topowatch {

struct Argument {
  // Takes the text itself, and throws std::invalid_argument for a wrong one.
  struct Reader {
    std::function<void(const std::string&)> read;
    std::string type;      // for the help; empty for a flag, which reads as "true" or "false"
    bool repeats = false;  // it may be given more than once, and each text is read
  };
  // A bool is a flag. Lists are comma-separated, and may be given more than once.
  using Target = std::variant<bool*, int*, std::uint64_t*, double*, std::string*,
                              std::optional<int>*, std::optional<double>*, std::vector<int>*,
                              std::vector<double>*, std::vector<std::string>*, Reader>;
  struct Range {
    double least = 0;
    double most = 0;
  };

  std::string name;  // "--name", or "NAME" for a positional one
  Target target;     // its value is the default
  std::string help;
  bool required = false;
  std::optional<Range> range;
  std::vector<std::string> choices;
};

struct Command {
  std::string name;
  std::string help;
  std::vector<Argument> arguments;
  // Keeps the targets alive. Throws std::invalid_argument for a wrong call or configuration, and
  // anything else for a failed run.
  std::function<void()> run;
};

// Runs the command that the words name. A wrong call throws std::invalid_argument.
void run_command_line(const std::vector<Command>& commands, int argc, char** argv);

}  // namespace topowatch
