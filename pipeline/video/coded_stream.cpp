#include "pipeline/video/coded_stream.hpp"

#include <algorithm>

#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/frame_memory.hpp"

namespace topowatch {

void fill_packet(AVPacket& packet, const std::vector<std::uint8_t>& bytes) {
  packet.data = nullptr;
  packet.size = 0;
  if (av_grow_packet(&packet, static_cast<int>(bytes.size())) < 0) throw std::bad_alloc();
  std::ranges::copy(bytes, packet.data);
}

int open_decoder(const AVCodecParameters& parameters, bool economy, int halvings,
                 Owned<AVCodecContext>& decoder) {
  const AVCodec* codec = avcodec_find_decoder(parameters.codec_id);
  if (codec == nullptr) return AVERROR_DECODER_NOT_FOUND;
  decoder = own(avcodec_alloc_context3(codec));
  const int code = avcodec_parameters_to_context(decoder.get(), &parameters);
  decoder->thread_count = 1;  // threads cost a frame buffer each, and sources run side by side
  decoder->max_pixels = kMaxFramePixels;
  decoder->lowres = halvings;
  if (codec->id == AV_CODEC_ID_H264 || codec->id == AV_CODEC_ID_HEVC) {
    if ((codec->capabilities & AV_CODEC_CAP_DR1) != 0) decoder->get_buffer2 = allocate_frame;
  }
  // Or a JPEG that is smaller than the stream's first would be taken for one field of two.
  if (halvings > 0) decoder->width = decoder->height = 0;
  if (economy) {
    decoder->skip_loop_filter = AVDISCARD_ALL;
    decoder->flags2 |= AV_CODEC_FLAG2_FAST;
  }
  return code < 0 ? code : avcodec_open2(decoder.get(), codec, nullptr);
}

}  // namespace topowatch
