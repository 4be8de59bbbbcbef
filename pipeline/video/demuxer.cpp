#include "pipeline/video/demuxer.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>
#include <vector>

#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

constexpr const char* kUntimed = "mpjpeg,mjpeg,image2";

bool is_moving_picture(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
         (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
}

// Decodes a little of each stream, so it needs the same limits as the decoder proper.
void study_streams(AVFormatContext& format) {
  std::vector<AVDictionary*> settings(format.nb_streams, nullptr);
  for (AVDictionary*& one : settings) av_dict_set_int(&one, "max_pixels", kMaxFramePixels, 0);
  avformat_find_stream_info(&format, settings.empty() ? nullptr : settings.data());
  for (AVDictionary*& one : settings) av_dict_free(&one);
}

}  // namespace

Demuxer::Demuxer(SourceOptions options, Address address, std::stop_token stop)
    : endless_(options.endless),
      every_seconds_(options.every.value_or(0)),
      kind_(address.kind),
      input_(std::move(options), std::move(address), std::move(stop)) {
  choose_stream();
  if (input_.is_live()) pace_.emplace(input_.is_playlist());
  input_.expect_period(period_seconds());
  note_progress();
}

void Demuxer::choose_stream() {
  // These name their codec at once, and studying them would only delay the first frame.
  const bool plain =
      holds_stills() || is_among(container(), "rtsp,mpjpeg") || kind_ == AddressKind::device;
  if (kind_ == AddressKind::stream) input_.format().fps_probe_size = 0;
  if (!plain) study_streams(input_.format());

  stream_index_ = av_find_best_stream(&input_.format(), AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
  const auto streams = static_cast<int>(input_.format().nb_streams);
  if (stream_index_ < 0 || !is_moving_picture(stream())) {
    stream_index_ = 0;
    while (stream_index_ < streams && !is_moving_picture(stream())) ++stream_index_;
  }
  if (stream_index_ == streams) {
    input_.require_in_time();
    fail("not a video: it holds no video stream");
  }
  for (int i = 0; i < streams; ++i) {
    if (i != stream_index_) input_.format().streams[i]->discard = AVDISCARD_ALL;
  }
}

bool Demuxer::read(AVPacket& packet, Clock::time_point asked) {
  while (input_.read(packet)) {
    last_packet_cut_ = (packet.flags & AV_PKT_FLAG_CORRUPT) != 0;
    if (packet.stream_index != stream_index_ || packet.size == 0) continue;
    if (is_among(container(), "avi")) realign_with_index(packet);
    if (pace_) note_arrival(packet, asked);
    return true;
  }
  return false;
}

void Demuxer::note_arrival(AVPacket& packet, Clock::time_point asked) {
  const double tick = av_q2d(stream().time_base);
  const bool timed = packet.pts != AV_NOPTS_VALUE && carries_time();
  const double shift = pace_->note_arrival(
      asked, timed ? std::optional(static_cast<double>(packet.pts) * tick) : std::nullopt);
  input_.expect_period(period_seconds());
  if (!timed || !endless_) return;
  packet.pts += std::llround(shift / tick);
  if (packet.dts != AV_NOPTS_VALUE) packet.dts += std::llround(shift / tick);
}

// AVI has no timestamps: libav counts the chunks that it finds, and so misses the destroyed ones.
// The index at the file's end still lists them.
void Demuxer::realign_with_index(AVPacket& packet) {
  constexpr int kChunkHeader = 8;
  if (packet.dts == AV_NOPTS_VALUE) return;
  AVStream* video = input_.format().streams[stream_index_];
  int place = av_index_search_timestamp(video, packet.dts + lost_ticks_, AVSEEK_FLAG_ANY);
  const AVIndexEntry* entry = avformat_index_get_entry(video, place);
  while (entry != nullptr && entry->pos + kChunkHeader < packet.pos) {
    entry = avformat_index_get_entry(video, ++place);
  }
  if (entry != nullptr && entry->pos + kChunkHeader == packet.pos &&
      entry->timestamp > packet.dts + lost_ticks_) {
    lost_ticks_ = entry->timestamp - packet.dts;
    packet.flags |= AV_PKT_FLAG_CORRUPT;
  }
  packet.dts += lost_ticks_;
  if (packet.pts != AV_NOPTS_VALUE) packet.pts += lost_ticks_;
}

double Demuxer::period_seconds() const {
  return pace_ ? std::max(every_seconds_, pace_->period_seconds()) : 0;
}

bool Demuxer::holds_stills() const {
  return std::string_view(container().name).ends_with("_pipe") || is_among(container(), "image2");
}

bool Demuxer::carries_time() const {
  return !holds_stills() && !is_among(container(), kUntimed) &&
         (container().flags & AVFMT_NOTIMESTAMPS) == 0;
}

double Demuxer::frames_per_second() const {
  for (const AVRational rate : {stream().avg_frame_rate, stream().r_frame_rate}) {
    if (rate.num > 0 && rate.den > 0) return av_q2d(rate);
  }
  return 0;
}

bool Demuxer::cut_short() const {
  if (last_packet_cut_ || input_.broke_off()) return true;
  AVStream* video = input_.format().streams[stream_index_];
  const AVIndexEntry* last =
      avformat_index_get_entry(video, avformat_index_get_entries_count(video) - 1);
  const std::int64_t size = input_.file_size();
  return last != nullptr && size > 0 && last->pos + last->size > size;
}

}  // namespace topowatch
