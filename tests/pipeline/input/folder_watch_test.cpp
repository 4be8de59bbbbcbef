// How long a watched folder waits for a file, on the simulated clock.
#include <doctest/doctest.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "base/clock.hpp"
#include "pipeline/input/open_source.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

struct WatchedFolder {
  // A picture of 64 by 64 pixels, all of this level.
  static std::string flat(char level) { return "P5 64 64 255\n" + std::string(4096, level); }

  void write(const std::string& name, const std::string& bytes) const {
    std::ofstream(folder.path / name, std::ios::binary) << bytes;
  }
  // The next frame's number and its level.
  std::pair<std::int64_t, float> next() {
    const Clock::time_point asked = Clock::now();
    const FrameStamp stamp = source->advance().value();
    waited = Seconds(Clock::now() - asked).count();
    Image frame;
    source->read(frame);
    return {stamp.index, frame.pixels.at(0)};
  }

  SimulatedClock clock;
  ScratchFolder folder;
  std::unique_ptr<FrameSource> source = open_source({.url = folder.path, .watch = true});
  double waited = 0;
};

TEST_CASE_FIXTURE(WatchedFolder, "a watch gets past a file that is never finished, and says so") {
  write("1.pgm", flat(1).substr(0, 2000));
  write("2.pgm", flat(2));
  CHECK(next() == std::pair<std::int64_t, float>(1, 2));
  CHECK(waited == doctest::Approx(10).epsilon(0.05));
  CHECK(std::ranges::any_of(source->info().notes, [](const std::string& note) {
    return note.find("1.pgm") != std::string::npos;
  }));
}

TEST_CASE_FIXTURE(WatchedFolder, "a watch waits a minute for a file that is left open") {
  write("1.pgm", flat(1));
  CHECK(next().second == 1);
  CHECK(waited < 1);
  std::ofstream open(folder.path / "2.pgm", std::ios::binary);
  open << flat(2) << std::flush;
  CHECK(next().second == 2);
  CHECK(waited == doctest::Approx(60).epsilon(0.05));
}

}  // namespace
}  // namespace topowatch
