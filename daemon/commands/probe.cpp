#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <memory>

#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"
#include "daemon/json.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

// A stream has no end to count up to.
constexpr std::int64_t kLiveFrames = 25;

struct ProbeCall {
  SourceOptions source;
  bool json = false;
};

// Whole numbers print as such; a frame with no finite pixel has no range.
Json pixel_value(float value) {
  if (!std::isfinite(value)) return nullptr;
  if (value == std::trunc(value) && std::abs(value) < 1e15) return static_cast<std::int64_t>(value);
  return value;
}

std::pair<float, float> range_of(const Image& frame) {
  std::pair range(HUGE_VALF, -HUGE_VALF);
  for (const float pixel : frame.pixels) {
    if (std::isfinite(pixel)) range = {std::min(range.first, pixel), std::max(range.second, pixel)};
  }
  return range;
}

Json probe(FrameSource& source) {
  std::optional<FrameStamp> last = source.advance();
  if (!last) throw InputError("the input holds no frame that can be read");
  const FrameStamp first_stamp = *last;
  Image first;
  source.read(first);
  const int bits = source.info().bits;
  const bool live = source.info().live;
  std::int64_t frames = 1;
  for (; !live || frames < kLiveFrames; ++frames) {
    const std::optional<FrameStamp> stamp = source.advance();
    if (!stamp) break;
    last = stamp;
  }
  const auto [least, most] = range_of(first);
  // Rounded, so that a rate of 30 is not given as 30.000000000000004.
  const double rate =
      std::stod(fmt::format("{:.12g}", static_cast<double>(last->index - first_stamp.index) /
                                           (last->seconds - first_stamp.seconds)));
  return {{"format", source.info().format},
          {"live", live},
          {"frames", live ? Json() : Json(frames)},
          {"damaged_frames", source.damaged_frames()},
          {"frames_per_second", std::isfinite(rate) ? Json(rate) : Json()},
          {"width", first.width},
          {"height", first.height},
          {"bits", bits},
          {"first_frame_min", pixel_value(least)},
          {"first_frame_max", pixel_value(most)},
          {"channels", source.info().channels},
          {"notes", source.info().notes}};
}

void print_table(const Json& facts) {
  for (const auto& [name, value] : facts.items()) {
    if (value.empty()) continue;
    std::cout << std::left << std::setw(19) << name;
    if (value.is_number_float()) {
      std::cout << value.get<double>() << '\n';
    } else {
      std::cout << (value.is_string() ? value.get<std::string>() : json_line(value)) << '\n';
    }
  }
}

}  // namespace

Command probe_command() {
  const auto call = std::make_shared<ProbeCall>();
  return {.name = "probe",
          .help = "Say how an input is read: frames, size, depth, range and channels",
          .arguments =
              input_arguments(call->source, {{"--json", &call->json, "Print one JSON object"}}),
          .run = [call] {
            unpipe_array(call->source.url);
            const Json facts = probe(*open_source(call->source));
            if (call->json) {
              std::cout << json_line(facts) << '\n';
            } else {
              print_table(facts);
            }
          }};
}

}  // namespace topowatch
