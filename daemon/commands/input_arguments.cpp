#include "daemon/commands/input_arguments.hpp"

namespace topowatch {

std::vector<Argument> input_arguments(SourceOptions& source, const std::vector<Argument>& others) {
  std::vector<Argument> arguments{{.name = "INPUT",
                                   .target = &source.url,
                                   .help = "A file, folder or stream, or simulated:",
                                   .required = true},
                                  {.name = "--channel",
                                   .target = &source.channel,
                                   .help = "Channel of a hyperstack, from 0",
                                   .range = {{0, 65535}}},
                                  {.name = "--fps",
                                   .target = &source.frames_per_second,
                                   .help = "Frames a second, for inputs that carry no time",
                                   .range = {{1e-6, 1e6}}}};
  arguments.insert(arguments.end(), others.begin(), others.end());
  return arguments;
}

}  // namespace topowatch
