#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "core/image.hpp"
#include "pipeline/source/packet.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

// An input that cannot be read. The message names it, the cause and the cure, and holds no secret.
struct InputError : std::runtime_error {
  explicit InputError(const std::string& message)
      : std::runtime_error(message), problem_first(message) {}
  InputError(const std::string& input, const std::string& problem)
      : std::runtime_error(input + ": " + problem), problem_first(problem + " (" + input + ")") {}

  // For an alert, whose reader knows the camera by its name and first needs to know what happened.
  std::string problem_first;
};

// Cameras lock an address out after a few of these, so it must not be tried again at once.
struct LoginRefused : InputError {
  using InputError::InputError;
};

// Larger frames are refused before anything is allocated for them.
inline constexpr std::int64_t kMaxFramePixels = std::int64_t{1} << 27;

struct SourceInfo {
  std::string format;
  int bits = 8;
  bool live = false;                            // frames do not wait for their reader
  std::optional<std::int64_t> expected_frames;  // from the header; for progress only
  std::vector<std::string> channels;            // of a hyperstack
  std::vector<std::string> notes;       // choices that the reader made, for the user; they may grow
  std::vector<std::string> companions;  // other files of its folder that it also reads
  // Of a live source or a watched folder: the longest usual wait for a picture, as known so far.
  std::optional<double> period_seconds;
};

struct FrameStamp {
  std::int64_t index = 0;         // from 0, counting skipped and damaged frames
  double seconds = 0;             // stream time from the first frame; never falls
  bool key = true;                // it was coded by itself, not as a difference from others
  int losses = 0;                 // of data that it may be built on, since the last whole key frame
  std::int64_t packet = -1;       // as Packet::serial, where it has one
  std::optional<WallTime> taken;  // of a watched folder: when the frame's file was written
};

// What a live source sheds when even decoding cannot keep up.
struct Overload {
  std::int64_t dropped_frames = 0;
  double lag_seconds = 0;
};

// To sample at a rate is to take the first frame of each slot.
inline std::int64_t sampling_slot(double seconds, double frames_per_second) {
  constexpr double kRounding = 1e-4;  // of timestamps that lie on a slot's very edge
  return static_cast<std::int64_t>(std::floor(seconds * frames_per_second + kRounding));
}

// Advancing and converting are separate steps, so that a frame nobody looks at costs little.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  [[nodiscard]] virtual const SourceInfo& info() const = 0;
  // Nothing at the end, or once a stop was requested. Throws InputError.
  virtual std::optional<FrameStamp> advance() = 0;
  // Lets a source that is polled do without a thread. Where advance() would wait for the next poll,
  // it then gives nothing and is pending(), until `wake` is called from another thread.
  virtual void wake_by(const std::function<void()>& /*wake*/) {}
  [[nodiscard]] virtual bool pending() const { return false; }
  // Only the first frame of each sampling slot is wanted, so advance() may pass over others.
  virtual void thin_to(double /*frames_per_second*/) {}
  // Call before the first advance(). A video then hands on its packets, and passes over most frames
  // but its key frames. read() may no longer give the full size.
  virtual void skim(const SkimOptions& /*options*/) {}
  virtual void decode_to_next_key() {}
  // The current frame: upright, one channel, full size, in the source's own units.
  virtual void read(Image& frame) = 0;
  // The same, area-averaged so that neither side exceeds `longest_side`; 0 is the full size.
  // Video is brought to the full range of its depth, so that black is 0.
  virtual void read_reduced(Image& frame, int longest_side);
  // Its colour, at half of those sides and as Sample has it. A grey source leaves both empty.
  virtual void read_chroma(Image& /*cb*/, Image& /*cr*/, int /*longest_side*/) {}
  virtual Picture preview(int longest_side);
  [[nodiscard]] virtual std::int64_t damaged_frames() const { return 0; }
  [[nodiscard]] virtual Overload overload() const { return {}; }
};

}  // namespace topowatch
