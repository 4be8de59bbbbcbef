#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>

#include "base/clock.hpp"
#include "pipeline/video/live_pace.hpp"
#include "pipeline/video/media_input.hpp"

namespace topowatch {

// The packets of an input's video stream. Every call ends on a stop or a time-out.
class Demuxer {
 public:
  // Throws InputError.
  Demuxer(SourceOptions options, Address address, std::stop_token stop);

  // False at the end, or after a stop. An endless camera's timestamps are repaired. Throws
  // InputError. It was first `asked` for then.
  bool read(AVPacket& packet, Clock::time_point asked);
  // As MediaInput's.
  void wake_by(const std::function<void()>& wake) { input_.wake_by(wake); }
  bool ready() { return input_.ready(); }
  // Starts the time-out afresh. Packets alone do not: a camera may send only undecodable ones.
  void note_progress() { input_.note_progress(); }

  [[nodiscard]] const AVStream& stream() const { return *input_.format().streams[stream_index_]; }
  [[nodiscard]] const AVInputFormat& container() const { return input_.container(); }
  [[nodiscard]] bool live() const { return pace_.has_value(); }
  [[nodiscard]] double period_seconds() const;  // as in SourceInfo
  [[nodiscard]] bool carries_time() const;
  [[nodiscard]] double frames_per_second() const;  // nominal; 0 when unknown
  [[nodiscard]] double duration_seconds() const { return input_.duration_seconds(); }
  [[nodiscard]] bool cut_short() const;  // valid at the end

  [[noreturn]] void fail(const std::string& why) const { input_.fail(why); }

 private:
  void choose_stream();
  void note_arrival(AVPacket& packet, Clock::time_point asked);
  void realign_with_index(AVPacket& packet);
  [[nodiscard]] bool holds_stills() const;

  const bool endless_;
  const double every_seconds_;
  const AddressKind kind_;
  MediaInput input_;
  std::optional<LivePace> pace_;  // if it is live
  int stream_index_ = 0;
  std::int64_t lost_ticks_ = 0;
  bool last_packet_cut_ = false;
};

}  // namespace topowatch
