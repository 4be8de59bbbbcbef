#pragma once

#include <chrono>
#include <deque>
#include <optional>
#include <string>

#include "base/clock.hpp"
#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/demuxer.hpp"
#include "pipeline/video/frame_timing.hpp"
#include "pipeline/video/libav_log.hpp"
#include "pipeline/video/live_pace.hpp"
#include "pipeline/video/packet_queue.hpp"
#include "pipeline/video/packet_tap.hpp"
#include "pipeline/video/skimmer.hpp"

namespace topowatch {

// Turns a demuxer's packets into numbered, timed frames, on the calling thread alone.
class Decoder {
 public:
  // `messages` must be listened to during every call.
  Decoder(Demuxer& demuxer, const SourceOptions& options, const LibavMessages& messages);

  // The next sound frame; nothing at the end, or while pending(). Throws InputError.
  std::optional<FrameStamp> next();
  [[nodiscard]] bool pending() const { return asked_.has_value(); }  // as FrameSource's
  void thin_to(double frames_per_second) { wanted_rate_ = frames_per_second; }
  // As FrameSource's. Call skim() between the first frame and the second.
  void skim(const SkimOptions& options);
  void decode_to_next_key() { skimmer_.decode_up_to_restart(); }
  [[nodiscard]] double nominal_period() const { return period_; }
  [[nodiscard]] const AVFrame& frame() const { return *frame_; }

  [[nodiscard]] std::int64_t frames_seen() const { return next_index_; }
  [[nodiscard]] std::int64_t damaged_frames() const { return damaged_; }
  [[nodiscard]] bool lacks_key_frame() const { return !joined_ && packets_unjoined_ > 0; }
  [[nodiscard]] Overload overload() const { return {dropped_, lag_.seconds()}; }

 private:
  void open_codec();
  [[noreturn]] void refuse_size(const std::string& size) const;
  void feed();
  [[nodiscard]] bool defers_key() const;
  bool reads_first();
  void rest_codec();
  void wake_codec();
  void read_packet();
  bool may_begin_with(const AVPacket& packet);
  [[nodiscard]] bool is_built_on_grey() const;
  bool keeps_up(const AVPacket& packet, Clock::time_point asked);
  void spare_work(QueuedPacket& packet);
  void enqueue(QueuedPacket packet, bool shed);
  Skimmer::Decision decide(const QueuedPacket& packet, const Packet& kept);
  void fit_halvings();
  [[nodiscard]] std::optional<double> shown_seconds(const QueuedPacket& packet) const;
  [[nodiscard]] bool slot_is_filled(double seconds) const;
  void send(QueuedPacket& packet);
  [[nodiscard]] std::optional<double> seconds_of(std::int64_t timestamp) const;
  [[nodiscard]] std::optional<double> packet_seconds(const AVPacket& packet) const;
  std::optional<FrameStamp> stamp_frame();
  int count_frames(const FrameCounter::Count& count, std::optional<double> timestamp);
  [[nodiscard]] double longest_step() const;
  bool is_sound();

  Demuxer& demuxer_;
  const LibavMessages& messages_;
  const bool live_;
  const bool economy_;
  const bool own_rate_;  // the user gave the rate of an input that carries no time
  const double period_;
  Owned<AVCodecContext> codec_;
  PacketQueue queue_;
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  FrameCounter counter_;
  StreamClock clock_;
  DecodingLag lag_;
  PacketTap tap_;
  Skimmer skimmer_;
  std::int64_t packets_read_ = 0;
  std::int64_t restart_serial_ = 0;  // of the last restart that was decoded
  int longest_side_ = 0;             // that is wanted of a frame
  int halvings_ = 0;
  int packets_unjoined_ = 0;  // that came before the first key frame
  bool joined_ = false;
  bool holding_ = false;  // the skimmer keeps packets waiting in the queue
  bool shedding_ = false;
  int catching_up_ = 0;                       // the number of waiting packets that fell due at once
  PacketBytes last_restart_;                  // if the codec has had no packet since
  bool rested_ = false;                       // the codec was flushed, and needs that packet again
  std::optional<Clock::time_point> key_due_;  // since when a key frame has waited to be decoded
  std::optional<Clock::time_point> asked_;    // when a packet that is not ready was asked for
  Clock::time_point opened_ = Clock::now(), last_packet_ = opened_, last_frame_ = opened_;
  std::optional<double> newest_seconds_;
  double wanted_rate_ = 0;
  std::deque<double> recent_seconds_;  // of the packets last sent to be decoded in any case
  std::int64_t next_index_ = 0, damaged_ = 0, dropped_ = 0;
  std::int64_t errors_seen_ = 0;
  std::int64_t newest_serial_ = 0;  // of the frames given so far
  int wary_frames_ = 0;  // for how much longer a hole in the timestamps is put down to damage
  int flawed_run_ = 0;
  int refused_run_ = 0;
  int losses_ = 0;
  bool interlaced_ = false;
  bool ended_ = false;     // the demuxer has no more packets
  bool draining_ = false;  // and the codec has had them all
};

}  // namespace topowatch
