#include "pipeline/video/coded_stream.hpp"

#include <sys/mman.h>

extern "C" {
#include <libavutil/imgutils.h>
}

#include <algorithm>
#include <array>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostSpareFrames = 8;
constexpr int kSmallFrameBytes = 1 << 17;
constexpr int kRowAlignment = 128;   // so that rows of chroma, too, suit the widest vectors
constexpr int kFrameOverrun = 4096;  // vector code reads past the last row

using FrameBytes = std::span<std::uint8_t>;

struct SpareFrames {
  std::mutex mutex;
  std::deque<FrameBytes> frames;  // the latest first
};

// Never destroyed: a reader that was left behind may outlive main().
SpareFrames& spare_frames() {
  static SpareFrames& spare = *new SpareFrames;
  return spare;
}

std::uint8_t* take_frame_bytes(std::size_t size) {
  SpareFrames& spare = spare_frames();
  std::unique_lock lock(spare.mutex);
  const auto found = std::ranges::find(spare.frames, size, &FrameBytes::size);
  if (found != spare.frames.end()) {
    std::uint8_t* bytes = found->data();
    spare.frames.erase(found);
    lock.unlock();
    // It holds another camera's picture, which would show through wherever this one is damaged.
    std::fill_n(bytes, size, 0);
    return bytes;
  }
  lock.unlock();
  void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
  return bytes == MAP_FAILED ? nullptr : static_cast<std::uint8_t*>(bytes);
}

// `end` is libav's opaque pointer.
void give_frame_bytes(void* end, std::uint8_t* bytes) {
  SpareFrames& spare = spare_frames();
  const std::scoped_lock lock(spare.mutex);
  spare.frames.emplace_front(bytes, static_cast<std::uint8_t*>(end));
  if (spare.frames.size() <= kMostSpareFrames) return;
  munmap(spare.frames.back().data(), spare.frames.back().size());
  spare.frames.pop_back();
}

// For AVCodecContext::get_buffer2. libav would keep each decoder's frames for its next ones, though
// those may be seconds away, and malloc would keep them for each thread. Here all decoders share a
// few spare frames, and the rest go back to the system.
int allocate_frame(AVCodecContext* codec, AVFrame* frame, int flags) {
  const auto format = static_cast<AVPixelFormat>(frame->format);
  int width = frame->width, height = frame->height;
  std::array<int, AV_NUM_DATA_POINTERS> alignments{};
  avcodec_align_dimensions2(codec, &width, &height, alignments.data());
  width = (width + kRowAlignment - 1) / kRowAlignment * kRowAlignment;
  const int pixel_bytes = av_image_get_buffer_size(format, width, height, 1);
  if (pixel_bytes < kSmallFrameBytes) return avcodec_default_get_buffer2(codec, frame, flags);

  const std::size_t size = static_cast<std::size_t>(pixel_bytes) + kFrameOverrun;
  std::uint8_t* bytes = take_frame_bytes(size);
  if (bytes == nullptr) return AVERROR(ENOMEM);
  frame->buf[0] = av_buffer_create(bytes, size, give_frame_bytes, bytes + size, 0);
  if (frame->buf[0] == nullptr) {
    give_frame_bytes(bytes + size, bytes);
    return AVERROR(ENOMEM);
  }
  av_image_fill_arrays(frame->data, frame->linesize, bytes, format, width, height, 1);
  return 0;
}

}  // namespace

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

int decode_still(AVCodecContext& codec, std::string_view bytes, AVFrame& frame) {
  const Owned<AVPacket> packet = own(av_packet_alloc());
  if (bytes.size() > INT32_MAX / 2) return AVERROR_INVALIDDATA;
  fill_packet(*packet, {bytes.begin(), bytes.end()});
  int code = avcodec_open2(&codec, codec.codec, nullptr);
  if (code >= 0) code = avcodec_send_packet(&codec, packet.get());
  return code >= 0 ? avcodec_receive_frame(&codec, &frame) : code;
}

}  // namespace topowatch
