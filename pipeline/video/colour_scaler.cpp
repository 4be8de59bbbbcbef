#include "pipeline/video/colour_scaler.hpp"

#include <algorithm>
#include <stdexcept>

extern "C" {
#include <libavutil/imgutils.h>
#include <libswscale/swscale.h>
}

namespace topowatch {
namespace {

// Left to itself, libswscale goes by the pixel format and takes every matrix for BT.601.
void respect_colours(SwsContext& context, const AVFrame& frame) {
  int *from_matrix = nullptr, *to_matrix = nullptr;
  int from_full = 0, to_full = 0, brightness = 0, contrast = 0, saturation = 0;
  if (sws_getColorspaceDetails(&context, &from_matrix, &from_full, &to_matrix, &to_full,
                               &brightness, &contrast, &saturation) < 0) {
    return;
  }
  const int* matrix =
      sws_getCoefficients(frame.colorspace == AVCOL_SPC_RGB ? SWS_CS_DEFAULT : frame.colorspace);
  if (frame.color_range == AVCOL_RANGE_JPEG) from_full = 1;
  sws_setColorspaceDetails(&context, matrix, from_full, matrix, to_full, brightness, contrast,
                           saturation);
}

}  // namespace

Owned<AVFrame> new_frame(FrameSize size, int format) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->width = size.width;
  frame->height = size.height;
  frame->format = format;
  if (av_frame_get_buffer(frame.get(), 0) < 0) throw std::bad_alloc();
  return frame;
}

Owned<AVFrame> to_frame(const Picture& picture) {
  if (picture.bytes.empty()) throw std::runtime_error("cannot encode an empty picture");
  // libswscale takes the colour of two pixels at a time, and so reads one past an odd row's end.
  // That one repeats the last.
  Owned<AVFrame> frame = new_frame({picture.width + 1, picture.height},
                                   picture.channels == 3 ? AV_PIX_FMT_RGB24 : AV_PIX_FMT_GRAY8);
  frame->width = picture.width;
  const std::ptrdiff_t row_bytes = picture.width * picture.channels;
  for (std::ptrdiff_t y = 0; y < picture.height; ++y) {
    std::uint8_t* end = std::copy_n(&picture.bytes[y * row_bytes], row_bytes,
                                    frame->data[0] + y * frame->linesize[0]);
    std::copy_n(end - picture.channels, picture.channels, end);
  }
  return frame;
}

void ColourScaler::Free::operator()(SwsContext* context) const { sws_freeContext(context); }

Owned<AVFrame> ColourScaler::convert(const AVFrame& frame, FrameSize size, AVPixelFormat format) {
  const Shapes shapes{
      {frame.width, frame.height}, size, frame.format, format, frame.colorspace, frame.color_range};
  if (shapes != shapes_) {
    shapes_ = shapes;
    context_.reset(sws_getContext(frame.width, frame.height,
                                  static_cast<AVPixelFormat>(frame.format), size.width, size.height,
                                  format, SWS_AREA, nullptr, nullptr, nullptr));
    if (context_) respect_colours(*context_, frame);
  }
  if (!context_) return nullptr;
  Owned<AVFrame> converted = new_frame(size, format);
  sws_scale(context_.get(), frame.data, frame.linesize, 0, frame.height, converted->data,
            converted->linesize);
  return converted;
}

Picture ColourScaler::to_picture(const AVFrame& frame, FrameSize size) {
  const Owned<AVFrame> rgb = convert(frame, size, AV_PIX_FMT_RGB24);
  if (!rgb) return {};
  const int row_bytes = 3 * size.width;
  Picture picture{.width = size.width, .height = size.height, .channels = 3};
  picture.bytes.resize(static_cast<std::size_t>(row_bytes) * size.height);
  av_image_copy_plane(picture.bytes.data(), row_bytes, rgb->data[0], rgb->linesize[0], row_bytes,
                      size.height);
  return picture;
}

}  // namespace topowatch
