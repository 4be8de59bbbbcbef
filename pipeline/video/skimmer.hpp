#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

namespace topowatch {

// Tells from the sizes of a camera's packets, without decoding them, that its picture may have
// changed at once. A cover or a blur costs one large packet, and then ones of another size than
// before. How far sizes jump anyway, with traffic, noise and the encoder's own habits, is learnt.
class SizeWatch {
 public:
  // Gives how unusual the packet is: from 1 on, it is worth a spot check. 0 while too little is
  // learnt.
  double observe(double seconds, std::size_t bytes, bool key);
  [[nodiscard]] bool learnt() const;

 private:
  // As logs, from the last seconds' mean size: one packet's rise, and the last few's rise and fall.
  // Then how far the typical size has shifted for two seconds, which single packets cannot do.
  using Jumps = std::array<double, 4>;
  void learn(const Jumps& jumps, double step);
  void follow_level();

  std::optional<double> lasting_;  // mean sizes
  double brief_ = 0;
  double newest_ = 0, since_key_ = 0;  // seconds
  Jumps largest_{};                    // of this second
  double filled_ = 0;                  // of it
  std::deque<Jumps> past_;             // the largest of each earlier one
  Jumps limits_{};
  std::vector<double> logs_;   // of this second's sizes
  std::deque<double> levels_;  // their medians, for the last few seconds
  double shift_ = 0;
};

// Chooses which of a camera's packets to decode. A lasting change is still there at the next key
// frame, so key frames alone are decoded. If they are further apart than the longest gap, the
// frames after each are decoded too, until the next is near enough. Packets of unusual sizes ask
// for the skipped frames to be decoded early. A "restart" is a key frame that no later frame refers
// past.
class Skimmer {
 public:
  struct Arrival {
    double seconds = 0;
    std::size_t bytes = 0;
    bool restart = false;   // nothing from here on refers to an earlier packet
    bool may_wait = false;  // the decoder has no other reason to decode it now
    bool behind = false;    // the last restart is still waiting to be decoded
  };
  enum class Decision {
    wait,        // it is needed only if the next restart comes late
    spot_check,  // the same, but unusual sizes make the waiting ones worth decoding now
    decode,      // after those that wait
    restart,     // it is decoded, and those that wait never are
  };

  // No more packets than this ever wait.
  static constexpr int kMostWaiting = 4000;

  // As in SkimOptions. Until this is called, no packet waits.
  void allow_gaps(double usual_seconds, double longest_seconds);
  Decision decide(const Arrival& arrival);
  void decode_up_to_restart() { dense_ = true; }

 private:
  static constexpr double kFirstAllowance = 10;

  void watch_sizes(const Arrival& arrival);
  // Whether the restart is needed as a sample.
  bool note_restart(const Arrival& arrival);
  [[nodiscard]] bool can_wait(const Arrival& arrival) const;
  [[nodiscard]] bool nears_restart(double seconds) const;

  double usual_gap_ = 0, longest_gap_ = 0;
  double previous_ = 0, decoded_ = 0, restart_ = 0;  // seconds of the latest such packet
  double checked_ = 0;                               // of the latest spot check or decoded packet
  std::optional<double> interval_;                   // between the last two restarts
  double allowance_ = kFirstAllowance;               // seconds of video left for spot checks
  SizeWatch sizes_;
  std::optional<double> unusual_;  // seconds of the first unusual packet since that
  int wary_restarts_ = 0;          // so many are decoded, however soon they come
  std::size_t bytes_ = 0;          // since the last restart
  int waiting_ = 0;
  bool restarted_ = false;
  bool dense_ = true;
  bool too_heavy_ = false;  // the last group of packets would not fit the ring
};

}  // namespace topowatch
