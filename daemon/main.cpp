#include <iostream>
#include <stdexcept>

#include "daemon/commands/commands.hpp"

namespace {

constexpr int kFailed = 1;
constexpr int kWrongCall = 2;

std::vector<topowatch::Command> commands() {
  using namespace topowatch;
  return {};
}

}  // namespace

int main(int argc, char** argv) {
  try {
    topowatch::run_command_line(commands(), argc, argv);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return 0;
  } catch (const std::invalid_argument& error) {
    std::cerr << "topowatch: " << error.what() << '\n';
    return kWrongCall;
  } catch (const std::exception& error) {
    std::cerr << "topowatch: " << error.what() << '\n';
    return kFailed;
  }
}
