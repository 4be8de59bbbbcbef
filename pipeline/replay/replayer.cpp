#include "pipeline/replay/replayer.hpp"

#include <utility>

#include "pipeline/replay/packet_decoder.hpp"
#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/frame_converter.hpp"

namespace topowatch {

struct Replayer::Decoding {
  explicit Decoding(const Packet& first) : key(first), decoder(first) {}

  FrameConverter& converter() {
    const std::vector<std::uint8_t>& matrix = key.stream->display_matrix;
    if (!made_converter) {
      made_converter = std::make_unique<FrameConverter>(
          decoder.frame(), orientation_of(matrix.data(), matrix.size()).value_or(Orientation{}));
    }
    return *made_converter;
  }

  Packet key;  // of the group that is being decoded
  PacketDecoder decoder;
  std::optional<double> shown;    // the seconds of the last frame's packet
  std::optional<double> missing;  // those of one that the decoder left out
  std::unique_ptr<FrameConverter> made_converter;
  LibavRemarks remarks{.input = "replay"};
};

Replayer::Replayer(const PacketRing& ring, double frames_per_second)
    : ring_(ring), frames_per_second_(frames_per_second) {}

Replayer::~Replayer() = default;

std::optional<Moment> Replayer::advance(std::int64_t after, std::int64_t before) {
  const PacketRing::Groups& groups = ring_.groups();
  auto group = ring_.find(after);
  if (group == groups.end()) group = groups.begin();
  std::optional<std::int64_t> slot;
  for (; group != groups.end(); ++group) {
    if (!group->start) continue;
    const Moment start = *group->start;
    const double origin = start.seconds - group->earliest();
    std::int64_t frame = start.frame;
    for (const std::size_t place : group->shown_order()) {
      moment_ = {frame++, origin + group->packets[place].seconds};
      if (moment_.frame >= before) return std::nullopt;
      const std::int64_t own_slot = sampling_slot(moment_.seconds, frames_per_second_);
      const bool sampled = std::exchange(slot, own_slot) != own_slot && moment_.frame > after;
      if (!sampled || !group->passed_over) continue;
      if (decode(*group, place)) return moment_;
      break;
    }
  }
  return std::nullopt;
}

bool Replayer::decode(const PacketGroup& group, std::size_t place) {
  const Packet& key = group.packets.front();
  const double wanted = group.packets[place].seconds;
  if (!decoding_ || decoding_->key.stream != key.stream ||
      decoding_->key.halvings != key.halvings) {
    rest();
    decoding_ = std::make_unique<Decoding>(key);
  }
  PacketDecoder& decoder = decoding_->decoder;
  std::optional<double>& shown = decoding_->shown;
  const bool same_group = decoding_->key.serial == key.serial;
  if (same_group && decoding_->missing == wanted) return false;
  if (!same_group || shown >= wanted) {
    decoding_->key = key;
    decoder.rewind();
    shown.reset();
  }
  while (!decoder.damaged() && shown < wanted) {
    const auto next = decoder.next(group.packets, &group != &ring_.groups().back());
    if (!next) return false;
    shown = group.packets[*next].seconds;
  }
  if (shown > wanted) decoding_->missing = wanted;
  return !decoder.damaged() && shown == wanted;
}

Sample Replayer::sample(int longest_side) {
  const LibavListener listener(decoding_->remarks);
  FrameConverter& converter = decoding_->converter();
  Sample result{.frame = moment_.frame, .seconds = moment_.seconds, .bits = converter.bits()};
  converter.read_reduced(decoding_->decoder.frame(), result.image, longest_side);
  converter.read_chroma(decoding_->decoder.frame(), result.cb, result.cr, longest_side);
  return result;
}

Picture Replayer::preview(int longest_side) {
  const LibavListener listener(decoding_->remarks);
  return decoding_->converter().preview(decoding_->decoder.frame(), longest_side);
}

bool Replayer::is_in_newest_group() const {
  return decoding_ && !ring_.groups().empty() &&
         decoding_->key.bytes == ring_.groups().back().packets.front().bytes;
}

void Replayer::rest() { decoding_.reset(); }

}  // namespace topowatch
