#include "pipeline/monitor/source_reader.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// The view's changes are held for 3.5 s, so one that is seen this late is reported hardly later.
constexpr double kQuietGapSeconds = 4;
// Rare key frames are waited for up to a minute, since decoding all frames takes far more work.
constexpr double kLongestGapSeconds = 64;
constexpr double kSamplesPerHold = 6;  // that a detector needs
// A fast source's change can be reported within a second, and should have its picture by then.
constexpr int kPreviewSamples = 8;
constexpr Seconds kFirstRetry = 250ms;
constexpr Seconds kLongestRetry = 10s;
// Many cameras lock an address out for half an hour after five refused logins.
constexpr Seconds kFirstLoginRetry = 30s;
constexpr Seconds kLongestLoginRetry = 30min;
constexpr double kLongestFittedTimeout = 600;
constexpr std::size_t kMostPieceNotes = 20;

// How far apart the frames that are decoded may lie; 0 where all must be.
SkimOptions gaps_for(const MonitorOptions& options) {
  const DetectorOptions& detector = options.detector;
  if (!options.key_frames || detector.profile != Profile::camera ||
      detector.frames_per_second <= 0) {
    return {};
  }
  // A gap must be shorter than the hold, and must not delay an alert for a time-out or a freeze.
  const double hold = detector.hold_seconds.value_or(kLongestGapSeconds);
  double gap = std::min({kQuietGapSeconds, hold, options.source.timeout_seconds + 2});
  if (options.frozen_seconds > 0) gap = std::min(gap, options.frozen_seconds / 3);
  return {
      .longest_gap_seconds = gap < kQuietGapSeconds ? gap : std::min(hold, kLongestGapSeconds),
      .usual_gap_seconds = std::min(gap, std::max(hold / kSamplesPerHold, kQuietGapSeconds / 2))};
}

// Jittered, so that cameras which failed together do not all reconnect at the same moment.
Seconds retry_delay(int failures) {
  thread_local std::minstd_rand random(std::random_device{}());
  const Seconds longest = std::min(kLongestRetry, kFirstRetry * std::exp2(std::min(failures, 16)));
  return longest * std::uniform_real_distribution(0.5, 1.0)(random);
}

}  // namespace

SourceReader::SourceReader(const MonitorOptions& options, ReaderListener& listener,
                           std::stop_token stop, Opener open)
    : options_(options),
      listener_(listener),
      stop_(std::move(stop)),
      open_(std::move(open)),
      source_(options.source) {
  source_.endless = options.reconnect;
}

void SourceReader::run() {
  if (!pause_) {
    if (const auto files = list_pieces(source_); !files.empty()) return read_pieces(files);
    const AddressKind kind = parse_address(source_).kind;
    live_ = kind == AddressKind::stream || kind == AddressKind::device;  // until it is open
  }
  while (!pending() && (!pause_ || (endless() && pause_for(*pause_, stop_)))) {
    attempt([this] { connect(); });
  }
}

void SourceReader::resume() {
  attempt([this] { read_on(connection_.value()); });
}

void SourceReader::hang_up() {
  const std::scoped_lock lock(hang_up_mutex_);
  hang_up_.request_stop();
}

// A piece that cannot be read, such as the one being recorded, is skipped.
void SourceReader::read_pieces(const std::vector<std::string>& files) {
  FrameStamp origin;
  for (const std::string& file : files) {
    if (stop_.stop_requested()) return;
    listener_.on_piece({file, origin});
    source_.url = file;
    std::int64_t listed = 0;
    try {
      Connection connection{.source = open_(source_, stop_), .origin = origin};
      listed = connection.source->info().expected_frames.value_or(0);
      if (next_frame_ == 0 && listed > 0) progress_.expected_frames = listed * std::ssize(files);
      set_up(connection);
      read_on(connection);
    } catch (const InputError& error) {
      if (next_frame_ == 0 && &file == &files.back()) throw;
      if (progress_.notes.size() < kMostPieceNotes) progress_.notes.emplace_back(error.what());
      listener_.on_progress(progress_);
      after_gap_ = next_frame_ > 0;
      listed = 0;
    }
    const std::int64_t seen = next_frame_ - origin.index;
    const double period = seen > 1 ? (progress_.stream_seconds - origin.seconds) / (seen - 1.0)
                                   : 1 / source_.frames_per_second.value_or(1);
    // The header's count is used if plausible, since the last few frames may not have been decoded.
    const std::int64_t frames = listed > seen && listed < seen * 1.5 ? listed : seen;
    origin = {.index = next_frame_ = origin.index + frames,
              .seconds = origin.seconds + frames * period};
  }
}

// Unless the step leaves its source pending, the connection is over.
void SourceReader::attempt(const std::function<void()>& step) {
  std::string failure;
  Seconds pause{};
  try {
    step();
    if (connection_.value().source->pending()) return;
    connection_.reset();
    failure = "the stream ended; check the camera's power and the network";
  } catch (const LoginRefused& error) {
    connection_.reset();
    if (!endless()) throw;
    failure = error.problem_first;
    pause = std::min(kLongestLoginRetry, kFirstLoginRetry * std::pow(4, refusals_++));
  } catch (const InputError& error) {
    connection_.reset();
    // A folder that was read from cannot be opened again, since all of it would be read again.
    if (!endless() || (source_.watch && next_frame_ > 0)) throw;
    failure = error.problem_first;
  } catch (const std::exception& error) {
    connection_.reset();
    if (!endless() || source_.watch) throw;
    failure = error.what();
  }
  if (endless() && !hung_up_.stop_requested()) {
    if (std::string shortage = descriptor_shortage(); !shortage.empty()) failure = shortage;
    fit_timeout(next_frame_ - connected_at_frame_);
    freeze_watch_ = {};
    listener_.tell_health([&](SourceHealth& health) { health.note_failure(failure); });
  }
  pause_ = std::max(pause, retry_delay(failures_++));
}

// A stream that gives one picture and then times out may simply be slower than its time-out.
void SourceReader::fit_timeout(std::int64_t frames) {
  const double given = options_.source.timeout_seconds;
  double& timeout = source_.timeout_seconds;
  if (frames == 1 && Clock::now() - last_frame_at_ >= Seconds(timeout)) {
    timeout = std::max(given, std::min(2 * timeout, kLongestFittedTimeout));
  }
}

void SourceReader::connect() {
  std::unique_lock lock(hang_up_mutex_);
  if (!stop_.stop_requested()) hang_up_ = {};
  hung_up_ = hang_up_.get_token();
  lock.unlock();
  connected_at_frame_ = next_frame_;

  if (endless() && !descriptor_shortage().empty()) throw InputError(descriptor_shortage());
  listener_.tell_health([&](SourceHealth& health) { health.note_connecting(endless()); });
  Connection& connection = connection_.emplace(Connection{.source = open_(source_, hung_up_)});
  FrameSource& source = *connection.source;
  // A camera that restarts may answer with a placeholder file. It is still a camera.
  if (next_frame_ == 0) live_ = source.info().live;
  listener_.tell_health([&](SourceHealth& health) { health.note_connected(endless()); });
  progress_.expected_frames = source.info().expected_frames;
  if (pause_) ++progress_.reconnects;

  next_frame_ += std::exchange(passed_over_, 0);
  connection.origin.index = next_frame_;
  if (next_frame_ > 0) {
    after_gap_ = true;
    const Seconds outage = Clock::now() - last_frame_at_;
    connection.origin.seconds = progress_.stream_seconds + outage.count();
  }
  if (endless()) source.wake_by(listener_.waker());
  set_up(connection);
  read_on(connection);
}

void SourceReader::set_up(Connection& connection) {
  connection.before = progress_;
  connection.source->thin_to(options_.detector.frames_per_second);
  if (SkimOptions skim = gaps_for(options_); skim.longest_gap_seconds > 0 || options_.clips) {
    const int side = options_.detector.longest_side;
    skim.longest_side = side > 0 ? std::max(side, kPreviewSide) : 0;
    skim.keep = [&](Packet packet) { keep_packet(connection, std::move(packet)); };
    connection.source->skim(skim);
  }
  last_preview_seconds_.reset();
}

void SourceReader::read_on(Connection& connection) {
  while (const auto stamp = connection.source->advance()) read_frame(connection, *stamp);
  count_frames(connection, next_frame_ - connection.origin.index);
}

void SourceReader::keep_packet(const Connection& connection, Packet packet) {
  if (packet.passed_over) {
    passed_over_ = std::max<std::int64_t>(packet.serial - connection.packet, 0);
    progress_.frames_read =
        std::max(progress_.frames_read, next_frame_ + passed_over_ - progress_.frames_damaged);
    if (live_) listener_.on_progress(progress_);
    if (endless() && Clock::now() - last_frame_at_ > Seconds(kBriefGapSeconds)) {
      listener_.tell_health(&SourceHealth::note_passed_over);
    }
  }
  listener_.on_packet(std::move(packet), live_);
}

void SourceReader::read_frame(Connection& connection, const FrameStamp& stamp) {
  failures_ = refusals_ = 0;
  const bool after_unseen =
      std::exchange(passed_over_, 0) > 0 &&
      connection.origin.seconds + stamp.seconds - progress_.stream_seconds > kBriefGapSeconds;
  // A frame that B-frames refer to comes in an earlier packet than they do, but is shown later.
  connection.packet = std::max(stamp.packet, stamp.index);
  last_frame_at_ = Clock::now();
  std::optional<double> period = connection.source->info().period_seconds;
  // A time-out that was lengthened holds until the stream has shown its pace.
  const double lengthening = source_.timeout_seconds - options_.source.timeout_seconds;
  if (lengthening > 0 && stamp.index < 2) period = std::max(period.value_or(0), lengthening);
  if (stamp.index >= 2 && period < options_.source.timeout_seconds) {
    source_.timeout_seconds = options_.source.timeout_seconds;
  }
  if (endless()) listener_.tell_health([&](SourceHealth& health) { health.note_frame(period); });
  progress_.stream_seconds = connection.origin.seconds + stamp.seconds;
  progress_.live = live_;
  progress_.taken = stamp.taken;
  count_frames(connection, stamp.index + 1);
  if (std::string movie = movie_begun_by(*connection.source); !movie.empty())
    listener_.on_piece({std::move(movie), {next_frame_ - 1, progress_.stream_seconds}});

  const double rate = options_.detector.frames_per_second;
  const std::int64_t slot = rate > 0 ? sampling_slot(stamp.seconds, rate) : stamp.index;
  const bool sampled = slot != connection.slot;
  const bool watched = endless() && options_.frozen_seconds > 0;
  const bool rare_key = !std::exchange(connection.last_was_key, stamp.key) && stamp.key;
  if (!sampled && !(watched && rare_key)) return;

  FrameSource& source = *connection.source;
  QueuedSample item{.sample = {.frame = next_frame_ - 1, .seconds = progress_.stream_seconds},
                    .live = live_,
                    .packet = stamp.packet,
                    .taken = stamp.taken};
  item.sample.bits = source.info().bits;
  source.read_reduced(item.sample.image, options_.detector.longest_side);
  // Frozen frames are not judged, or a passer-by who froze with them would count as a left object.
  const bool frozen =
      watched && watch_for_freeze(source, item.sample.image, stamp.key, after_unseen);
  after_gap_ |= frozen;
  if (!sampled || frozen) return;
  connection.slot = slot;
  if (!connection.smear_guard.admits(item.sample, stamp.losses)) {
    ++connection.smeared_frames;
    return;
  }
  if (options_.detector.profile == Profile::camera) {
    source.read_chroma(item.sample.cb, item.sample.cr, options_.detector.longest_side);
  }
  item.after_gap = std::exchange(after_gap_, false);
  item.preview = preview_if_due(source, stamp.seconds);
  listener_.on_sample(std::move(item));
}

void SourceReader::count_frames(const Connection& connection, std::int64_t frames) {
  const Overload overload = connection.source->overload();
  next_frame_ = connection.origin.index + frames;
  progress_.frames_damaged = connection.before.frames_damaged +
                             connection.source->damaged_frames() + connection.smeared_frames;
  progress_.frames_dropped = connection.before.frames_dropped + overload.dropped_frames;
  progress_.frames_read = std::max(progress_.frames_read, next_frame_ - progress_.frames_damaged);
  progress_.lag_seconds = overload.lag_seconds;
  for (const std::string& note : connection.source->info().notes) {
    if (std::ranges::count(progress_.notes, note) == 0) progress_.notes.push_back(note);
  }
  listener_.on_progress(progress_);
}

Preview SourceReader::preview_if_due(FrameSource& source, double seconds) {
  const bool due = !last_preview_seconds_ || seconds - *last_preview_seconds_ >= kPreviewSeconds ||
                   ++samples_since_preview_ >= kPreviewSamples;
  if (!options_.pictures || !due) return nullptr;
  last_preview_seconds_ = seconds;
  samples_since_preview_ = 0;
  return preview_of(source.preview(kPreviewSide));
}

// By the wall clock, because a folder's files have no time, and a frozen stream is reconnected to.
bool SourceReader::watch_for_freeze(FrameSource& source, const Image& image, bool key,
                                    bool after_unseen) {
  const double now = Seconds(last_frame_at_.time_since_epoch()).count();
  const Stillness stillness =
      freeze_watch_.observe(image, {.seconds = now, .key = key}, after_unseen);
  // A looped clip repeats its key frame as a frozen picture does. Only the frames in between tell
  // them apart.
  if (key && !stillness.moved) source.decode_to_next_key();
  bool frozen = false;
  listener_.tell_health([&](SourceHealth& health) {
    health.note_stillness(stillness);
    frozen = health.frozen();
  });
  return frozen;
}

}  // namespace topowatch
