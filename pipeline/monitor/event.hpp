#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "base/clock.hpp"
#include "core/detector/interface/change.hpp"
#include "pipeline/source/picture.hpp"

namespace topowatch {

struct SceneChanged {
  Change change;
  Picture before, after, marked;  // 0 x 0 where there is none
  // Makes an MP4 of the change, which can take seconds. Empty where there is none. Throws.
  std::function<std::string()> clip;
  std::string file;  // of a recording in pieces: the one that holds the change
  double file_seconds = 0;
  std::optional<WallTime> taken;  // of a watched folder: when the changed picture was written
  std::vector<OpenChange> open;   // what is open then, led by what this and the next events end
};
struct SourceLost {
  std::string reason;
  bool flapping = false;  // it stands for all outages until the link has settled
  double silent_seconds = 0;
};
struct SourceRestored {
  double outage_seconds = 0;
  double up_seconds = 0;  // since it came back
};
struct SourceFrozen {
  double still_seconds = 0;
};

// Over all of a source's connections.
struct ReaderProgress {
  std::int64_t frames_read = 0, frames_dropped = 0, frames_damaged = 0, reconnects = 0;
  std::optional<std::int64_t> expected_frames;
  double stream_seconds = 0;
  bool live = false;
  std::optional<WallTime> taken;   // as the latest frame's FrameStamp
  double lag_seconds = 0;          // by which the judging is behind the camera
  std::vector<std::string> notes;  // as SourceInfo::notes
};

struct Event {
  using What = std::variant<SceneChanged, SourceLost, SourceRestored, SourceFrozen>;

  std::string source;
  WallTime time;
  What what;
  bool live = false;  // as SourceInfo::live: reading the source again would not repeat this event
};

// Called from any thread, never two at once for one monitor. They may ask the monitor for its
// status, picture and view, and for nothing else.
struct MonitorHooks {
  std::function<void(const Event&)> on_event;
  // A live source's learnt scene: once learnt, after each change's event, and now and then.
  std::function<void(const std::string& baseline)> on_baseline;
  // The baseline that was given is damaged or does not fit the settings, so the scene is learnt
  // anew.
  std::function<void()> on_baseline_refused;
  // A recording has ended or failed, and all its events are out. Live sources never end.
  std::function<void()> on_end;
};

}  // namespace topowatch
