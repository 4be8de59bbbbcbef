#include "pipeline/video/libav.hpp"

#include <algorithm>
#include <cstddef>
#include <new>

namespace topowatch {

#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)

bool is_key(const AVFrame& frame) { return (frame.flags & AV_FRAME_FLAG_KEY) != 0; }

bool is_interlaced(const AVFrame& frame) { return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0; }

std::vector<std::uint8_t> display_matrix_of(const AVStream& stream) {
  const AVCodecParameters& parameters = *stream.codecpar;
  const AVPacketSideData* matrix = av_packet_side_data_get(
      parameters.coded_side_data, parameters.nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
  if (matrix == nullptr) return {};
  return {matrix->data, matrix->data + matrix->size};
}

void set_display_matrix(AVStream& stream, std::span<const std::uint8_t> matrix) {
  AVCodecParameters& parameters = *stream.codecpar;
  const AVPacketSideData* room =
      av_packet_side_data_new(&parameters.coded_side_data, &parameters.nb_coded_side_data,
                              AV_PKT_DATA_DISPLAYMATRIX, matrix.size(), 0);
  if (room == nullptr) throw std::bad_alloc();
  std::ranges::copy(matrix, room->data);
}

#else

bool is_key(const AVFrame& frame) { return frame.key_frame != 0; }

bool is_interlaced(const AVFrame& frame) { return frame.interlaced_frame != 0; }

std::vector<std::uint8_t> display_matrix_of(const AVStream& stream) {
  std::size_t size = 0;
  const std::uint8_t* matrix = av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, &size);
  if (matrix == nullptr) return {};
  return {matrix, matrix + size};
}

void set_display_matrix(AVStream& stream, std::span<const std::uint8_t> matrix) {
  std::uint8_t* room = av_stream_new_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, matrix.size());
  if (room == nullptr) throw std::bad_alloc();
  std::ranges::copy(matrix, room);
}

#endif

}  // namespace topowatch
