#include "pipeline/picture.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "pipeline/video/colour_scaler.hpp"
#include "pipeline/video/libav_log.hpp"

extern "C" {
#include <libavutil/imgutils.h>
}

namespace topowatch {
namespace {

constexpr double kClippedShare = 0.005;
constexpr std::size_t kQuantileSample = 1 << 14;
constexpr int kJpegQuantiser = 4;

// The values shown as black and as white.
std::pair<double, double> display_range(const Image& image) {
  // The step is odd, so that it does not keep to a few columns of a frame 2^n wide.
  const std::size_t step = (image.pixels.size() / kQuantileSample) | 1U;
  std::vector<float> values;
  for (std::size_t i = 0; i < image.pixels.size(); i += step) {
    if (std::isfinite(image.pixels[i])) values.push_back(image.pixels[i]);
  }
  if (values.empty()) return {0, 1};
  const auto clipped = static_cast<std::ptrdiff_t>(kClippedShare * values.size());
  const auto ranked = [&](std::ptrdiff_t rank) {
    std::ranges::nth_element(values, values.begin() + rank);
    return static_cast<double>(values[rank]);
  };
  for (const std::ptrdiff_t margin : {clipped, std::ptrdiff_t{0}}) {
    const double black = ranked(margin);
    const double white = ranked(std::ssize(values) - 1 - margin);
    if (white > black) return {black, white};
  }
  const double flat = values.front();
  return {flat - std::max(1.0, std::abs(flat)), flat + std::max(1.0, std::abs(flat))};
}

Owned<AVFrame> to_frame(const Picture& picture) {
  if (picture.bytes.empty()) throw std::runtime_error("cannot encode an empty picture");
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->width = picture.width;
  frame->height = picture.height;
  frame->format = picture.channels == 3 ? AV_PIX_FMT_RGB24 : AV_PIX_FMT_GRAY8;
  if (av_frame_get_buffer(frame.get(), 0) < 0) throw std::bad_alloc();
  const int row_bytes = picture.width * picture.channels;
  av_image_copy_plane(frame->data[0], frame->linesize[0], picture.bytes.data(), row_bytes,
                      row_bytes, picture.height);
  return frame;
}

std::string encode(const Picture& picture, AVCodecID id, std::optional<AVPixelFormat> format) {
  LibavRemarks remarks{.input = "picture"};
  const LibavListener listener(remarks);
  Owned<AVFrame> frame = to_frame(picture);
  if (format) frame = ColourScaler().convert(*frame, {picture.width, picture.height}, *format);
  if (!frame) throw std::runtime_error("cannot convert a picture's colours");

  const AVCodec* codec = avcodec_find_encoder(id);
  const Owned<AVCodecContext> context = own(avcodec_alloc_context3(codec));
  context->width = frame->width;
  context->height = frame->height;
  context->pix_fmt = static_cast<AVPixelFormat>(frame->format);
  context->time_base = {1, 1};
  context->flags |= AV_CODEC_FLAG_QSCALE | AV_CODEC_FLAG_BITEXACT;
  context->global_quality = frame->quality = kJpegQuantiser * FF_QP2LAMBDA;

  const Owned<AVPacket> packet = own(av_packet_alloc());
  int code = avcodec_open2(context.get(), codec, nullptr);
  if (code >= 0) code = avcodec_send_frame(context.get(), frame.get());
  if (code >= 0) code = avcodec_receive_packet(context.get(), packet.get());
  if (code < 0) throw std::runtime_error("cannot encode a picture: " + libav_error_text(code));
  return {packet->data, packet->data + packet->size};
}

}  // namespace

Picture stretch_to_picture(const Image& image) {
  const auto [black, white] = display_range(image);
  const double gain = 255 / (white - black);
  Picture picture{.width = image.width, .height = image.height};
  picture.bytes.resize(image.pixels.size());
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    const double grey = (image.pixels[i] - black) * gain + 0.5;
    picture.bytes[i] = grey > 0 ? static_cast<std::uint8_t>(std::min(grey, 255.0)) : 0;
  }
  return picture;
}

std::string encode_jpeg(const Picture& picture) {
  return encode(picture, AV_CODEC_ID_MJPEG, AV_PIX_FMT_YUVJ420P);
}

std::string encode_png(const Picture& picture) {
  return encode(picture, AV_CODEC_ID_PNG, std::nullopt);
}

}  // namespace topowatch
