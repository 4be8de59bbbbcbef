#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "pipeline/video/libav.hpp"

namespace topowatch {

// What it takes to decode a stream's packets, or to write them to a file.
struct CodedStream {
  Owned<AVCodecParameters> parameters = own(avcodec_parameters_alloc());
  std::vector<std::uint8_t> display_matrix;  // or empty
  bool economy = false;
};

using PacketBytes = std::shared_ptr<const std::vector<std::uint8_t>>;

// Gives a packet that has no bytes a copy of these.
void fill_packet(AVPacket& packet, const std::vector<std::uint8_t>& bytes);

// One that works on the calling thread alone, and halves each frame's sides `halvings` times.
// Returns libav's code.
int open_decoder(const AVCodecParameters& parameters, bool economy, int halvings,
                 Owned<AVCodecContext>& decoder);

// Decodes a single picture into `frame`. Returns libav's code.
int decode_still(AVCodecContext& codec, std::string_view bytes, AVFrame& frame);

// Whether the decoder knows the frame to be wrong in part.
inline bool is_flawed(const AVFrame& frame) {
  return frame.decode_error_flags != 0 || (frame.flags & AV_FRAME_FLAG_CORRUPT) != 0;
}

}  // namespace topowatch
