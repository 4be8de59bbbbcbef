#pragma once

#include <cstddef>
#include <optional>

#include "pipeline/video/size_watch.hpp"

namespace topowatch {

// Chooses the packets of a camera that need not be decoded. A lasting change is still there at the
// next key frame, so those alone will do, unless they are further apart than the longest gap. Then
// the frames after each are decoded until the next key frame is near enough. Packets of unusual
// sizes bring the next look forward.
class Skimmer {
 public:
  struct Arrival {
    double seconds = 0;
    std::size_t bytes = 0;
    bool restart = false;   // nothing from here on refers to an earlier packet
    bool may_wait = false;  // nothing else speaks for decoding it
  };
  enum class Verdict {
    wait,     // it is needed only if the next restart comes late
    look,     // the same, but packets looked unusual and no restart has come to show why
    decode,   // after those that wait
    restart,  // it is decoded, and those that wait never are
  };

  // No more packets than this ever wait.
  static constexpr int kMostWaiting = 4000;

  // As in SkimOptions. Until this is called, no packet waits.
  void allow_gaps(double usual_seconds, double longest_seconds);
  Verdict judge(const Arrival& arrival);
  void decode_up_to_restart() { dense_ = true; }

 private:
  void watch_sizes(const Arrival& arrival);
  // Whether the restart is needed as a sample.
  bool note_restart(const Arrival& arrival);
  [[nodiscard]] bool can_wait(const Arrival& arrival) const;
  [[nodiscard]] bool nears_restart(double seconds) const;

  double usual_gap_ = 0, longest_gap_ = 0;
  double previous_ = 0, decoded_ = 0, restart_ = 0;  // the latest packet's seconds, of each sort
  double looked_ = 0;                                // or of the last restart, if that is later
  std::optional<double> interval_;                   // between the last two restarts
  SizeWatch sizes_;
  std::optional<double> unusual_;  // seconds of the first such packet since then
  int wary_restarts_ = 0;          // so many are decoded, however soon they come
  std::size_t bytes_ = 0;          // since the last restart
  int waiting_ = 0;
  bool restarted_ = false;
  bool dense_ = true;
  bool too_heavy_ = false;  // the last group of packets, for the ring
};

}  // namespace topowatch
