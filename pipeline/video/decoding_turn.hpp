#pragma once

#include "base/clock.hpp"

namespace topowatch {

// Held while a live source decodes a frame. There is one turn for each core, and they are given in
// the order in which they were asked for. Otherwise a hundred readers would share the cores when
// all cameras change at once, and the few threads that judge their frames would get next to
// nothing.
class DecodingTurn {
 public:
  // Waits for the turn, for a frame that has been ready since `due`.
  explicit DecodingTurn(Clock::time_point due);
  DecodingTurn(const DecodingTurn&) = delete;
  DecodingTurn& operator=(const DecodingTurn&) = delete;
  ~DecodingTurn();

  // Whether the line is short enough to join. An older frame may join a longer one.
  static bool is_near(Clock::time_point due);
  // Whether more is asked for than the cores can decode.
  static bool is_crowded();
};

}  // namespace topowatch
