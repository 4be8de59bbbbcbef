// ScanImage stores its channels fastest, then the frames of a slice, the slices and the volumes.
// Its settings are lines of MATLAB, whose names have changed with each major version.
#include <algorithm>
#include <cstdlib>
#include <initializer_list>

#include "pipeline/formats/tiff/description.hpp"

namespace topowatch {
namespace {

using SettingNames = std::initializer_list<std::string_view>;

// Of the first of these names that ends a setting's name; empty if none does.
std::string setting_in(std::string_view text, SettingNames names) {
  for (const std::string_view name : names) {
    for (const char* equals : {" = ", "="}) {
      const std::string key = std::string(name) + equals;
      const std::size_t found = text.find(key);
      if (found == std::string_view::npos) continue;
      text.remove_prefix(found + key.size());
      return std::string(text.substr(0, text.find_first_of("\r\n")));
    }
  }
  return "";
}

double real_setting(std::string_view text, SettingNames names) {
  const std::string value = setting_in(text, names);
  return value == "true" ? 1 : value.empty() ? kNoTime : std::strtod(value.c_str(), nullptr);
}

// 0 where it is absent or infinite.
std::int64_t count_setting(std::string_view text, SettingNames names) {
  const double value = real_setting(text, names);
  return value >= 1 && value < 1e9 ? static_cast<std::int64_t>(value) : 0;
}

std::string settings_of(TiffFile& file) {
  constexpr std::uint64_t kHeaderMark = 117637889, kMostBytes = 1 << 24;
  std::string text = std::string(file.tag<const char*>(TIFFTAG_SOFTWARE, "")) + '\n';
  BinaryFile& bytes = file.bytes();
  if (integer_in(bytes.text(16, 4)) == kHeaderMark)
    text += bytes.text(32, std::min(bytes.integer(24, 4), kMostBytes)) + '\n';
  return text + file.description();
}

// Names the channels of a list such as "[1;3]" by ScanImage's own numbers.
std::vector<std::string> saved_channels(std::string_view settings) {
  const std::string list = setting_in(settings, {".channelSave", ".channelsSave"});
  std::vector<std::string> names;
  for (std::size_t at = 0; (at = list.find_first_of("0123456789", at)) < list.size();) {
    const std::size_t end = list.find_first_not_of("0123456789", at);
    names.push_back("Channel " + list.substr(at, end - at));
    at = end;
  }
  if (names.empty())
    names.resize(
        std::min(count_setting(settings, {"state.acq.numberOfChannelsSave"}), kMaxChannels));
  return names;
}

struct Volume {
  std::int64_t frames = 1, flyback = 0;
  bool steady = true;  // false where a motor moves between the slices, in its own time
};

Volume volume_of(std::string_view settings, std::int64_t averaged) {
  const std::int64_t slices = count_setting(
      settings,
      {".actualNumSlices", "hStackManager.numSlices", ".stackNumSlices", ".numberOfZSlices"});
  if (slices < 2 || real_setting(settings, {"hStackManager.enable"}) == 0) return {};
  const std::int64_t per_slice =
      count_setting(settings, {".framesPerSlice", ".acqNumFrames", "state.acq.numberOfFrames"});
  const bool fast = real_setting(settings, {"hFastZ.enable", ".fastZEnable"}) == 1 ||
                    setting_in(settings, {".stackMode"}).find("fast") != std::string::npos;
  const std::int64_t frames = slices * std::max<std::int64_t>(per_slice / averaged, 1);
  if (!fast) return per_slice == 0 ? Volume{} : Volume{.frames = frames, .steady = false};
  const std::int64_t flyback =
      count_setting(settings, {".numDiscardFlybackFrames", ".fastZNumDiscardFrames"});
  const std::int64_t whole =
      count_setting(settings, {".numFramesPerVolumeWithFlyback", "hFastZ.numFramesPerVolume"});
  if (whole < slices) return {.frames = frames, .flyback = flyback};
  return {.frames = std::min(frames, whole), .flyback = whole - std::min(frames, whole)};
}

}  // namespace

std::optional<InstrumentPages> read_scanimage(TiffFile& file) {
  const std::string settings = settings_of(file);
  Hyperstack axes{.channel_names = saved_channels(settings)};
  if (axes.channel_names.empty()) return std::nullopt;
  const std::int64_t channels = std::ssize(axes.channel_names);
  const std::int64_t averaged = std::max<std::int64_t>(
      count_setting(settings, {".logAverageFactor", ".loggingAverageFactor"}), 1);
  const Volume volume = volume_of(settings, averaged);
  const std::int64_t period = volume.frames + volume.flyback;
  const double rate = real_setting(settings, {".scanFrameRate", "state.acq.frameRate"});
  if (volume.steady)
    axes.set_interval(static_cast<double>(period) * static_cast<double>(averaged) / rate, "s");
  // A long run goes on in further files, which may begin within a volume.
  const std::int64_t before =
      std::max<std::int64_t>(count_setting(file.description(), {"frameNumbers"}) - 1, 0) / averaged;
  const bool stamped = !setting_in(file.description(), {"frameTimestamps_sec"}).empty();
  for (std::int64_t page = 0; page < file.pages(); ++page) {
    const std::int64_t frame = before + page / channels;
    PlaneLabel label{.channel = page % channels,
                     .slice = frame % period,
                     .time = frame / period,
                     .used = frame % period < volume.frames};
    if (stamped && label.slice == 0) {
      file.go_to(page);
      label.seconds = real_setting(file.tag<const char*>(TIFFTAG_IMAGEDESCRIPTION, ""),
                                   {"frameTimestamps_sec"});
    }
    axes.labels.push_back(label);
  }
  return InstrumentPages{.format = "scanimage-tiff", .axes = std::move(axes)};
}

}  // namespace topowatch
