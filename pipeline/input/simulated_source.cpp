#include "pipeline/input/open_source.hpp"

#include <charconv>
#include <sstream>

#include "base/clock.hpp"
#include "core/bclr/simulated_frame.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

struct Simulation {
  std::int64_t quiet = 500;
  std::int64_t changed = 500;
  double frames_per_second = 25;
  std::uint64_t seed = 1;
  bool live = false;
};

template <class T>
T read_option(const std::string& key, std::string_view text, T least, T most) {
  T value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc() && end == text.end() && value >= least && value <= most) return value;
  std::ostringstream message;
  message << "simulated: '" << key << "' must be a number from " << least << " to " << most;
  throw std::invalid_argument(message.str());
}

void set_option(const std::string& setting, Simulation& simulation) {
  constexpr std::int64_t kMostFrames = 1'000'000'000'000;
  const auto equals = setting.find('=');
  const std::string key = setting.substr(0, equals);
  const std::string value = equals == std::string::npos ? "" : setting.substr(equals + 1);
  if (key == "quiet") {
    simulation.quiet = read_option<std::int64_t>(key, value, 1, kMostFrames);
  } else if (key == "changed") {
    simulation.changed = read_option<std::int64_t>(key, value, 0, kMostFrames);
  } else if (key == "fps") {
    simulation.frames_per_second = read_option(key, value, 0.001, 1e6);
  } else if (key == "seed") {
    simulation.seed = read_option<std::uint64_t>(key, value, 0, UINT64_MAX);
  } else if (setting == "live") {
    simulation.live = true;
  } else {
    throw std::invalid_argument("simulated: unknown option '" + setting +
                                "'; write simulated:?quiet=N&changed=N&fps=F&seed=N&live");
  }
}

Simulation parse_simulation(const SourceOptions& options) {
  Simulation simulation;
  simulation.frames_per_second = options.frames_per_second.value_or(simulation.frames_per_second);
  std::istringstream query(options.url.substr(options.url.find(':') + 1));
  if (query.peek() == '?') query.ignore();
  for (std::string setting; std::getline(query, setting, '&');) set_option(setting, simulation);
  return simulation;
}

class SimulatedSource final : public FrameSource {
 public:
  SimulatedSource(const Simulation& simulation, std::stop_token stop)
      : simulation_(simulation),
        stop_(std::move(stop)),
        info_{.format = "simulated", .bits = 32, .live = simulation.live} {
    if (!simulation.live) info_.expected_frames = cycle();
    info_.period_seconds = 1 / simulation.frames_per_second;
  }

  [[nodiscard]] const SourceInfo& info() const override { return info_; }

  std::optional<FrameStamp> advance() override {
    if (stop_.stop_requested() || (!info_.live && index_ + 1 == cycle())) return std::nullopt;
    const std::chrono::duration<double> due(++index_ / simulation_.frames_per_second);
    if (info_.live && !pause_for(start_ + due - Clock::now(), stop_)) {
      return std::nullopt;
    }
    return FrameStamp{.index = index_, .seconds = due.count()};
  }

  // Each frame has a seed of its own, so it does not depend on which others were read.
  void read(Image& frame) override {
    Random random(derive_seed(simulation_.seed, index_));
    simulate_frame(index_ % cycle() < simulation_.quiet ? 0 : kDarkRectangle, random, frame);
  }

 private:
  [[nodiscard]] std::int64_t cycle() const { return simulation_.quiet + simulation_.changed; }

  Simulation simulation_;
  std::stop_token stop_;
  SourceInfo info_;
  Clock::time_point start_ = Clock::now();
  std::int64_t index_ = -1;
};

}  // namespace

std::unique_ptr<FrameSource> open_simulation(const SourceOptions& options,
                                             const std::stop_token& stop) {
  if (is_demo(options.url)) return open_demo(options.url, stop);
  return std::make_unique<SimulatedSource>(parse_simulation(options), stop);
}

}  // namespace topowatch
