#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <vector>

// What FFmpeg 6.1 moved to another place, and FFmpeg 7 and 8 took from the old one.

namespace topowatch {

struct LibavFree {
  void operator()(AVCodecContext* context) const { avcodec_free_context(&context); }
  void operator()(AVCodecParameters* parameters) const { avcodec_parameters_free(&parameters); }
  void operator()(AVFormatContext* context) const { avformat_close_input(&context); }
  void operator()(AVIOContext* context) const { avio_closep(&context); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
};

template <class T>
using Owned = std::unique_ptr<T, LibavFree>;

// Takes over what one of libav's allocators returned.
template <class T>
Owned<T> own(T* allocated) {
  if (allocated == nullptr) throw std::bad_alloc();
  return Owned<T>(allocated);
}

inline std::string libav_error_text(int code) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(code, text.data(), text.size());
  return text.data();
}

bool is_key(const AVFrame& frame);
bool is_interlaced(const AVFrame& frame);

// Empty where the stream has none.
std::vector<std::uint8_t> display_matrix_of(const AVStream& stream);
void set_display_matrix(AVStream& stream, std::span<const std::uint8_t> matrix);

}  // namespace topowatch
