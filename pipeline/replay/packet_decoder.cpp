#include "pipeline/replay/packet_decoder.hpp"

#include "pipeline/video/coded_stream.hpp"

namespace topowatch {

PacketDecoder::PacketDecoder(const Packet& first) {
  const LibavListener listener(remarks_);
  const CodedStream& stream = *first.stream;
  if (open_decoder(*stream.parameters, stream.economy, first.halvings, codec_) < 0) codec_.reset();
}

std::optional<std::size_t> PacketDecoder::next(std::span<const Packet> packets, bool complete) {
  const LibavListener listener(remarks_);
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
  const LibavRemarks before = remarks_;
  const bool refused = avcodec_send_packet(codec_.get(), data.get()) < 0;
  damaged_ |= refused || packet.damaged || remarks_.tell_of_loss(before, packet.key);
}

void PacketDecoder::rewind() {
  if (codec_ && sent_ > 0) avcodec_flush_buffers(codec_.get());
  sent_ = 0;
  draining_ = damaged_ = false;
}

}  // namespace topowatch
