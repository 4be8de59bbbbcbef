#include "daemon/commands/command_line.hpp"

#include <CLI/CLI.hpp>
#include <stdexcept>

#include "base/spelling.hpp"
#include "daemon/commands/examples.hpp"

namespace topowatch {
namespace {

CLI::Option* bind(CLI::App& app, const Argument& argument, bool* target) {
  return app.add_flag(argument.name, *target, argument.help);
}

CLI::Option* bind(CLI::App& app, const Argument& argument, const Argument::Reader& reader) {
  if (reader.type.empty()) {
    const auto count = [reader](std::int64_t times) { reader.read(times > 0 ? "true" : "false"); };
    return app.add_flag_function(argument.name, count, argument.help);
  }
  if (reader.repeats) {
    const auto read_all = [reader](const std::vector<std::string>& texts) {
      for (const std::string& text : texts) reader.read(text);
    };
    return app
        .add_option_function<std::vector<std::string>>(argument.name, read_all, argument.help)
        ->type_name(reader.type)
        ->allow_extra_args(false);
  }
  return app.add_option_function(argument.name, reader.read, argument.help)->type_name(reader.type);
}

template <class T>
CLI::Option* bind(CLI::App& app, const Argument& argument, T* target) {
  return app.add_option(argument.name, *target, argument.help)->capture_default_str();
}

template <class T>
CLI::Option* bind(CLI::App& app, const Argument& argument, std::optional<T>* target) {
  return app.add_option_function<T>(
      argument.name, [target](const T& value) { *target = value; }, argument.help);
}

template <class T>
CLI::Option* bind(CLI::App& app, const Argument& argument, std::vector<T>* target) {
  if (!argument.name.starts_with('-')) return app.add_option(argument.name, *target, argument.help);
  return app.add_option(argument.name, *target, argument.help)
      ->delimiter(',')
      ->allow_extra_args(false);
}

// CLI::Range lets NaN through, and prints its bounds with six decimals.
CLI::Validator within(Argument::Range range) {
  std::ostringstream bounds;
  bounds << "from " << range.least << " to " << range.most;
  const auto check = [range, bounds = bounds.str()](const std::string& text) {
    double value = 0;
    const bool fits =
        CLI::detail::lexical_cast(text, value) && value >= range.least && value <= range.most;
    return fits ? std::string() : text + " is not a number " + bounds;
  };
  return {check, bounds.str()};
}

void add_argument(CLI::App& app, const Argument& argument) {
  CLI::Option* option = std::visit(
      [&](const auto& target) { return topowatch::bind(app, argument, target); }, argument.target);
  option->required(argument.required);
  if (argument.range) option->check(within(*argument.range));
  if (!argument.choices.empty()) option->check(CLI::IsMember(argument.choices));
}

std::string suggest_flag(const CLI::App& command, const std::string& word) {
  const std::string flag = word.substr(0, word.find('='));  // the value may be a secret
  std::vector<std::string_view> names;
  for (const CLI::Option* option : command.get_options())
    names.insert(names.end(), option->get_lnames().begin(), option->get_lnames().end());
  // Without their dashes, which would make all short names look alike.
  const auto near = nearest_spelling(flag.substr(flag.starts_with("--") ? 2 : 1), names);
  return command.get_name() + " has no flag '" + flag + "'" +
         (near ? "; did you mean '--" + std::string(*near) + "'?" : "; see --help");
}

// A mistyped word goes before CLI11's own complaint, which is often only that the word is missing.
std::string complaint(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const CLI::App& command = chosen.empty() ? app : *chosen.front();
  const std::vector<std::string> unknown = command.remaining();
  if (chosen.empty() && !unknown.empty() && !unknown.front().starts_with('-')) {
    std::vector<std::string_view> names;
    for (const CLI::App* each : app.get_subcommands({})) names.emplace_back(each->get_name());
    return "unknown command '" + unknown.front() + "'; " + suggest_spelling(unknown.front(), names);
  }
  for (const std::string& word : unknown) {
    if (word.starts_with('-') && word != "-" && word != "--") return suggest_flag(command, word);
  }
  if (chosen.empty()) return "name a command, such as init or scan; --help lists them all";
  return std::string(error.what()) + "; see --help";
}

}  // namespace

void run_command_line(const std::vector<Command>& commands, int argc, char** argv) {
  CLI::App app{"Says when a scene has lastingly changed: at which frame, how sure, and what.",
               "topowatch"};
  app.set_version_flag("--version", "topowatch " TOPOWATCH_VERSION);
  app.require_subcommand(1);
  app.footer(examples_of(""));
  for (const Command& command : commands) {
    CLI::App* subcommand = app.add_subcommand(command.name, command.help)->callback(command.run);
    subcommand->footer(examples_of(command.name));
    for (const Argument& argument : command.arguments) add_argument(*subcommand, argument);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(complaint(app, error));
  }
}

}  // namespace topowatch
