#pragma once

#include <span>
#include <string>

#include "pipeline/source/packet.hpp"
#include "pipeline/source/picture.hpp"

namespace topowatch {

// An MP4 that browsers play, of one stream's packets from a key frame on. H.264 that begins
// with an IDR picture is copied; anything else is encoded again, small, and then only its last
// `longest_seconds`.
// Throws std::runtime_error.
std::string make_clip(std::span<const Packet> packets, double longest_seconds);
// The same of still pictures, which it shows at two a second.
std::string make_time_lapse(std::span<const Picture> pictures);

}  // namespace topowatch
