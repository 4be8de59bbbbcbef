#include "pipeline/video/picture_encoding.hpp"

#include <optional>
#include <stdexcept>

#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/colour_scaler.hpp"
#include "pipeline/video/libav_log.hpp"

namespace topowatch {
namespace {

constexpr int kJpegQuantiser = 4;

std::string encode(const Picture& picture, AVCodecID id, std::optional<AVPixelFormat> format) {
  LibavMessages messages{.input = "picture"};
  const LibavListener listener(messages);
  Owned<AVFrame> frame = to_frame(picture);
  thread_local ColourScaler scaler;
  if (format) frame = scaler.convert(*frame, {picture.width, picture.height}, *format);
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

std::string encode_jpeg(const Picture& picture) {
  return encode(picture, AV_CODEC_ID_MJPEG, AV_PIX_FMT_YUVJ420P);
}

std::string encode_png(const Picture& picture) {
  return encode(picture, AV_CODEC_ID_PNG, std::nullopt);
}

Picture decode_jpeg(const std::string& jpeg, int longest_side) {
  LibavMessages messages{.input = "picture"};
  const LibavListener listener(messages);
  const AVCodec* codec = avcodec_find_decoder(AV_CODEC_ID_MJPEG);
  const Owned<AVCodecContext> context = own(avcodec_alloc_context3(codec));
  const Owned<AVFrame> frame = own(av_frame_alloc());
  const int code = decode_still(*context, jpeg, *frame);
  if (code < 0) throw std::runtime_error("cannot decode a picture: " + libav_error_text(code));
  return ColourScaler().to_picture(*frame,
                                   reduced_size({frame->width, frame->height}, longest_side));
}

}  // namespace topowatch
