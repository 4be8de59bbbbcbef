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
  using Choices = std::vector<std::string>;

  std::string name;  // "--name", or "NAME" for a positional one
  Target target;     // its value is the default
  std::string help;
  std::variant<std::monostate, Range, Choices> allowed;
  bool required = false;
};

inline Argument required(Argument argument) {
  argument.required = true;
  return argument;
}
inline Argument::Range in_range(double least, double most) { return {least, most}; }
template <class Names = std::initializer_list<const char*>>
Argument::Choices one_of(const Names& names) {
  return {names.begin(), names.end()};
}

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

Command init_command();
Command run_command();
Command check_command();
Command inspect_command();
Command report_command();
Command scan_command();
Command analyze_command();
Command features_command();
Command probe_command();
Command alerts_command();
// They call the API of a running daemon.
std::vector<Command> action_commands();

}  // namespace topowatch
