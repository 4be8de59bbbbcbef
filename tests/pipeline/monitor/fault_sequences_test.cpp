#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "core/bclr/random.hpp"
#include "pipeline/monitor/source_reader.hpp"
#include "pipeline/video/frame_timing.hpp"
#include "pipeline/video/live_pace.hpp"

// The real reader, health, timestamp repair, stream clock and backlog, on the simulated clock,
// behind a camera that fails as a script says. Times are seconds from the script's start.

namespace topowatch {
namespace {

enum class Fault {
  refuses,
  refuses_login,
  hangs_on_connecting,
  silent,
  flaps,
  frozen,
  undecodable,
  damaged,
  stuck_clock,
  fast_clock,
  stray_stamps,
  slow_decoding,
  starved_analysis
};
constexpr int kFaults = 13;

constexpr double kForEver = 1e9;
constexpr double kFaultsBegin = 25;
constexpr double kAllowedSilence =
    90;  // after the cover, with neither its alert nor a health alert

struct Spell {
  Fault fault = Fault::refuses;
  double begin = 0, end = 0;
  bool cured_by_reconnecting = false;
};

struct Script {
  double frame_period = 0.25;
  double delivery_period = 0.25;  // longer for a stream that comes in segments
  int key_interval = 8;
  std::vector<Spell> spells;
  double cover = kFaultsBegin;
};

Script draw_script(int seed) {
  Random random(seed);
  Script script;
  const int kind = random.between(0, 5);
  if (kind == 0) script.delivery_period = 10;
  if (kind == 1) script = {.frame_period = 1, .delivery_period = 1, .key_interval = 1};
  if (kind == 2) script.key_interval = 1'000'000;  // intra refresh
  for (int count = random.between(1, 4); count > 0; --count) {
    const auto fault = static_cast<Fault>(random.between(0, kFaults - 1));
    const double begin = script.cover + random.between(0, 10);
    const double length = random.between(0, 3) == 0 ? kForEver : random.between(1, 40);
    // Without key frames, a still scene can be told from a frozen one only after five minutes.
    if (fault != Fault::frozen || kind != 2) {
      script.spells.push_back({fault, begin, begin + length, random.between(0, 2) == 0});
    }
    script.cover = begin + random.between(0, 25);
  }
  return script;
}

std::string describe(const Script& script) {
  std::ostringstream text;
  text << "delivered every " << script.delivery_period << " s, a key frame in "
       << script.key_interval << ", covered at " << script.cover;
  for (const Spell& spell : script.spells) {
    text << "; fault " << static_cast<int>(spell.fault) << " from " << spell.begin << " to "
         << spell.end << (spell.cured_by_reconnecting ? ", curable" : "");
  }
  return text.str();
}

std::vector<Image> film(bool covered) {
  Random random(1);
  std::vector<float> blocks(96);  // 12 x 8
  for (float& grey : blocks) grey = covered ? 14.0F : static_cast<float>(random.between(30, 220));
  std::vector<Image> frames(31);
  for (Image& frame : frames) {
    frame.resize(48, 32);
    for (int i = 0; i < 48 * 32; ++i) {
      frame.pixels[i] =
          blocks[i / 48 / 4 * 12 + i % 48 / 4] + static_cast<float>(random.between(-2, 2));
    }
  }
  return frames;
}

class Trial final : public ReaderListener {
 public:
  Trial(const Script& given, bool real_detector) : script(given) {
    if (real_detector) detector_.emplace(options_.detector);
  }

  void run() { reader_.run(); }
  [[nodiscard]] double now() const { return Seconds(Clock::now() - start_).count(); }

  [[nodiscard]] bool suffers(Fault fault, double connected_at = kForEver) const {
    return std::ranges::any_of(script.spells, [&](const Spell& spell) {
      const bool cured = spell.cured_by_reconnecting && connected_at > spell.begin;
      return spell.fault == fault && spell.begin <= now() && now() < spell.end && !cured;
    });
  }

  // False if the connection is stopped first.
  bool pass(double seconds, const std::stop_token& stop) {
    for (const double end = now() + seconds; now() < end && !stop.stop_requested();) {
      SimulatedClock::advance(Seconds(std::min(end - now(), 1.0)));
      if (now() >= ticked_at_ + 1) tick();
    }
    return !stop.stop_requested();
  }

  void on_sample(QueuedSample item) override {
    item.queued_at = Clock::now();
    queue_.push(std::move(item));
    judge();
  }
  void on_packet(Packet /*packet*/, bool /*live*/) override {}
  void on_progress(const ReaderProgress& /*progress*/) override {}
  void on_piece(RecordingPiece /*piece*/) override {}
  void tell_health(const std::function<void(SourceHealth&)>& note) override {
    note(health_);
    for (const Event::What& what : health_.take_news()) {
      const bool restored = std::holds_alternative<SourceRestored>(what);
      REQUIRE((alert_open || !restored));
      alert_open = !restored;
      ++alerts;
    }
  }

  const Script& script;
  bool cover_reported = false, alert_open = false;
  double silent_seconds = 0;
  int alerts = 0;

 private:
  std::unique_ptr<FrameSource> connect(const std::stop_token& stop);

  void tick() {
    const double elapsed = now() - std::exchange(ticked_at_, now());
    judge();
    tell_health([this](SourceHealth& health) {
      if (health.check(!queue_.empty())) reader_.hang_up();
    });
    const bool due = now() > script.cover + kAllowedSilence && (cover_reported || alert_open);
    if (now() > script.cover && !cover_reported && !alert_open) silent_seconds += elapsed;
    const bool lasting =
        std::ranges::any_of(script.spells, [](const Spell& spell) { return spell.end > kForEver; });
    if ((cover_reported && !alert_open) || (due && lasting) || now() > 3600) stop_.request_stop();
  }

  void judge() {
    while (!queue_.empty() && !suffers(Fault::starved_analysis, 0)) {
      const QueuedSample item = queue_.pop(Clock::now()).value_or(QueuedSample());
      cover_reported |= detector_ ? detector_sees_cover(item) : has_held_dark(item);
      tell_health([&](SourceHealth& health) { health.note_judged(item.queued_at); });
    }
  }

  bool detector_sees_cover(const QueuedSample& item) {
    if (item.after_gap) detector_->note_gap();
    return std::ranges::count(detector_->push(item.sample), ChangeKind::covered, &Change::kind) > 0;
  }

  // In the detector's place, at a hundredth of its cost: a cover must hold on the stream's time.
  bool has_held_dark(const QueuedSample& item) {
    if (item.after_gap || item.sample.image.pixels[0] > 20) dark_since_ = item.sample.seconds;
    return item.sample.seconds - dark_since_ > 3.5;
  }

  Clock::time_point start_ = Clock::now();
  MonitorOptions options_{.source = {.url = "rtsp://camera.example/"}, .pictures = false};
  std::stop_source stop_;
  SourceReader reader_{
      options_, *this, stop_.get_token(),
      [this](const SourceOptions&, const std::stop_token& stop) { return connect(stop); }};
  SourceHealth health_{options_};
  SampleQueue queue_;
  std::optional<ChangeDetector> detector_;
  double ticked_at_ = 0, dark_since_ = 0;
};

class FailingCamera final : public FrameSource {
 public:
  FailingCamera(Trial& trial, std::stop_token stop) : trial_(trial), stop_(std::move(stop)) {}

  [[nodiscard]] const SourceInfo& info() const override { return info_; }

  std::optional<FrameStamp> advance() override {
    for (int frames = 1;; ++frames) {
      const double asked = trial_.now();
      const double filmed = static_cast<double>(++sent_) * script_.frame_period;
      const double due = connected_at_ + (std::ceil(filmed / script_.delivery_period - 1e-9) - 1) *
                                             script_.delivery_period;
      if (!trial_.pass(due - asked, stop_)) return std::nullopt;
      if (suffers(Fault::flaps) && trial_.now() > connected_at_ + 3) return std::nullopt;
      if (suffers(Fault::silent) && trial_.pass(10, stop_)) throw InputError("timed out");
      if (!receive(trial_.now() - asked) || suffers(Fault::undecodable)) continue;
      if (!trial_.pass(script_.frame_period * (suffers(Fault::slow_decoding) ? 3 : 0.01), stop_)) {
        return std::nullopt;
      }
      losses_ = suffers(Fault::damaged) ? losses_ + 1 : is_key() ? 0 : losses_;
      const double seconds =
          clock_.advance({.timestamp = repaired_, .frames = frames, .longest_step = kForEver});
      return FrameStamp{.index = sent_ - 1, .seconds = seconds, .key = is_key(), .losses = losses_};
    }
  }

  void read(Image& frame) override {
    static const std::vector<Image> open = film(false), covered = film(true);
    const bool frozen = suffers(Fault::frozen);
    frame = (trial_.now() > script_.cover && !frozen ? covered : open)[frozen ? 0 : sent_ % 31];
    if (!frozen && suffers(Fault::damaged))
      std::fill_n(&frame.pixels[48 * (1 + sent_ % 30)], 48, 255);
  }

 private:
  [[nodiscard]] bool suffers(Fault fault) const { return trial_.suffers(fault, connected_at_); }
  [[nodiscard]] bool is_key() const { return (sent_ - 1) % script_.key_interval == 0; }

  // False if the packet is shed.
  bool receive(double waited) {
    const bool segmented = script_.delivery_period > script_.frame_period;
    const double pace = suffers(Fault::stuck_clock) ? 0 : suffers(Fault::fast_clock) ? 11 : 1;
    timestamp_ += script_.frame_period * (segmented ? 1 : pace);
    const double stamp =
        timestamp_ + (suffers(Fault::stray_stamps) && sent_ % 9 == 0 && !segmented ? 15 : 0);
    const double gap = trial_.now() - std::exchange(received_at_, trial_.now());
    const double before = repaired_;
    repaired_ = stamp + pace_.note_arrival(deadline_in(-waited), stamp);
    return lag_.admit({gap, waited, std::max(0.0, repaired_ - before), is_key()});
  }

  Trial& trial_;
  const Script& script_ = trial_.script;
  std::stop_token stop_;
  SourceInfo info_{.live = true, .period_seconds = script_.delivery_period};
  double connected_at_ = trial_.now(), received_at_ = connected_at_;
  std::int64_t sent_ = 0;
  double timestamp_ = 0, repaired_ = 0;
  int losses_ = 0;
  LivePace pace_{script_.delivery_period > script_.frame_period};
  StreamClock clock_{script_.frame_period};
  DecodingLag lag_;
};

std::unique_ptr<FrameSource> Trial::connect(const std::stop_token& stop) {
  pass(0.05, stop);
  while (suffers(Fault::hangs_on_connecting, 0) && pass(1, stop_.get_token())) {
  }
  if (suffers(Fault::refuses, 0)) throw InputError("connection refused");
  if (suffers(Fault::refuses_login, 0)) throw LoginRefused("the login was refused");
  return std::make_unique<FailingCamera>(*this, stop);
}

TEST_CASE("after any sequence of faults, a cover is reported or a health alert is open") {
  // The real detector judges one sequence in this many.
  const int real_every = std::getenv("TOPOWATCH_THOROUGH") != nullptr ? 1 : 40;
  const SimulatedClock clock;
  int reported = 0, only_alerted = 0;
  double longest_silence = 0;
  for (int seed = 0; seed < 1000; ++seed) {
    const Script script = draw_script(seed);
    INFO("seed ", seed, ": ", describe(script));
    Trial trial(script, seed % real_every == 0);
    trial.run();
    CHECK(trial.silent_seconds <= kAllowedSilence);
    longest_silence = std::max(longest_silence, trial.silent_seconds);
    CHECK((trial.cover_reported || trial.alert_open));
    CHECK(trial.alerts <= 10);
    if (std::ranges::all_of(script.spells,
                            [](const Spell& spell) { return spell.end < kForEver; })) {
      CHECK(trial.cover_reported);
      CHECK_FALSE(trial.alert_open);
    }
    ++(trial.cover_reported ? reported : only_alerted);
  }
  MESSAGE(reported, " covers reported, ", only_alerted,
          " under an open health alert; the longest silence was ", longest_silence, " s");
  CHECK(only_alerted > 100);  // so the faults do blind
}

TEST_CASE("a camera without faults raises no health alert, however it delivers") {
  const SimulatedClock clock;
  for (const Script& script :
       {Script{.cover = 600}, Script{.delivery_period = 10, .cover = 600},
        Script{.frame_period = 300, .delivery_period = 300, .cover = 1500}}) {
    Trial trial(script, false);
    trial.run();
    CHECK(trial.cover_reported);
    CHECK(trial.alerts == 0);
  }
}

}  // namespace
}  // namespace topowatch
