#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/event.hpp"
#include "pipeline/monitor/freeze_watch.hpp"
#include "pipeline/monitor/health.hpp"
#include "pipeline/monitor/monitor_options.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "pipeline/monitor/smear_guard.hpp"

namespace topowatch {

// Called on the reader's thread.
class ReaderListener {
 public:
  virtual ~ReaderListener() = default;
  virtual void on_sample(QueuedSample item) = 0;
  virtual void on_packet(Packet packet, bool live) = 0;
  virtual void on_progress(const ReaderProgress& progress) = 0;
  virtual void on_piece(RecordingPiece piece) = 0;
  // Runs `note` on the source's health, and passes on what follows from that.
  virtual void tell_health(const std::function<void(SourceHealth&)>& note) = 0;
  // What a polled source may call from any thread, to have the reader resumed; as wake_by().
  virtual std::function<void()> waker() { return {}; }
};

// Reads one source and samples it for the detector: a recording's pieces in turn, and a camera for
// ever, with reconnections. Frame numbers and stream time go on rising from one to the next.
class SourceReader {
 public:
  using Opener =
      std::function<std::unique_ptr<FrameSource>(const SourceOptions&, const std::stop_token&)>;

  SourceReader(const MonitorOptions& options, ReaderListener& listener, std::stop_token stop,
               Opener open = open_source);

  // Returns at a recording's end, on a stop, or when pending(). Throws what makes a recording fail.
  void run();
  // Its source is polled, and needs no thread until it wakes the listener.
  [[nodiscard]] bool pending() const { return connection_.has_value(); }
  // Reads what has come, without waiting. If it is then no longer pending(), the connection has
  // ended, and run() goes on from there.
  void resume();
  // Ends the present connection, so that another is made. Safe from any thread.
  void hang_up();

 private:
  // What begins afresh with each connection or piece.
  struct Connection {
    std::unique_ptr<FrameSource> source;
    FrameStamp origin;
    ReaderProgress before;
    std::optional<std::int64_t> slot;  // of the last sample
    std::int64_t packet = 0;           // that of the last frame
    bool last_was_key = false;
    SmearGuard smear_guard;
    std::int64_t smeared_frames = 0;  // of those sampled
  };

  void read_pieces(const std::vector<std::string>& files);
  void connect();
  void attempt(const std::function<void()>& step);
  void set_up(Connection& connection);
  void read_on(Connection& connection);
  void keep_packet(const Connection& connection, Packet packet);
  void read_frame(Connection& connection, const FrameStamp& stamp);
  void count_frames(const Connection& connection, std::int64_t frames);
  // Whether the source is frozen now.
  bool watch_for_freeze(FrameSource& source, const Image& image, bool key, bool after_unseen);
  void fit_timeout(std::int64_t frames);
  Preview preview_if_due(FrameSource& source, double seconds);
  [[nodiscard]] bool endless() const { return options_.reconnect && (live_ || source_.watch); }

  const MonitorOptions& options_;
  ReaderListener& listener_;
  std::stop_token stop_;
  Opener open_;
  SourceOptions source_;
  std::mutex hang_up_mutex_;
  std::stop_source hang_up_;
  std::stop_callback<std::function<void()>> on_stop_{stop_, [this] { hang_up(); }};
  std::stop_token hung_up_;               // of the latest connection
  std::int64_t connected_at_frame_ = 0;   // and its first
  std::optional<Connection> connection_;  // to a camera, while it stands
  std::optional<Seconds> pause_;          // before the next, once one has ended

  ReaderProgress progress_;
  std::int64_t next_frame_ = 0;
  std::int64_t passed_over_ = 0;  // frames since the last that was decoded
  Clock::time_point last_frame_at_ = Clock::now();
  FreezeWatch freeze_watch_;
  std::optional<double> last_preview_seconds_;
  int samples_since_preview_ = 0;
  int failures_ = 0, refusals_ = 0;  // in a row, without a frame between them
  bool after_gap_ = false;
  bool live_ = false;
};

}  // namespace topowatch
