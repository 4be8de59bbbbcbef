// The lab preset's false-alarm budget against simulation: bench_false_alarms [FRAMES_PER_ROW]

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "core/bclr/random.hpp"
#include "core/detector/detector.hpp"

namespace {

using namespace topowatch;

constexpr int kSide = 40;

// Each pixel is an autoregression, seen through white noise, over a pattern that may wax and wane.
struct Noise {
  const char* name;
  double memory = 0;
  double white = 0;
  double drift = 0;
};

class Series {
 public:
  explicit Series(const Noise& noise) : noise_(noise), state_(kSide * kSide) {
    for (double& value : state_) value = random_.normal();
  }

  void next(Sample& sample) {
    sample.seconds = static_cast<double>(++sample.frame);
    const double fresh = std::sqrt(1 - noise_.memory * noise_.memory);
    const double pattern = noise_.drift * std::sin(sample.seconds / 3000);
    for (int i = 0; i < kSide * kSide; ++i) {
      state_[i] = noise_.memory * state_[i] + fresh * random_.normal();
      const double white = noise_.white > 0 ? noise_.white * random_.normal() : 0;
      sample.image.pixels[i] = static_cast<float>(state_[i] + white + pattern * (i % 13 < 6));
    }
  }

 private:
  Noise noise_;
  Random random_{2024};
  std::vector<double> state_;
};

int count_alerts(const Noise& noise, double budget, int frames) {
  DetectorOptions options = detector_preset(Profile::lab);
  options.false_alarm_frames = budget;
  ChangeDetector detector(options);
  Series series(noise);
  Sample sample{.bits = 32};
  sample.image.resize(kSide, kSide);
  int alerts = 0;
  while (sample.frame < frames) {
    series.next(sample);
    alerts += static_cast<int>(detector.push(sample).size());
  }
  return alerts;
}

}  // namespace

int main(int argc, char** argv) {
  const int frames = argc > 1 ? std::atoi(argv[1]) : 200000;
  std::printf("| false alerts in %d frames | budget 1,000 | 10,000 | 1,000,000 |\n", frames);
  std::printf("| --- | --- | --- | --- |\n");
  std::printf("| the budget allows | %g | %g | %g |\n", frames / 1e3, frames / 1e4, frames / 1e6);
  for (const Noise& noise :
       {Noise{"independent frames"}, Noise{"autocorrelation 0.9", 0.9},
        Noise{"autocorrelation 0.99", 0.99}, Noise{"0.99 under as much white noise", 0.99, 1},
        Noise{"a slowly drifting pattern", 0, 0, 1}}) {
    std::printf("| %s |", noise.name);
    for (const double budget : {1e3, 1e4, 1e6})
      std::printf(" %d |", count_alerts(noise, budget, frames));
    std::printf("\n");
  }
}
