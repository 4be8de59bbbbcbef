#include "daemon/commands/examples.hpp"

#include <initializer_list>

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

}  // namespace

// Indented by four, since the man page and the completion take two for a command or a flag.
std::string examples_of(std::string_view command) {
  std::string text = "Examples:";
  for (const auto& [purpose, words, first_step] : kExamples) {
    if (command.empty() ? first_step : words.substr(0, words.find(' ')) == command)
      text.append("\n    # ").append(purpose).append("\n    topowatch ").append(words);
  }
  return text;
}

}  // namespace topowatch
