#include "pipeline/replay/clip.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "pipeline/replay/replayer.hpp"
#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/colour_scaler.hpp"
#include "pipeline/video/libav.hpp"
#include "pipeline/video/libav_log.hpp"

namespace topowatch {
namespace {

constexpr int kTicksPerSecond = 90000;
constexpr int kEncodedSide = 640;
constexpr double kEncodedFramesPerSecond = 12.5;
constexpr double kStillSeconds = 0.5;
// Room at the file's head for its index, so that a browser can play it while it loads.
constexpr int kIndexBytes = 4096, kIndexBytesPerFrame = 48;

void check_libav(int code, const std::string& step) {
  if (code < 0) throw std::runtime_error("cannot " + step + " a clip: " + libav_error_text(code));
}

// Only this much of H.264 is played by every browser.
bool browsers_play(const AVCodecParameters& parameters) {
  return parameters.codec_id == AV_CODEC_ID_H264 &&
         (parameters.format == AV_PIX_FMT_YUV420P || parameters.format == AV_PIX_FMT_YUVJ420P);
}

struct FreeMuxer {
  void operator()(AVFormatContext* muxer) const {
    std::uint8_t* bytes = nullptr;
    if (muxer->pb != nullptr) avio_close_dyn_buf(muxer->pb, &bytes);
    av_free(bytes);
    avformat_free_context(muxer);
  }
};

void add_stream(AVFormatContext& muxer, const CodedStream& coded) {
  AVStream* stream = avformat_new_stream(&muxer, nullptr);
  if (stream == nullptr) throw std::bad_alloc();
  check_libav(avcodec_parameters_copy(stream->codecpar, coded.parameters.get()), "write");
  stream->codecpar->codec_tag = 0;
  stream->time_base = {1, kTicksPerSecond};
  if (!coded.display_matrix.empty()) set_display_matrix(*stream, coded.display_matrix);
}

// The nth packet is decoded when the nth frame is shown, less the longest that any has to wait.
void write_packets(AVFormatContext& muxer, std::span<const Packet> packets) {
  std::vector<std::int64_t> shown;
  for (const Packet& packet : packets) {
    shown.push_back(std::llround((packet.seconds - packets.front().seconds) * kTicksPerSecond));
  }
  std::vector<std::int64_t> due = shown;
  std::ranges::sort(due);
  std::int64_t delay = 0;
  for (std::size_t i = 0; i < due.size(); ++i) {
    if (i > 0) due[i] = std::max(due[i], due[i - 1] + 1);
    delay = std::max(delay, due[i] - shown[i]);
  }
  const Owned<AVPacket> data = own(av_packet_alloc());
  for (std::size_t i = 0; i < packets.size(); ++i) {
    fill_packet(*data, *packets[i].bytes);
    data->pts = shown[i];
    data->dts = due[i] - delay;
    data->duration = i > 0 ? due[i] - due[i - 1] : 1;
    data->flags = packets[i].key ? AV_PKT_FLAG_KEY : 0;
    check_libav(av_write_frame(&muxer, data.get()), "write");
    av_packet_unref(data.get());
  }
}

std::string to_mp4(const CodedStream& coded, std::span<const Packet> packets) {
  if (packets.empty()) throw std::runtime_error("cannot make a clip: no frame of it is whole");
  AVFormatContext* allocated = nullptr;
  check_libav(avformat_alloc_output_context2(&allocated, nullptr, "mp4", nullptr), "write");
  const std::unique_ptr<AVFormatContext, FreeMuxer> muxer(allocated);
  check_libav(avio_open_dyn_buf(&muxer->pb), "write");
  add_stream(*muxer, coded);
  // A stream without a header has its parameter sets in the first packet.
  const auto index_bytes =
      kIndexBytes + coded.parameters->extradata_size + kIndexBytesPerFrame * std::ssize(packets);
  Dictionary settings(LibavSettings{{"moov_size", std::to_string(index_bytes)}});
  check_libav(avformat_write_header(muxer.get(), settings.get()), "write");
  write_packets(*muxer, packets);
  check_libav(av_write_trailer(muxer.get()), "write");
  std::uint8_t* bytes = nullptr;
  const int size = avio_get_dyn_buf(muxer->pb, &bytes);
  return {bytes, bytes + size};
}

class ClipEncoder {
 public:
  void add(const AVFrame& frame, double seconds) {
    if (!codec_) open(frame);
    const Owned<AVFrame> small =
        scaler_.convert(frame, {codec_->width, codec_->height}, AV_PIX_FMT_YUV420P);
    check_libav(small ? 0 : AVERROR(EINVAL), "convert");
    small->pts = std::llround(seconds * kTicksPerSecond);
    send(small.get());
  }

  std::string finish(const CodedStream& original) {
    const CodedStream coded{.display_matrix = original.display_matrix};
    if (codec_) {
      send(nullptr);
      check_libav(avcodec_parameters_from_context(coded.parameters.get(), codec_.get()), "encode");
    }
    return to_mp4(coded, packets_);
  }

 private:
  void open(const AVFrame& first) {
    const AVCodec* encoder = avcodec_find_encoder(AV_CODEC_ID_H264);
    check_libav(encoder != nullptr ? 0 : AVERROR_ENCODER_NOT_FOUND, "encode");
    codec_ = own(avcodec_alloc_context3(encoder));
    const FrameSize size = reduced_size({first.width, first.height}, kEncodedSide);
    codec_->width = size.width + size.width % 2;
    codec_->height = size.height + size.height % 2;
    codec_->pix_fmt = AV_PIX_FMT_YUV420P;
    const bool named =
        first.colorspace != AVCOL_SPC_UNSPECIFIED && first.colorspace != AVCOL_SPC_RGB;
    codec_->colorspace = named ? first.colorspace : AVCOL_SPC_SMPTE170M;
    codec_->sample_aspect_ratio = first.sample_aspect_ratio;
    codec_->time_base = {1, kTicksPerSecond};
    codec_->framerate = av_d2q(kEncodedFramesPerSecond, 100);
    codec_->thread_count = 1;
    codec_->max_b_frames = 0;
    codec_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
    Dictionary settings(LibavSettings{{"preset", "superfast"}});
    check_libav(avcodec_open2(codec_.get(), encoder, settings.get()), "encode");
  }

  void send(const AVFrame* frame) {
    check_libav(avcodec_send_frame(codec_.get(), frame), "encode");
    const Owned<AVPacket> data = own(av_packet_alloc());
    while (avcodec_receive_packet(codec_.get(), data.get()) >= 0) {
      packets_.push_back({.bytes = std::make_shared<std::vector<std::uint8_t>>(
                              data->data, data->data + data->size),
                          .seconds = static_cast<double>(data->pts) / kTicksPerSecond,
                          .key = (data->flags & AV_PKT_FLAG_KEY) != 0});
    }
  }

  Owned<AVCodecContext> codec_;
  ColourScaler scaler_;
  std::vector<Packet> packets_;
};

}  // namespace

std::string make_clip(std::span<const Packet> packets, double longest_seconds) {
  LibavMessages messages{.input = "clip"};
  const LibavListener listener(messages);
  const CodedStream& stream = *packets.front().stream;
  if (browsers_play(*stream.parameters) && !packets.front().recovery_point) {
    return to_mp4(stream, packets);
  }

  const double begin = std::max(packets.front().seconds, packets.back().seconds - longest_seconds);
  PacketDecoder decoder(packets.back());
  ClipEncoder encoder;
  std::int64_t slot = -1;
  while (const std::optional<std::size_t> place = decoder.next(packets, true)) {
    const double seconds = packets[*place].seconds - begin;
    if (sampling_slot(seconds, kEncodedFramesPerSecond) <= slot) continue;
    slot = sampling_slot(seconds, kEncodedFramesPerSecond);
    encoder.add(decoder.frame(), seconds);
  }
  return encoder.finish(stream);
}

std::string make_time_lapse(std::span<const Picture> pictures) {
  LibavMessages messages{.input = "clip"};
  const LibavListener listener(messages);
  ClipEncoder encoder;
  double seconds = 0;
  for (const Picture& picture : pictures) {
    encoder.add(*to_frame(picture), seconds);
    seconds += kStillSeconds;
  }
  return encoder.finish({});
}

}  // namespace topowatch
