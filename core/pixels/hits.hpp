#pragma once

#include <cstddef>
#include <vector>

#include "core/image.hpp"

namespace topowatch {

// Takes out what X-rays and cosmic rays leave in a frame: pixels far brighter than all the rest,
// whose neighbours are not lit, and which were not so in the frame before.
class HitRemover {
 public:
  // Each becomes its neighbours' median. Returns whether there were any.
  bool clean(Image& frame);

 private:
  bool started_ = false;
  std::vector<std::size_t> bright_;  // in the frame before
};

}  // namespace topowatch
