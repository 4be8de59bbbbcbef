#include "pipeline/formats/stack/stack.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/text.hpp"

namespace topowatch {
namespace {

std::int64_t Hyperstack::*size_of(char letter) {
  if (letter == 'C') return &Hyperstack::channels;
  if (letter == 'Z') return &Hyperstack::slices;
  return letter == 'P' ? &Hyperstack::positions : &Hyperstack::times;
}

// All sizes but one must be given; that one takes the planes that are left.
std::optional<std::vector<Axis>> share_planes(std::vector<Axis> axes, std::int64_t planes) {
  Axis* open = nullptr;
  for (Axis& axis : axes) {
    if (axis.size == 0 ? open != nullptr : planes % axis.size != 0) return std::nullopt;
    if (axis.size == 0) open = &axis;
    planes /= std::max<std::int64_t>(axis.size, 1);
  }
  if (open != nullptr) open->size = std::exchange(planes, 1);
  return planes == 1 ? std::optional(axes) : std::nullopt;
}

}  // namespace

std::optional<double> seconds_in(std::string_view unit) {
  static const std::map<std::string, double> units{
      {"ps", 1e-12},         {"ns", 1e-9},  {"nanosecond", 1e-9},
      {"\u00B5s", 1e-6},     {"us", 1e-6},  {"microsecond", 1e-6},
      {"\u03BCs", 1e-6},     {"ms", 1e-3},  {"msec", 1e-3},
      {"millisecond", 1e-3}, {"s", 1},      {"sec", 1},
      {"second", 1},         {"min", 60},   {"minute", 60},
      {"h", 3600},           {"hr", 3600},  {"hour", 3600},
      {"d", 86400},          {"day", 86400}};
  // "seconds since 1970" is CF's, and "[m_s]" Berkeley EMD's.
  std::string name = lower_case(unit.substr(0, unit.find(" since ")));
  std::erase_if(name, [](char c) { return c == '[' || c == ']' || c == '_' || c == ' '; });
  if (name.size() > 2 && name.ends_with('s') && !units.contains(name)) name.pop_back();
  return units.contains(name) ? std::optional(units.at(name)) : std::nullopt;
}

bool make_timeline(std::vector<double>& seconds) {
  std::vector<std::size_t> known;
  for (std::size_t i = 0; i < seconds.size(); ++i) {
    if (!(std::abs(seconds[i]) < 1e15)) continue;
    if (!known.empty() && seconds[i] < seconds[known.back()]) return false;
    if (known.empty() || seconds[i] > seconds[known.back()]) known.push_back(i);
  }
  if (known.size() < 2) return false;
  std::vector<double> timeline;
  timeline.reserve(seconds.size());
  for (std::size_t i = 0, span = 0; i < seconds.size(); ++i) {
    if (span + 2 < known.size() && i == known[span + 1]) ++span;
    const std::size_t from = known[span], to = known[span + 1];
    const double share =
        (static_cast<double>(i) - static_cast<double>(from)) / static_cast<double>(to - from);
    timeline.push_back(seconds[from] - seconds[known[0]] + share * (seconds[to] - seconds[from]));
  }
  for (std::size_t i = 0; i < seconds.size(); ++i) seconds[i] = timeline[i] - timeline[0];
  return true;
}

Hyperstack Hyperstack::of(std::span<const Axis> axes) {
  Hyperstack stack{.order = ""};
  for (const Axis& axis : axes) {
    if (axis.size == 1) continue;
    std::int64_t& size = stack.*size_of(axis.letter);
    if (size != 1) throw StackError("it has two axes of one kind; name them with --axes");
    size = axis.size;
    stack.order.insert(0, 1, axis.letter);
  }
  stack.check();
  return stack;
}

std::int64_t Hyperstack::plane(const PlaneLabel& label) const {
  std::int64_t index = 0;
  for (auto axis = order.rbegin(); axis != order.rend(); ++axis) {
    if (*axis == 'C') index = index * channels + label.channel;
    if (*axis == 'Z') index = index * slices + label.slice;
    if (*axis == 'T') index = index * times + label.time;
    if (*axis == 'P') index = index * positions + label.position;
  }
  return index;
}

void Hyperstack::check() const {
  const std::string claim = "its header claims " + std::to_string(channels) + " channels, " +
                            std::to_string(slices) + " slices and " + std::to_string(times) +
                            " time points";
  if (std::min({channels, slices, times, positions}) < 1) {
    throw StackError(claim + ", so it holds no frame");
  }
  if (channels > kMaxChannels || slices > kMaxPlanes / channels / times / positions) {
    throw StackError(claim + "; the limits are 65,536 channels and 2,147,483,647 planes");
  }
}

void Hyperstack::set_interval(double interval, std::string_view unit) {
  const double length = interval * seconds_in(unit).value_or(0);
  if (length > 1e-15 && length < 1e12) seconds_per_frame = length;
}

void Hyperstack::rearrange(const std::string& letters) {
  std::vector<Axis> wanted = parse_axes(letters);
  std::erase_if(wanted, [](const Axis& axis) {
    return axis.letter == 'Y' || axis.letter == 'X' || axis.letter == 'S';
  });
  const std::int64_t count = labels.empty() ? planes() : std::ssize(labels);
  std::vector<std::int64_t> sizes;
  for (auto letter = order.rbegin(); letter != order.rend() && labels.empty(); ++letter) {
    if (this->*size_of(*letter) > 1) sizes.push_back(this->*size_of(*letter));
  }
  auto axes = name_axes(wanted, sizes);
  if (!axes) axes = share_planes(wanted, count);
  if (!axes) {
    throw std::invalid_argument("--axes " + letters + " does not fit its " +
                                (sizes.size() > 1 ? describe_shape(sizes) : std::to_string(count)) +
                                " planes; give every size but one, as in TZ5C2YX");
  }
  Hyperstack stack = of(*axes);
  if (stack.channels == channels) stack.channel_names = channel_names;
  if (stack.times == times && labels.empty()) {
    stack.seconds_per_frame = seconds_per_frame;
    stack.seconds = seconds;
  }
  *this = std::move(stack);
}

std::vector<Axis> parse_axes(const std::string& letters) {
  constexpr std::string_view kLetters = "TZCPYXS", kLower = "tzcpyxs";
  std::vector<Axis> axes;
  for (const char letter : letters) {
    if (is_digit(letter) && !axes.empty() && axes.back().size < kMaxPlanes) {
      axes.back().size = 10 * axes.back().size + (letter - '0');
    } else if (const auto known = kLower.find(lower_case(letter)); known < kLower.size()) {
      axes.push_back({.letter = kLetters[known]});
    } else {
      throw std::invalid_argument(
          "--axes takes the letters T (time), Z (slice), C (channel), P (position), Y, X and S "
          "(colour), slowest first, as in TZYX");
    }
  }
  return axes;
}

std::optional<std::vector<Axis>> name_axes(std::span<const Axis> axes,
                                           std::span<const std::int64_t> sizes) {
  const bool all = axes.size() == sizes.size();
  std::vector<Axis> named;
  for (const std::int64_t size : sizes) {
    named.push_back({.size = size});
    if (size == 1 && !all) continue;
    if (axes.empty() || (axes[0].size != 0 && axes[0].size != size)) return std::nullopt;
    named.back().letter = axes[0].letter;
    axes = axes.subspan(1);
  }
  return axes.empty() ? std::optional(named) : std::nullopt;
}

std::string describe_shape(std::span<const std::int64_t> sizes) {
  std::string text;
  for (const std::int64_t size : sizes) text += (text.empty() ? "" : " x ") + std::to_string(size);
  return text;
}

}  // namespace topowatch
