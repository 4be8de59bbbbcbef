#include "pipeline/replay/replayer.hpp"

#include <utility>

#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/frame_converter.hpp"

namespace topowatch {

PacketDecoder::PacketDecoder(const Packet& first) {
  const LibavListener listener(messages_);
  const CodedStream& stream = *first.stream;
  if (open_decoder(*stream.parameters, stream.economy, first.halvings, codec_) < 0) codec_.reset();
}

std::optional<std::size_t> PacketDecoder::next(std::span<const Packet> packets, bool complete) {
  const LibavListener listener(messages_);
  while (codec_) {
    if (avcodec_receive_frame(codec_.get(), frame_.get()) >= 0) {
      damaged_ |= is_flawed(*frame_);
      if (frame_->pts >= 0 && frame_->pts < std::ssize(packets)) return frame_->pts;
    } else if (sent_ < packets.size()) {
      send(packets[sent_]);
    } else if (complete && !draining_) {
      draining_ = true;
      avcodec_send_packet(codec_.get(), nullptr);
    } else {
      break;
    }
  }
  return std::nullopt;
}

void PacketDecoder::send(const Packet& packet) {
  const Owned<AVPacket> data = own(av_packet_alloc());
  fill_packet(*data, *packet.bytes);
  data->pts = static_cast<std::int64_t>(sent_++);
  data->flags = packet.key ? AV_PKT_FLAG_KEY : 0;
  const LibavMessages before = messages_;
  const bool refused = avcodec_send_packet(codec_.get(), data.get()) < 0;
  damaged_ |= refused || packet.damaged || messages_.show_loss(before, packet.key);
}

void PacketDecoder::rewind() {
  if (codec_ && sent_ > 0) avcodec_flush_buffers(codec_.get());
  sent_ = 0;
  draining_ = damaged_ = false;
}

struct Replayer::Decoding {
  explicit Decoding(const Packet& first) : key(first), decoder(first) {}

  FrameConverter& converter() {
    if (!made_converter) {
      made_converter = std::make_unique<FrameConverter>(decoder.frame(),
                                                        orientation_of(key.stream->display_matrix));
    }
    return *made_converter;
  }

  Packet key;  // of the group that is being decoded
  PacketDecoder decoder;
  std::optional<double> shown;    // the seconds of the last frame's packet
  std::optional<double> missing;  // those of one that the decoder left out
  std::unique_ptr<FrameConverter> made_converter;
  LibavMessages messages{.input = "replay"};
};

Replayer::Replayer(const PacketRing& ring, double frames_per_second)
    : ring_(ring), frames_per_second_(frames_per_second) {}

Replayer::~Replayer() = default;

std::optional<FramePosition> Replayer::advance(std::int64_t after, std::int64_t before) {
  const PacketRing::Groups& groups = ring_.groups();
  auto group = ring_.find(after);
  if (group == groups.end()) group = groups.begin();
  std::optional<std::int64_t> slot;
  for (; group != groups.end(); ++group) {
    if (!group->start) continue;
    const FramePosition start = *group->start;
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
  const LibavListener listener(decoding_->messages);
  FrameConverter& converter = decoding_->converter();
  Sample result{.frame = moment_.frame, .seconds = moment_.seconds, .bits = converter.bits()};
  converter.read_reduced(decoding_->decoder.frame(), result.image, longest_side);
  converter.read_chroma(decoding_->decoder.frame(), result.cb, result.cr, longest_side);
  return result;
}

Picture Replayer::preview(int longest_side) {
  const LibavListener listener(decoding_->messages);
  return decoding_->converter().preview(decoding_->decoder.frame(), longest_side);
}

bool Replayer::is_in_newest_group() const {
  return decoding_ && !ring_.groups().empty() &&
         decoding_->key.bytes == ring_.groups().back().packets.front().bytes;
}

void Replayer::rest() { decoding_.reset(); }

}  // namespace topowatch
