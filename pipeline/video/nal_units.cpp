#include "pipeline/video/nal_units.hpp"

#include <algorithm>
#include <array>

namespace topowatch {
namespace {

enum class NalUnit { idr_slice, access_slice, slice, parameter_set, other };

// Table 7-1 of H.264 and of H.265.
NalUnit unit_of(NalSyntax syntax, std::uint8_t first_byte) {
  if (syntax == NalSyntax::h264) {
    const int type = first_byte & 0x1f;
    if (type == 5) return NalUnit::idr_slice;
    if (type == 1) return NalUnit::slice;
    return type == 7 || type == 8 ? NalUnit::parameter_set : NalUnit::other;
  }
  const int type = first_byte >> 1 & 0x3f;
  if (type == 19 || type == 20) return NalUnit::idr_slice;
  if (type >= 16 && type <= 21) return NalUnit::access_slice;
  if (type < 32) return NalUnit::slice;
  return type <= 34 ? NalUnit::parameter_set : NalUnit::other;
}

// The size of the length field before each unit, as in MP4 and Matroska; 0 where start codes divide
// them.
std::size_t length_bytes(NalSyntax syntax, Bytes header) {
  const std::size_t place = syntax == NalSyntax::h264 ? 4 : 21;
  return header.size() > place && header[0] == 1 ? (header[place] & 3) + 1 : 0;
}

// These give the bytes from the next unit on, none at the end, and leave `rest` ready for another.
Bytes after_start_code(Bytes& rest) {
  constexpr std::array<std::uint8_t, 3> kStartCode{0, 0, 1};
  const auto code = std::search(rest.begin(), rest.end(), kStartCode.begin(), kStartCode.end());
  rest = code == rest.end() ? Bytes() : Bytes(code + kStartCode.size(), rest.end());
  return rest;
}

Bytes after_length(Bytes& rest, std::size_t bytes) {
  if (rest.size() <= bytes) return {};
  std::size_t length = 0;
  for (const std::uint8_t byte : rest.first(bytes)) length = length << 8 | byte;
  if (length > rest.size() - bytes) return {};
  const Bytes unit = rest.subspan(bytes, length);
  rest = rest.subspan(bytes + length);
  return unit;
}

}  // namespace

PictureRole picture_role(NalSyntax syntax, Bytes header, Bytes packet) {
  const std::size_t bytes = length_bytes(syntax, header);
  bool parameters = false;
  while (true) {
    const Bytes next = bytes == 0 ? after_start_code(packet) : after_length(packet, bytes);
    if (next.empty()) return PictureRole::other;
    const NalUnit unit = unit_of(syntax, next[0]);
    if (unit == NalUnit::idr_slice) return PictureRole::restart;
    if (unit == NalUnit::access_slice) return PictureRole::open_restart;
    if (unit == NalUnit::slice) return parameters ? PictureRole::other : PictureRole::continuation;
    parameters |= unit == NalUnit::parameter_set;
  }
}

}  // namespace topowatch
