#include "pipeline/video/packet_tap.hpp"

#include <algorithm>
#include <utility>

namespace topowatch {
namespace {

// A key frame comes out of its decoder within this many packets.
constexpr std::size_t kMostEarlyPackets = 20;

}  // namespace

// The bytes are copied, since libav's may be part of a far larger buffer, or belong to a device.
PacketBytes PacketTap::add(const AVPacket& data, Packet packet) {
  if (closed_ || static_cast<std::size_t>(data.size) > kRingBytes) return nullptr;
  PacketBytes bytes =
      std::make_shared<const std::vector<std::uint8_t>>(data.data, data.data + data.size);
  packet.bytes = bytes;
  if (!keep_) {
    if (packet.key) early_.clear();
    if (early_.size() < kMostEarlyPackets) early_.push_back(std::move(packet));
    return bytes;
  }
  std::size_t size = 0;
  if (const auto* header = av_packet_get_side_data(&data, AV_PKT_DATA_NEW_EXTRADATA, &size)) {
    change_header(header, size);
  }
  packet.stream = stream_;
  keep_(std::move(packet));
  return bytes;
}

void PacketTap::open(CodedStream stream, std::function<void(Packet)> keep) {
  stream_ = std::make_shared<const CodedStream>(std::move(stream));
  keep_ = std::move(keep);
  for (Packet& packet : std::exchange(early_, {})) {
    packet.stream = stream_;
    keep_(std::move(packet));
  }
}

void PacketTap::close_unless_open() {
  closed_ = !keep_;
  early_.clear();
}

void PacketTap::change_header(const std::uint8_t* header, std::size_t size) {
  CodedStream next{.display_matrix = stream_->display_matrix, .economy = stream_->economy};
  AVCodecParameters& parameters = *next.parameters;
  if (avcodec_parameters_copy(&parameters, stream_->parameters.get()) < 0) throw std::bad_alloc();
  av_free(parameters.extradata);
  parameters.extradata =
      static_cast<std::uint8_t*>(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE));
  if (parameters.extradata == nullptr) throw std::bad_alloc();
  parameters.extradata_size = static_cast<int>(size);
  std::copy_n(header, size, parameters.extradata);
  stream_ = std::make_shared<const CodedStream>(std::move(next));
}

}  // namespace topowatch
