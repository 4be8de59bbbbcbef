#include "pipeline/monitor/monitor.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "base/clock.hpp"
#include "base/secrets.hpp"
#include "base/threads.hpp"
#include "pipeline/monitor/detector_runner.hpp"
#include "pipeline/monitor/source_reader.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/video/decoding_turn.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// Nothing can interrupt a name look-up or a dead disk. A reader stuck in one is left behind.
constexpr auto kPatienceWithReader = 700ms;
// If a source waits longer for the pool, or the decoders are crowded, only key frames are
// decoded. So when many cameras change at once, alerts are late by a few key frames at most.
constexpr auto kOverloadedWait = 1s;
constexpr auto kRateWindow = 2s;
constexpr auto kViewerPatience = 5s;

class RateMeter {
 public:
  void note(std::int64_t count, Clock::time_point now) {
    if (now - since_ < kRateWindow) return;
    rate_ = static_cast<double>(count - count_) / ((now - since_) / 1.0s);
    window_ = now - std::exchange(since_, now);
    count_ = count;
  }
  [[nodiscard]] double rate(Clock::time_point now) const {
    return now - since_ < 2 * window_ ? rate_ : 0;
  }

 private:
  Clock::time_point since_ = Clock::now();
  Clock::duration window_{};
  std::int64_t count_ = 0;
  double rate_ = 0;
};

std::string text_of(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const std::exception& error) {
    return scrub(error.what());
  }
}

}  // namespace

// Locks are taken in the order turn_mutex, mutex, the runner's own.
struct Monitor::State final : ReaderListener, std::enable_shared_from_this<State> {
  State(MonitorOptions monitor_options, ThreadPool& thread_pool, MonitorHooks monitor_hooks,
        std::string baseline)
      : options(std::move(monitor_options)),
        pool(thread_pool),
        hooks(std::move(monitor_hooks)),
        runner(options, hooks, std::move(baseline),
               [this](Clock::time_point read_at) { note_judged(read_at); }) {}

  // The reader has a thread of its own while it connects or reads a stream. Between two polls it is
  // parked, and the pool's threads read what each poll brings.
  void start_reader();  // holding `mutex`
  void read();
  void read_polled();
  void leave_reader(const std::exception_ptr& failure);
  void wake_reader();
  void post_reader();  // holding `mutex`

  // Called by the reader.
  std::function<void()> waker() override {
    return [weak = weak_from_this()] {
      if (const std::shared_ptr<State> self = weak.lock()) self->wake_reader();
    };
  }
  void on_sample(QueuedSample item) override;
  void on_packet(Packet packet, bool is_live) override;
  void wait_for_room(std::unique_lock<std::mutex>& lock);
  void on_progress(const ReaderProgress& progress) override {
    const std::scoped_lock lock(mutex);
    static_cast<ReaderProgress&>(status) = progress;
    rate.note(progress.frames_read, Clock::now());
  }
  void on_piece(RecordingPiece piece) override { runner.add_piece(std::move(piece)); }
  void tell_health(const std::function<void(SourceHealth&)>& note) override;
  void schedule();

  void take_turn();  // on a thread of the pool

  // Holding the turn.
  void process(QueuedSample item, bool overloaded);
  void note_judged(Clock::time_point read_at);
  bool teach(const DetectorRunner::Lesson& lesson);
  void announce_health();
  bool outlives(const std::exception_ptr& failure);
  void finish(const std::exception_ptr& failure);

  const MonitorOptions options;
  ThreadPool& pool;
  const MonitorHooks hooks;
  std::stop_source stop;
  SourceReader source_reader{options, *this, stop.get_token()};
  std::thread reader;

  // Held from a sample's analysis to the last of its hooks. So hooks never overlap, and no baseline
  // is handed out that holds a change which has not been reported.
  std::mutex turn_mutex;
  DetectorRunner runner;

  std::mutex mutex;
  std::condition_variable reader_wake, reader_gone;
  SampleQueue queue;
  MonitorStatus status;  // without what the health and the runner add
  SourceHealth health{options};
  RateMeter rate;
  Preview latest;
  std::exception_ptr reader_failure;
  Clock::time_point stop_requested_at, scheduled_at, viewed_until;
  bool scheduled = false;
  bool reader_done = false, reader_parked = false;
  bool reader_woken = false;  // since it last began to read
};

void Monitor::State::start_reader() {
  reader = std::thread([self = shared_from_this()] { self->read(); });
}

void Monitor::State::read() {
  std::exception_ptr failure;
  try {
    // A camera that is down at the start still has the changes that were open when last seen.
    const AddressKind kind = parse_address(options.source).kind;
    if (kind == AddressKind::stream || kind == AddressKind::device) {
      const std::scoped_lock turn(turn_mutex);
      if (!stop.stop_requested()) runner.prepare(true);
    }
    source_reader.run();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  leave_reader(failure);
}

void Monitor::State::read_polled() {
  std::unique_lock lock(mutex);
  if (stop.stop_requested()) return;
  reader_parked = reader_woken = false;
  std::thread ended = std::move(reader);
  lock.unlock();
  if (ended.joinable()) ended.join();
  std::exception_ptr failure;
  try {
    source_reader.resume();
    const std::scoped_lock starting(mutex);
    if (!source_reader.pending() && !stop.stop_requested()) return start_reader();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  leave_reader(failure);
}

void Monitor::State::leave_reader(const std::exception_ptr& failure) {
  const std::scoped_lock lock(mutex);
  reader_failure = failure;
  reader_parked = source_reader.pending();
  reader_done = !reader_parked;
  reader_gone.notify_all();
  post_reader();
  schedule();
}

void Monitor::State::wake_reader() {
  const std::scoped_lock lock(mutex);
  if (!std::exchange(reader_woken, true)) post_reader();
}

void Monitor::State::post_reader() {
  if (!reader_parked || !reader_woken || stop.stop_requested()) return;
  pool.post([self = shared_from_this()] { self->read_polled(); });
}

void Monitor::State::on_sample(QueuedSample item) {
  std::unique_lock lock(mutex);
  if (!item.live) wait_for_room(lock);
  if (item.preview) latest = item.preview;
  if (status.state == SourceState::connecting) status.state = SourceState::learning;
  item.queued_at = Clock::now();
  queue.push(std::move(item));
  schedule();
}

void Monitor::State::on_packet(Packet packet, bool is_live) {
  std::unique_lock lock(mutex);
  if (!is_live) wait_for_room(lock);
  queue.push(std::move(packet), is_live);
  schedule();
}

void Monitor::State::wait_for_room(std::unique_lock<std::mutex>& lock) {
  if (!queue.full()) return;
  reader_wake.wait(lock, [&] { return !queue.half_full() || stop.stop_requested(); });
}

void Monitor::State::tell_health(const std::function<void(SourceHealth&)>& note) {
  std::unique_lock lock(mutex);
  note(health);
  if (!health.has_news()) return;
  lock.unlock();
  const std::scoped_lock turn(turn_mutex);
  announce_health();
}

void Monitor::State::announce_health() {
  std::unique_lock lock(mutex);
  std::vector<Event::What> news = health.take_news();
  lock.unlock();
  if (stop.stop_requested() || !hooks.on_event) return;
  for (Event::What& what : news) hooks.on_event({options.name, wall_time(), std::move(what), true});
}

// One sample a job, and then to the back of the pool's line: under overload all sources get the
// same number of turns. The caller holds `mutex`, so nothing is posted once a stop is requested.
void Monitor::State::schedule() {
  if (scheduled || stop.stop_requested() || (queue.empty() && !reader_done)) return;
  scheduled = true;
  scheduled_at = Clock::now();
  pool.post([self = shared_from_this()] { self->take_turn(); });
}

void Monitor::State::take_turn() {
  const std::scoped_lock turn(turn_mutex);
  if (stop.stop_requested()) return;
  std::unique_lock lock(mutex);
  std::optional<QueuedSample> item = queue.pop(Clock::now());
  if (!queue.half_full()) reader_wake.notify_one();
  std::exception_ptr failure = item ? nullptr : reader_failure;
  const bool overloaded = runner.live() && (Clock::now() - scheduled_at > kOverloadedWait ||
                                            DecodingTurn::is_crowded());
  lock.unlock();

  try {
    item ? process(std::move(*item), overloaded) : runner.flush();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  const bool outlived = failure && outlives(failure);
  if (!item || (failure && !outlived)) return finish(failure);
  lock.lock();
  scheduled = false;
  schedule();
}

void Monitor::State::process(QueuedSample item, bool overloaded) {
  runner.process(std::move(item), overloaded, stop.get_token());
  if (stop.stop_requested()) return;
  std::unique_lock lock(mutex);
  const bool viewed = runner.live() && Clock::now() < viewed_until;
  const bool eager = runner.feed().wants_packets(viewed);
  queue.set_eager(eager);
  lock.unlock();
  if (!eager) return runner.feed().rest();
  if (auto picture = viewed ? runner.feed().live_picture() : nullptr) {
    lock.lock();
    latest = std::move(picture);
  }
}

void Monitor::State::note_judged(Clock::time_point read_at) {
  {
    const std::scoped_lock lock(mutex);
    ++status.frames_analysed;
    status.state = runner.status().watching ? SourceState::watching : SourceState::learning;
    health.note_judged(read_at);
  }
  announce_health();
}

bool Monitor::State::teach(const DetectorRunner::Lesson& lesson) {
  if (stop.stop_requested()) return false;
  runner.teach(lesson);
  return true;
}

// A failure ends a recording. For a camera it is only an outage, and the result is true.
bool Monitor::State::outlives(const std::exception_ptr& failure) {
  {
    const std::scoped_lock lock(mutex);
    if (!health.endless()) return false;
    health.lose(text_of(failure));
  }
  announce_health();
  return true;
}

void Monitor::State::finish(const std::exception_ptr& failure) {
  {
    const std::scoped_lock lock(mutex);
    status.state = failure ? SourceState::failed : SourceState::ended;
    status.failure = failure;
    if (failure) status.problem = text_of(failure);
    stop_requested_at = Clock::now();
    stop.request_stop();
  }
  reader_wake.notify_one();
  if (hooks.on_end) hooks.on_end();
}

Monitor::Monitor(MonitorOptions options, ThreadPool& pool, MonitorHooks hooks,
                 std::string baseline) {
  state_ = std::make_shared<State>(std::move(options), pool, std::move(hooks), std::move(baseline));
  const std::scoped_lock lock(state_->mutex);
  state_->start_reader();
}

Monitor::~Monitor() {
  request_stop();
  { const std::scoped_lock last_turn_is_over(state_->turn_mutex); }
  std::unique_lock lock(state_->mutex);
  const bool gone =
      state_->reader_gone.wait_until(lock, state_->stop_requested_at + kPatienceWithReader,
                                     [&] { return state_->reader_done || state_->reader_parked; });
  std::thread reader = std::move(state_->reader);
  lock.unlock();
  if (!reader.joinable()) return;
  if (gone) {
    reader.join();
  } else {
    abandon(reader);
  }
}

void Monitor::request_stop() {
  const std::scoped_lock lock(state_->mutex);
  if (state_->stop.request_stop()) state_->stop_requested_at = Clock::now();
  state_->reader_wake.notify_one();
}

MonitorStatus Monitor::status() const {
  const std::scoped_lock lock(state_->mutex);
  const Clock::time_point now = Clock::now();
  MonitorStatus status = state_->status;
  DetectorStatus detector = state_->runner.status();
  status.evidence = detector.evidence;
  status.judged = detector.judged;
  status.open = std::move(detector.open);
  if (!status.failure) status.problem = std::move(detector.problem);
  const SourceHealth& health = state_->health;
  const bool running = status.state != SourceState::ended && status.state != SourceState::failed;
  if (running && health.lost()) status.state = SourceState::lost;
  if (running && health.frozen()) status.state = SourceState::frozen;
  const bool down = status.state == SourceState::lost || status.state == SourceState::frozen;
  if (down || (running && status.problem.empty())) status.problem = health.problem();
  status.frames_dropped += state_->queue.dropped();
  const double decoding_lag = std::exchange(status.lag_seconds, 0);
  if (status.state != SourceState::lost && !state_->reader_done) {
    status.frames_per_second = state_->rate.rate(now);
    status.queued_seconds = state_->queue.lag_seconds(now);
    status.lag_seconds = decoding_lag + status.queued_seconds;
  }
  if (running) status.lag_seconds = std::max(status.lag_seconds, health.lateness_seconds());
  return status;
}

std::string Monitor::latest_jpeg() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->latest ? *state_->latest : "";
}

DetectorView Monitor::view() { return state_->runner.view(); }

void Monitor::note_viewer() {
  const std::scoped_lock lock(state_->mutex);
  state_->viewed_until = Clock::now() + kViewerPatience;
  state_->queue.set_eager(true);
}

std::string Monitor::baseline() {
  const std::scoped_lock turn(state_->turn_mutex);
  return state_->runner.baseline();
}

void Monitor::check_health(const std::function<void(const MonitorStatus&)>& inspect) {
  std::unique_lock lock(state_->mutex);
  const bool reconnect = state_->health.check(!state_->queue.empty());
  lock.unlock();
  if (reconnect) {
    state_->source_reader.hang_up();
    state_->wake_reader();
  }
  // Do not block the caller, which checks all sources. If this one is busy, the next check sends
  // its events.
  const std::unique_lock turn(state_->turn_mutex, std::try_to_lock);
  if (!turn) return;
  state_->announce_health();
  if (inspect) inspect(status());
}

bool Monitor::accept(const std::string& lesson) {
  const std::scoped_lock turn(state_->turn_mutex);
  return status().frames_analysed > 0 &&
         state_->teach([&](ChangeDetector& detector) { return detector.accept(lesson); });
}

bool Monitor::dismiss(const std::string& lesson, const std::string& key) {
  const std::scoped_lock turn(state_->turn_mutex);
  return std::ranges::count(dismissible(), key) > 0 &&
         state_->teach([&](ChangeDetector& detector) { return detector.dismiss(lesson, key); });
}

bool Monitor::forget(const std::string& lesson) {
  const std::scoped_lock turn(state_->turn_mutex);
  bool held = false;
  state_->teach([&](ChangeDetector& detector) {
    const std::string before = detector.save_baseline();
    detector.forget(lesson);
    held = detector.save_baseline() != before;
    return std::vector<Change>();
  });
  return held;
}

std::vector<std::string> Monitor::dismissible() const { return state_->runner.dismissible(); }

}  // namespace topowatch
