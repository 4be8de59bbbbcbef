#include <cstdlib>
#include <iostream>
#include <stdexcept>

#include "base/threads.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/logging.hpp"
#include "pipeline/network/transfer.hpp"

namespace {

constexpr int kFailed = 1;
constexpr int kWrongCall = 2;

std::vector<topowatch::Command> commands() {
  using namespace topowatch;
  std::vector<Command> all{init_command(),   run_command(),     check_command(), alerts_command(),
                           report_command(), inspect_command(), scan_command(),  features_command(),
                           probe_command(),  analyze_command()};
  for (Command& action : action_commands()) all.push_back(std::move(action));
  return all;
}

int run(int argc, char** argv) {
  try {
    topowatch::set_up_logging();
    topowatch::run_command_line(commands(), argc, argv);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return 0;
  } catch (const std::invalid_argument& error) {
    topowatch::report_failure(error.what());
    return kWrongCall;
  } catch (const std::exception& error) {
    topowatch::report_failure(error.what());
    return kFailed;
  }
}

}  // namespace

int main(int argc, char** argv) {
  topowatch::hide_proxy_from_libav();
  const int status = run(argc, argv);
  if (!topowatch::any_thread_abandoned()) return status;
  std::cout.flush();
  std::_Exit(status);
}
