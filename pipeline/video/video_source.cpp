#include "pipeline/video/video_source.hpp"

#include <cmath>
#include <sstream>
#include <utility>
#include <vector>

#include "pipeline/video/decoder.hpp"
#include "pipeline/video/frame_converter.hpp"
#include "pipeline/video/libav.hpp"

namespace topowatch {
namespace {

class VideoSource final : public FrameSource {
 public:
  VideoSource(const SourceOptions& options, const Address& address, std::stop_token stop)
      : stop_(std::move(stop)), messages_{.input = address.shown} {
    const LibavListener listener(messages_);
    demuxer_ = std::make_unique<Demuxer>(options, address, stop_);
    decoder_ = std::make_unique<Decoder>(*demuxer_, options, messages_);
    info_.format = avcodec_get_name(demuxer_->stream().codecpar->codec_id);
    info_.live = demuxer_->live();
    info_.expected_frames = expected_frames();
    rate_assumed_ = !info_.live && !demuxer_->carries_time() && !options.frames_per_second;
    first_ = decoder_->next();
    if (first_) {
      converter_ = std::make_unique<FrameConverter>(
          frame(), orientation_of(display_matrix_of(demuxer_->stream())));
      info_.bits = converter_->bits();
    } else if (!stop_.stop_requested()) {
      refuse_empty();
    }
  }

  [[nodiscard]] const SourceInfo& info() const override { return info_; }

  std::optional<FrameStamp> advance() override {
    if (stop_.stop_requested()) return std::nullopt;
    const LibavListener listener(messages_);
    const auto stamp = first_ ? std::exchange(first_, std::nullopt) : decoder_->next();
    if (!stamp && !stop_.stop_requested() && !info_.live && cut_short()) {
      demuxer_->fail(
          "the file is truncated: it breaks off after " + std::to_string(decoder_->frames_seen()) +
          " frames; copy it again, or keep what is left with 'ffmpeg -i IN -c copy OUT'");
    }
    info_.period_seconds = demuxer_->period_seconds();
    if (stamp && stamp->index > 0 && std::exchange(rate_assumed_, false)) note_assumed_rate();
    return stamp;
  }

  void wake_by(const std::function<void()>& wake) override { demuxer_->wake_by(wake); }
  [[nodiscard]] bool pending() const override {
    return decoder_->pending() && !stop_.stop_requested();
  }

  void thin_to(double frames_per_second) override { decoder_->thin_to(frames_per_second); }

  void skim(const SkimOptions& options) override { decoder_->skim(options); }
  void decode_to_next_key() override { decoder_->decode_to_next_key(); }

  void read(Image& image) override { converter_->read(frame(), image); }

  void read_reduced(Image& image, int longest_side) override {
    converter_->read_reduced(frame(), image, longest_side);
  }

  void read_chroma(Image& cb, Image& cr, int longest_side) override {
    const LibavListener listener(messages_);
    converter_->read_chroma(frame(), cb, cr, longest_side);
  }

  Picture preview(int longest_side) override {
    const LibavListener listener(messages_);
    return converter_->preview(frame(), longest_side);
  }

  [[nodiscard]] std::int64_t damaged_frames() const override { return decoder_->damaged_frames(); }
  [[nodiscard]] Overload overload() const override { return decoder_->overload(); }

 private:
  [[nodiscard]] const AVFrame& frame() const { return decoder_->frame(); }
  [[nodiscard]] bool cut_short() const { return messages_.ended_early || demuxer_->cut_short(); }

  [[nodiscard]] std::optional<std::int64_t> expected_frames() const {
    if (info_.live) return std::nullopt;
    if (demuxer_->stream().nb_frames > 0) return demuxer_->stream().nb_frames;
    const double frames = demuxer_->duration_seconds() * demuxer_->frames_per_second();
    return frames >= 1 && frames < 1e15 ? std::optional(std::llround(frames)) : std::nullopt;
  }

  // Only from the second frame on, since a still has no rate.
  void note_assumed_rate() {
    std::ostringstream note;
    note << "the file carries no time, so " << 1 / decoder_->nominal_period()
         << " frames a second are assumed; give its rate with --fps";
    info_.notes.push_back(note.str());
  }

  [[noreturn]] void refuse_empty() const {
    if (info_.live) demuxer_->fail("the stream ended before its first picture");
    if (cut_short()) demuxer_->fail("the file is truncated before its first frame; copy it again");
    if (decoder_->lacks_key_frame()) {
      demuxer_->fail("the video is cut from between two key frames, so no frame of it is whole");
    }
    if (decoder_->frames_seen() == 0) demuxer_->fail("the video is empty: it holds no frames");
    demuxer_->fail("not a video, or a truncated or damaged one: no frame of it can be decoded");
  }

  std::stop_token stop_;
  LibavMessages messages_;
  std::unique_ptr<Demuxer> demuxer_;
  std::unique_ptr<Decoder> decoder_;
  SourceInfo info_;
  std::optional<FrameStamp> first_;
  bool rate_assumed_ = false;
  std::unique_ptr<FrameConverter> converter_;  // from the first frame on
};

}  // namespace

std::unique_ptr<FrameSource> open_video(const SourceOptions& options, const std::stop_token& stop) {
  return std::make_unique<VideoSource>(options, parse_address(options), stop);
}

}  // namespace topowatch
