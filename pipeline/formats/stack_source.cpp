#include "pipeline/formats/stack_source.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/text.hpp"
#include "pipeline/formats/readers.hpp"
#include "pipeline/source/geometry.hpp"
#include "pipeline/source/picture.hpp"

namespace topowatch {
namespace {

std::vector<std::string> channel_names(const StackInfo& stack, const Hyperstack& axes) {
  const bool planes = axes.channels > 1;
  std::vector<std::string> names = planes ? axes.channel_names : std::vector<std::string>();
  if (!planes && stack.colour) names = {"red", "green", "blue"};
  const std::int64_t count = planes ? axes.channels : stack.samples;
  names.resize(count > 1 ? count : 0);
  for (std::size_t channel = 0; channel < names.size(); ++channel) {
    if (names[channel].empty()) names[channel] = "channel " + std::to_string(channel);
  }
  return names;
}

// Numbers the labels' values on one axis from 0, and gives their count.
std::int64_t renumber(std::vector<PlaneLabel>& labels, std::int64_t PlaneLabel::*axis) {
  std::map<std::int64_t, std::int64_t> ranks;
  for (const PlaneLabel& label : labels) {
    if (label.used) ranks[label.*axis];
  }
  std::int64_t count = 0;
  for (auto& [value, rank] : ranks) rank = count++;
  for (PlaneLabel& label : labels) label.*axis = ranks[label.*axis];
  return count;
}

void swap_slices_and_times(Hyperstack& axes) {
  std::swap(axes.slices, axes.times);
  for (char& letter : axes.order) letter = letter == 'Z' ? 'T' : letter == 'T' ? 'Z' : letter;
  for (PlaneLabel& label : axes.labels) std::swap(label.slice, label.time);
  axes.seconds.clear();
}

}  // namespace

template <class Action>
void StackSource::naming_file(const Action& action) const {
  try {
    action();
  } catch (const StackError& error) {
    const std::string frame = chosen_.time < 0 ? "" : ", frame " + std::to_string(chosen_.time);
    throw InputError(path_ + frame, error.what());
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(path_ + ": " + error.what());
  }
}

StackSource::StackSource(const SourceOptions& options, std::stop_token stop, Place place)
    : path_(options.url), stop_(std::move(stop)) {
  naming_file([&] {
    const Reader* reader = reader_for(path_);
    if (reader == nullptr) throw StackError("it is not an image stack of any known format");
    stack_ = open_with(*reader, options);
    axes_ = file().axes;
    info_ = {.format = file().format,
             .bits = file().bits,
             .notes = file().notes,
             .companions = file().companions};
    choose_frames(options, place);
    choose_times(options, place);
  });
}

void StackSource::choose_frames(const SourceOptions& options, Place place) {
  if (!options.axes.empty()) axes_.rearrange(options.axes);
  if (!axes_.labels.empty()) {
    axes_.channels = renumber(axes_.labels, &PlaneLabel::channel);
    axes_.slices = renumber(axes_.labels, &PlaneLabel::slice);
    axes_.times = renumber(axes_.labels, &PlaneLabel::time);
    axes_.positions = renumber(axes_.labels, &PlaneLabel::position);
    if (axes_.times == 0) throw StackError("it holds no frame");
  }
  if (place == Place::named_time_point && !axes_.declared && axes_.slices == 1 && axes_.times > 1) {
    swap_slices_and_times(axes_);
    axes_.guess = "the planes of each file are taken for slices, since the names count time";
  } else if (place != Place::named_time_point && options.axes.empty() && axes_.times == 1 &&
             axes_.slices > 1) {
    swap_slices_and_times(axes_);  // movies are often saved with their frames labelled as slices
    axes_.guess = "it has one time point, so its " + std::to_string(axes_.times) +
                  " slices are taken for frames";
  }
  if (!axes_.guess.empty()) info_.notes.push_back(axes_.guess + "; --axes says otherwise");
  choose_channel(options);
  if (file().series == 1)
    chosen_.position = choose_among(axes_.positions, "position", options.position, info_.notes);
  if (!axes_.labels.empty()) gather_labelled_planes();
  if (axes_.slices > 1) {
    info_.notes.push_back("each frame is the maximum projection of " +
                          std::to_string(axes_.slices) + " slices");
  }
  info_.expected_frames = axes_.times;
}

void StackSource::choose_channel(SourceOptions options) {
  info_.channels = channel_names(file(), axes_);
  const std::optional<int> channel = take_channel(options, info_.channels);
  if (axes_.channels == 1 && file().colour && !channel) return;
  const std::int64_t count = std::max<std::int64_t>(std::ssize(info_.channels), 1);
  const std::int64_t index = choose_among(count, "channel", channel, info_.notes);
  if (axes_.channels > 1) {
    chosen_.channel = index;
  } else {
    sample_ = channel;
  }
}

// The projection of part of a volume would look like a change, so a first or last one that was cut
// short is left out.
void StackSource::gather_labelled_planes() {
  std::map<std::int64_t, std::vector<std::int64_t>> by_time;
  axes_.slices = 0;
  for (std::int64_t plane = 0; plane < std::ssize(axes_.labels); ++plane) {
    const PlaneLabel& label = axes_.labels[plane];
    if (!label.used || label.channel != chosen_.channel || label.position != chosen_.position)
      continue;
    by_time[label.time].push_back(plane);
    axes_.slices = std::max(axes_.slices, std::ssize(by_time[label.time]));
  }
  if (by_time.empty()) throw StackError("it holds no plane of that channel at that position");
  axes_.seconds.clear();
  for (auto& [time, planes] : by_time) {
    if (std::ssize(planes) < axes_.slices &&
        (time == by_time.begin()->first || time == by_time.rbegin()->first)) {
      info_.notes.push_back("left out " + count_of(std::ssize(planes), "slice") +
                            " of an incomplete volume");
      continue;
    }
    axes_.seconds.push_back(axes_.labels[planes.front()].seconds);
    labelled_planes_.push_back(std::move(planes));
  }
  axes_.times = std::ssize(labelled_planes_);
}

// The times that the instrument measured are preferred to the interval that it was set to, unless
// they differ only by rounding. --fps overrides both.
void StackSource::choose_times(const SourceOptions& options, Place place) {
  std::vector<double>& seconds = axes_.seconds;
  std::optional<double>& interval = axes_.seconds_per_frame;
  if (options.frames_per_second) interval = 1 / *options.frames_per_second;
  if (options.frames_per_second || std::ssize(seconds) != axes_.times || !make_timeline(seconds))
    seconds.clear();
  bool regular = interval.has_value();
  for (std::size_t i = 0; regular && i < seconds.size(); ++i) {
    regular = std::abs(seconds[i] / *interval - static_cast<double>(i)) < 0.01;
  }
  if (regular) seconds.clear();
  if (!seconds.empty()) interval = seconds.back() / static_cast<double>(axes_.times - 1);
  if (interval || axes_.times == 1) return;
  if (!axes_.declared && axes_.guess.empty())
    info_.notes.emplace_back("each of its planes is taken for a time point; --axes says otherwise");
  if (place == Place::alone) info_.notes.emplace_back(kUntimedNote);
}

std::optional<FrameStamp> StackSource::advance() {
  std::int64_t& time = chosen_.time;
  while (!stop_.stop_requested() && time + 1 < axes_.times) {
    if (file().blank_times.contains(++time)) {
      ++blank_;
      continue;
    }
    const double evenly =
        static_cast<double>(time) * interval().value_or(1 / kUntimedFramesPerSecond);
    return FrameStamp{.index = time,
                      .seconds = axes_.seconds.empty() ? evenly : axes_.seconds[time]};
  }
  return std::nullopt;
}

void StackSource::read(Image& frame) {
  const bool labelled = !labelled_planes_.empty();
  const std::int64_t slices = labelled ? std::ssize(labelled_planes_[chosen_.time]) : axes_.slices;
  naming_file([&] {
    for (PlaneLabel label = chosen_; label.slice < slices; ++label.slice) {
      const std::int64_t plane =
          labelled ? labelled_planes_[label.time][label.slice] : axes_.plane(label);
      stack_->read(plane, sample_, label.slice == 0 ? frame : slice_);
      if (label.slice > 0 && !keep_brightest(frame, slice_))
        throw StackError("its slices differ in size");
    }
  });
}

Picture StackSource::preview(int longest_side) {
  Image frame;
  read(frame);
  return stretch_to_picture(reduced_to(without_gaps(std::move(frame)), longest_side));
}

bool is_stack_file(const std::filesystem::path& path) {
  try {
    return reader_for(path) != nullptr;
  } catch (const StackError&) {
    return false;  // the next reader to try it says why it cannot be read
  }
}

}  // namespace topowatch
