#pragma once

#include "daemon/commands/command_line.hpp"

namespace topowatch {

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
