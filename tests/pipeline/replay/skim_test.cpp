#include <doctest/doctest.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <map>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "pipeline/monitor/sample_feed.hpp"
#include "pipeline/monitor/source_reader.hpp"
#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/skimmer.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

constexpr int kRate = 25, kFrames = 30 * kRate + 40;

std::string film(const ScratchFolder& folder, const std::string& name, const std::string& codec) {
  std::string path = folder.path / name;
  const std::string command = "ffmpeg -v error -f lavfi -i testsrc2=s=96x64:r=25 -threads 1 " +
                              codec + " -frames:v " + std::to_string(kFrames) + " " + path;
  REQUIRE(std::system(command.c_str()) == 0);
  return path;
}

std::string h264(const std::string& settings) {
  return "-c:v libx264 -preset superfast -sc_threshold 0 " + settings;
}

// Stands in for the monitor and its detector, which is suspicious of a stretch of frames.
class Consumer final : public ReaderListener {
 public:
  struct Script {
    std::int64_t first = -1, last = -1;
    bool replays = false;  // each gap
    bool prompt = true;    // or the reader gets to the end first
    bool overloaded = false;
  };

  Consumer(MonitorOptions options, Script script) : options_(std::move(options)), script_(script) {
    SourceReader(options_, *this, {}).run();
    consume();
  }

  void on_sample(QueuedSample item) override {
    queue_.push(std::move(item));
    if (script_.prompt) consume();
  }
  void on_packet(Packet packet, bool live) override {
    queue_.push(std::move(packet), live);
    if (script_.prompt) consume();
  }
  void on_progress(const ReaderProgress& /*progress*/) override {}
  void on_piece(RecordingPiece /*piece*/) override {}
  void tell_health(const std::function<void(SourceHealth&)>& /*note*/) override {}

  std::vector<std::int64_t> pushed;
  std::map<std::int64_t, Sample> seen;  // pushed or replayed
  std::function<std::string()> clip;    // of a change at the first suspicious frame

 private:
  void consume() {
    while (std::optional<QueuedSample> item = queue_.pop({})) {
      feed_.load(std::move(*item), script_.overloaded);
      while (const std::optional<QueuedSample> next = feed_.next(suspicious_)) push(next->sample);
    }
  }

  void push(const Sample& sample) {
    if (script_.replays && !pushed.empty()) {
      for (const Sample& gap : feed_.replay(pushed.back(), sample.frame)) {
        CHECK((pushed.back() < gap.frame && gap.frame < sample.frame));
        seen[gap.frame] = gap;
      }
    }
    pushed.push_back(sample.frame);
    seen[sample.frame] = sample;
    const bool now = script_.first <= sample.frame && sample.frame < script_.last;
    if (std::exchange(suspicious_, now) && !now) {
      clip = feed_.clip({.frame = script_.first, .seconds = 1.0 * script_.first / kRate});
    }
  }

  MonitorOptions options_;
  Script script_;
  SampleQueue queue_;
  SampleFeed feed_{options_};
  bool suspicious_ = false;
};

std::int64_t widest_gap(const std::vector<std::int64_t>& frames, std::int64_t from,
                        std::int64_t to) {
  std::int64_t widest = 0;
  for (std::size_t i = 1; i < frames.size(); ++i) {
    REQUIRE(frames[i] > frames[i - 1]);
    if (frames[i] > from && frames[i - 1] < to)
      widest = std::max(widest, frames[i] - frames[i - 1]);
  }
  REQUIRE(widest > 0);
  return widest;
}

int frames_in(const ScratchFolder& folder, const std::string& mp4) {
  CHECK(mp4.find("moov") < mp4.find("mdat"));
  std::ofstream(folder.path / "clip.mp4", std::ios::binary) << mp4;
  const auto source = open_source({.url = folder.path / "clip.mp4"}, {});
  CHECK(source->info().format == "h264");
  int frames = 0;
  while (source->advance()) ++frames;
  CHECK(source->damaged_frames() == 0);
  return frames;
}

TEST_CASE("key frames and their replay give the samples that decoding everything gives") {
  struct Coding {
    std::string name, codec;
    std::size_t most_samples;  // of the 253 that there are
    int clip_rate = kRate;
    double gap_seconds = 4.25;
  };
  const ScratchFolder folder;
  const std::string x265 = "-c:v libx265 -preset ultrafast -x265-params log-level=0:pools=none:";
  for (const Coding& coding :
       std::vector<Coding>{{"usual.mp4", h264("-bf 0 -g 50"), 35},
                           {"short.ts", h264("-bf 0 -g 12"), 35},
                           {"raw.h264", h264("-bf 0 -g 50"), 35},
                           {"reordered.mkv", h264("-g 60"), 65},
                           {"long.mp4", h264("-bf 0 -g 250"), 35, kRate, 10},
                           {"refresh.ts", h264("-bf 0 -g 50 -intra-refresh 1"), 253, 12},
                           {"open.mp4", x265 + "bframes=0:keyint=50:scenecut=0", 35, 12},
                           {"stills.avi", "-c:v mjpeg", 35, 8}}) {
    INFO(coding.name);
    MonitorOptions options{.source = {.url = film(folder, coding.name, coding.codec)},
                           .clips = true};
    const Consumer quiet(options, {.replays = true});
    const Consumer prompt(options, {.first = 500, .last = 690});
    const Consumer late(options, {.first = 500, .last = 690, .prompt = false});
    options.key_frames = false;
    const Consumer dense(options, {});

    CHECK(dense.pushed.size() == 253);
    CHECK(quiet.pushed.size() <= coding.most_samples);
    CHECK(widest_gap(quiet.pushed, 0, kFrames) <= coding.gap_seconds * kRate);
    CHECK(quiet.pushed.back() == dense.pushed.back());
    for (const auto& entry : dense.seen) {
      const Sample& sample = entry.second;
      const std::int64_t frame = sample.frame;
      INFO(frame);
      REQUIRE(quiet.seen.contains(frame));
      const Sample& same = quiet.seen.at(frame);
      CHECK(same.seconds == doctest::Approx(sample.seconds));
      REQUIRE((same.image.pixels == sample.image.pixels && same.cr.pixels == sample.cr.pixels));
    }
    CHECK(prompt.pushed == late.pushed);
    CHECK(widest_gap(prompt.pushed, 560, 690) <= 7);
    REQUIRE(prompt.clip);
    CHECK(frames_in(folder, prompt.clip()) >= 9.5 * coding.clip_rate);
  }
}

TEST_CASE("a source whose turn comes late makes do with key frames, unless they are rare") {
  const ScratchFolder folder;
  const MonitorOptions options{.source = {.url = film(folder, "late.mp4", h264("-bf 0 -g 50"))}};
  const Consumer overloaded(options,
                            {.first = 500, .last = 690, .replays = true, .overloaded = true});
  CHECK(widest_gap(overloaded.pushed, 500, 750) >= 50);
  CHECK(overloaded.seen.size() == overloaded.pushed.size());
  const Consumer rare({.source = {.url = film(folder, "rare.mp4", h264("-bf 0 -g 250"))}},
                      {.first = 500, .last = 690, .overloaded = true});
  CHECK(widest_gap(rare.pushed, 0, 500) == 250);
  CHECK(widest_gap(rare.pushed, 500, 750) > 7);  // once the suspicion is over
  CHECK(widest_gap(rare.pushed, 500, 690) <= 7);
}

TEST_CASE("packets that waited for a key frame in vain give the frames that they would have") {
  const ScratchFolder folder;
  const std::string x265 = "-c:v libx265 -preset ultrafast -x265-params log-level=0:pools=none:";
  for (const std::string& codec :
       {h264("-bf 0 -g 999"), x265 + "bframes=0:keyint=999:scenecut=0"}) {
    const std::string path =
        film(folder, std::to_string(codec.size()) + ".mp4", codec + " -s 400x240");
    MonitorOptions options{.source = {.url = path}, .detector = {.hold_seconds = 20}};
    const Consumer late(options, {});
    options.key_frames = false;
    const Consumer dense(options, {});
    REQUIRE(dense.pushed.size() == 253);
    REQUIRE(late.pushed == dense.pushed);
    for (const auto& [frame, sample] : dense.seen) {
      REQUIRE(late.seen.at(frame).image.pixels == sample.image.pixels);
    }
  }
}

TEST_CASE("unusual packets bring the next key frame forward, or else a spot check") {
  // The frames from 900 on that are decoded or looked at, when sizes fall to a tenth at 1010.
  const auto taken = [](int interval, double fall) {
    Skimmer skimmer;
    skimmer.allow_gaps(4, 64);
    std::minstd_rand random(1);
    std::vector<std::int64_t> frames;
    for (int frame = 0; frame < 1200; ++frame) {
      const bool restart = frame % interval == 0;
      // Noise, and every 2 s a large frame that is no key frame, as smart codecs send.
      const double bytes = (restart            ? 9e4
                            : frame % 50 == 20 ? 4e4
                                               : 8e3 + random() % 4000) *
                           (frame >= 1010 ? fall : 1);
      const auto decision =
          skimmer.decide({frame / 25.0, static_cast<std::size_t>(bytes), restart, true});
      if (decision != Skimmer::Decision::wait && frame >= 900) frames.push_back(frame);
    }
    return frames;
  };
  CHECK(taken(1500, 1).empty());
  const std::vector<std::int64_t> looks = taken(1500, 0.1);
  REQUIRE(!looks.empty());
  CHECK((looks.front() >= 1010 + 3 * kRate && looks.front() <= 1010 + 4 * kRate));
  CHECK(widest_gap(taken(50, 1), 0, 1200) == 100);
  CHECK(widest_gap(taken(50, 0.1), 1050, 1200) == 50);
  // Less than the large frames differ, but it lasts.
  CHECK(taken(1500, 0.6).size() == 1);
}

TEST_CASE("spot checks of a restless scene decode a small share of it") {
  Skimmer skimmer;
  skimmer.allow_gaps(4, 64);
  int decoded = 0, since_decoded = 0;
  for (int frame = 0; frame < 90'000; ++frame, ++since_decoded) {
    const std::size_t bytes = frame / 1000 % 2 == 0 ? 10'000 : 13'000;
    const auto decision = skimmer.decide({frame / 25.0, bytes, frame % 1500 == 0, true});
    if (decision == Skimmer::Decision::spot_check) decoded += since_decoded;
    if (decision != Skimmer::Decision::wait) since_decoded = 0;
  }
  CHECK((decoded > 0.03 * 90'000 && decoded < 0.08 * 90'000));
}

TEST_CASE("a key frame is passed over while the one before it still waits for its turn") {
  for (const bool behind : {false, true}) {
    Skimmer skimmer;
    skimmer.allow_gaps(2, 64);
    for (int frame = 0; frame < 100; ++frame)
      skimmer.decide({frame / 25.0, 10'000, frame % 50 == 0, true});
    CHECK(skimmer.decide({4, 10'000, true, true, behind}) ==
          (behind ? Skimmer::Decision::wait : Skimmer::Decision::restart));
  }
}

TEST_CASE("only the frames that the longest gap needs are decoded, whenever key frames come") {
  // The share of ten minutes' frames, with a key frame every `interval` of them.
  const auto decoded_share = [](const std::function<int()>& interval) {
    Skimmer skimmer;
    skimmer.allow_gaps(4, 4);
    int decoded = 0, waiting = 0;
    for (int frame = 0, key = 0; frame < 15000; ++frame) {
      const bool restart = frame == key;
      if (restart) key += interval();
      const auto decision = skimmer.decide({frame / 25.0, 20000, restart, true});
      if (decision == Skimmer::Decision::decode) decoded += waiting;
      waiting = decision == Skimmer::Decision::wait ? waiting + 1 : 0;
      decoded += waiting == 0 ? 1 : 0;
      REQUIRE(waiting <= 4.25 * 25);
    }
    return decoded / 15000.0;
  };
  CHECK(decoded_share([] { return 1; }) < 0.03);
  for (const int frames : {25, 50, 100}) CHECK(decoded_share([&] { return frames; }) < 0.012);
  CHECK(decoded_share([] { return 250; }) < 0.62);
  CHECK(decoded_share([] { return 20000; }) == 1);
  std::minstd_rand random(1);
  CHECK(decoded_share([&] { return 1 + static_cast<int>(random() % 200); }) < 0.9);
}

TEST_CASE("the ring is bounded in bytes, and keeps an object's stretch until its alert") {
  for (const std::size_t bytes : {100, 20000, 35000, 3000000}) {
    INFO(bytes);
    PacketRing ring(32);
    const auto payload = std::make_shared<const std::vector<std::uint8_t>>(bytes);
    const FramePosition came{1010, 1010.0 / kRate};
    for (int frame = 0; frame < 6000; ++frame) {
      const double seconds = 1.0 * frame / kRate;
      ring.add(
          {.bytes = payload, .serial = frame, .seconds = 77 + seconds, .key = frame % 50 == 0});
      if (frame % 50 == 0) ring.place(frame, {frame, seconds});
      REQUIRE(ring.bytes() <= kRingBytes);
      if (frame == came.frame + 20 * kRate) ring.keep(1000, 1050, 130);
      // Passing signs of a change, which come later and must not push it out.
      if (frame > came.frame + 20 * kRate && frame % 250 == 0) ring.keep(frame - 50, frame, 70);
      if (frame != came.frame + 60 * kRate) continue;
      const std::vector<Packet> clip = ring.around(came);
      REQUIRE(clip.empty() == (bytes == 3000000));
      if (!clip.empty()) CHECK(clip.front().serial <= came.frame - 4 * kRate);
      if (!clip.empty()) CHECK(clip.back().serial >= came.frame + 4 * kRate);
    }
    CHECK(ring.around(came).empty());
  }
}

TEST_CASE("the ring lets old packets go over reconnections, whose clocks all begin at 0") {
  PacketRing ring(32);
  const auto payload = std::make_shared<const std::vector<std::uint8_t>>(100);
  for (int connection = 0; connection < 100; ++connection) {
    const auto stream = std::make_shared<const CodedStream>();
    for (int frame = 0; frame < 2 * kRate; ++frame) {
      ring.add({payload, stream, frame, 1.0 * frame / kRate, frame == 0});
    }
  }
  CHECK(ring.groups().size() == 17);
}

}  // namespace
}  // namespace topowatch
