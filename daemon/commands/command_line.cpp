#include "daemon/commands/command_line.hpp"

#include <CLI/CLI.hpp>
#include <initializer_list>
#include <stdexcept>
#include <string_view>

#include "base/text.hpp"

namespace topowatch {
namespace {

struct Example {
  std::string_view purpose, words;
  bool first_step = false;  // also shown by the program's own --help
};

const std::initializer_list<Example> kExamples{
    {"See what it does, on a drawn street", "scan demo:", true},
    {"Try a camera, and write topowatch.yaml", "init gate=rtsp://viewer@camera.example/stream",
     true},
    {"A test camera, with alerts on a phone", "init demo:live --ntfy https://ntfy.example/TOPIC"},
    {"The cameras of Frigate, go2rtc or a spreadsheet", "init --from cameras.csv"},
    {"One more camera", "init --add yard=rtsp://viewer@yard.example/stream"},
    {"Is each picture sharp, lit and of something?", "inspect gate.jpg yard.mp4"},
    {"Is the camera as it was commissioned?", "inspect now.jpg --reference commissioned.jpg"},
    {"A site's last 30 days, to print",
     "report --config topowatch.yaml --site north --html north.html"},
    {"Watch, and serve the page", "run --config topowatch.yaml", true},
    {"Read the configured recordings, deliver their alerts, and end",
     "run --config topowatch.yaml --once"},
    {"Try each camera and sink", "check --config topowatch.yaml --connect"},
    {"What happened at the gate in the last day", "alerts --source gate --since 1d"},
    {"Each new record, for a program", "alerts --last 0 --follow --json"},
    {"Changes that last ten seconds, with their pictures",
     "scan recording.mp4 --hold 10s --report found.html"},
    {"A recorder's folder, with a camera's settings",
     "scan archive/ --config topowatch.yaml --source gate"},
    {"A table of each frame's features", "features stack.tif --sigma 2"},
    {"The size, depth and channels of a stack", "probe stack.tif"},
    {"Date the change in a microscope's stack", "analyze stack.tif --report report.html", true},
    {"Each particle, on a stage that drifts", "analyze stack.tif --align --rois labels.tif"},
    {"Each movie of a folder, into one table", "analyze --each movies/ --csv results.csv"},
    {"Any number of changes in a table", "analyze log.csv --multi"},
    {"The camera was aimed anew on purpose", "accept gate --config topowatch.yaml"},
    {"Do not alert on that look again", "verdict ALERT false --config topowatch.yaml"},
    {"Someone is working on it", "snooze gate 2h --config topowatch.yaml"},
    {"The same for a whole site", "snooze --site north 2h --config topowatch.yaml"},
    {"No messages in working hours", "schedule gate 'mon-fri 08:00-18:00' --config topowatch.yaml"},
    {"Ignore the top left corner",
     "masks gate --ignore '[[[0, 0], [0.4, 0.1]]]' --config topowatch.yaml"},
    {"What was done to a camera, with each action's id",
     "actions --source gate --config topowatch.yaml"},
    {"Take one of those actions back", "undo ACTION --config topowatch.yaml"},
};

// The end of a command's --help; for "", of the program's own. It is indented by four, since the
// man page and the completion read a line that is indented by two as a command or a flag.
std::string examples_of(std::string_view command) {
  std::string text = "Examples:";
  for (const auto& [purpose, words, first_step] : kExamples) {
    if (command.empty() ? first_step : words.substr(0, words.find(' ')) == command)
      text.append("\n    # ").append(purpose).append("\n    topowatch ").append(words);
  }
  return text;
}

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
  if (const auto* range = std::get_if<Argument::Range>(&argument.allowed))
    option->check(within(*range));
  if (const auto* choices = std::get_if<Argument::Choices>(&argument.allowed);
      choices && !choices->empty())
    option->check(CLI::IsMember(*choices));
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

// Report a mistyped word in preference to CLI11's error, which often only says that the right word
// is missing.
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
