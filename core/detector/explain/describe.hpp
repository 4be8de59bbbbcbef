#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/detector/explain/comparison.hpp"
#include "core/detector/interface/change.hpp"

namespace topowatch {

ChangeKind kind_of(const Comparison& comparison, const Region& region);
// The box around the mask's pixels, but for a few strays.
Region region_of(std::vector<std::uint8_t> mask, int width);
// Plain words for the change's kind and region.
std::string what_happened(const Change& change, const Comparison& comparison);
// The same for a laboratory, where no lens, camera or smoke is to blame: what the picture itself
// shows. `brightened` is the share of the changed pixels that became brighter.
std::string what_is_seen(const Change& change, const Comparison& comparison, double brightened);
// The words as a sentence, with the change's zone and gap.
std::string in_context(std::string sentence, const Change& change);

}  // namespace topowatch
