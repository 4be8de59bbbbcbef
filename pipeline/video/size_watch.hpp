#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <optional>

namespace topowatch {

// Tells from the sizes of a camera's packets, without decoding them, that its picture may have
// changed at once. A cover or a blur costs one large packet, and then ones of another size than
// before. How far sizes jump anyway, with traffic, noise and the encoder's own habits, is learnt.
class SizeWatch {
 public:
  // Gives how unusual the packet is: from 1 on, it is worth a look. 0 while too little is learnt.
  double observe(double seconds, std::size_t bytes, bool key);
  [[nodiscard]] bool learnt() const;

 private:
  // As logs, from the last seconds' mean size: one packet's rise, and the last few's rise and fall.
  using Jumps = std::array<double, 3>;
  void learn(const Jumps& jumps, double step);

  std::optional<double> lasting_;  // mean sizes
  double brief_ = 0;
  double newest_ = 0, since_key_ = 0;  // seconds
  Jumps largest_{};                    // of this second
  double filled_ = 0;                  // of it
  std::deque<Jumps> past_;             // the largest of each earlier one
  Jumps limits_{};
};

}  // namespace topowatch
