#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <vector>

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

using LibavSettings = std::map<std::string, std::string>;

// Those, as libav's functions take them.
class Dictionary {
 public:
  explicit Dictionary(const LibavSettings& settings) {
    for (const auto& [key, value] : settings) av_dict_set(&entries_, key.c_str(), value.c_str(), 0);
  }
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  ~Dictionary() { av_dict_free(&entries_); }
  AVDictionary** get() { return &entries_; }

 private:
  AVDictionary* entries_ = nullptr;
};

// FFmpeg 6.1 moved these to another place, and later versions took them from the old one.
bool is_key(const AVFrame& frame);
bool is_interlaced(const AVFrame& frame);

// Empty where the stream has none.
std::vector<std::uint8_t> display_matrix_of(const AVStream& stream);
void set_display_matrix(AVStream& stream, std::span<const std::uint8_t> matrix);

}  // namespace topowatch
