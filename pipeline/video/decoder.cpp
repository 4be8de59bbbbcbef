#include "pipeline/video/decoder.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/decoding_turn.hpp"
#include "pipeline/video/libav.hpp"
#include "pipeline/video/luma.hpp"

namespace topowatch {
namespace {

constexpr double kFallbackFramesPerSecond = 25;
constexpr double kClockJumpSeconds = 10;
constexpr double kLongestReorderingSeconds = 1;
// Damage is reported when a packet is read, which is up to this many frames before it shows.
constexpr int kWaryFrames = 20;
// Some cameras get a corner of every frame wrong. Better to watch them than to stay blind.
constexpr int kLongestFlawedRun = 25;
// A decoder that refuses this many packets in a row may be stuck, and is reset.
constexpr int kLongestRefusedRun = 100;
// A stream that is joined between two key frames has no picture until the second.
constexpr std::chrono::seconds kLongestWaitForKey{60};
// A stream without key frames is decoded from this packet on. Its picture counts as whole after
// twice as many, once it is no longer grey.
constexpr int kPacketsBeforeRefresh = 250, kPacketsBetweenLooks = 25;
constexpr double kMostGreyShare = 0.25;
constexpr int kLongWaitPackets = 150, kCatchUpSlack = 50;
constexpr double kCatchUpLagSeconds = 0.5;
constexpr std::size_t kRecentPackets = 8;
// Of the picture. A key frame that has lost more does not mend earlier losses.
constexpr double kLargestMendingPatch = 0.05;
constexpr int kMostHalvings = 3;

double period_of(const Demuxer& demuxer, const SourceOptions& options) {
  if (options.frames_per_second && !demuxer.carries_time()) return 1 / *options.frames_per_second;
  const double rate = demuxer.frames_per_second();
  return 1 / (rate > 0 ? rate : kFallbackFramesPerSecond);
}

PictureRole nal_role_of(const AVPacket& packet, const AVCodecContext& codec) {
  return picture_role(codec.codec_id == AV_CODEC_ID_H264 ? NalSyntax::h264 : NalSyntax::hevc,
                      Bytes(codec.extradata, codec.extradata_size),
                      Bytes(packet.data, packet.size));
}

PictureRole role_of(const AVPacket& packet, const AVCodecContext& codec) {
  if (codec.codec_id == AV_CODEC_ID_MJPEG) return PictureRole::restart;
  if ((codec.codec_id != AV_CODEC_ID_H264 && codec.codec_id != AV_CODEC_ID_HEVC) ||
      av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, nullptr) != nullptr) {
    return PictureRole::other;
  }
  return nal_role_of(packet, codec);
}

}  // namespace

Decoder::Decoder(Demuxer& demuxer, const SourceOptions& options, const LibavMessages& messages)
    : demuxer_(demuxer),
      messages_(messages),
      live_(demuxer.live()),
      economy_(options.economy),
      own_rate_(options.frames_per_second && !demuxer.carries_time()),
      period_(period_of(demuxer, options)),
      clock_(period_) {}

std::optional<FrameStamp> Decoder::next() {
  if (!pending()) demuxer_.note_progress();
  if (next_index_ > 0) tap_.close_unless_open();
  while (true) {
    const int code = codec_ ? avcodec_receive_frame(codec_.get(), frame_.get()) : AVERROR(EAGAIN);
    if (code >= 0) {
      if (auto stamp = stamp_frame()) return stamp;
    } else if (!draining_) {
      feed();
      if (pending()) return std::nullopt;
    } else if (code == AVERROR_EOF || code == AVERROR(EAGAIN) ||
               ++refused_run_ > kLongestRefusedRun) {
      const FrameCounter::Count rest = counter_.count_rest();
      damaged_ += rest.damaged;
      next_index_ += rest.damaged + rest.skipped;
      return std::nullopt;
    }
  }
}

void Decoder::skim(const SkimOptions& options) {
  if (!codec_ || next_index_ == 0) return;
  CodedStream stream{.display_matrix = display_matrix_of(demuxer_.stream()), .economy = economy_};
  if (avcodec_parameters_from_context(stream.parameters.get(), codec_.get()) < 0) {
    throw std::bad_alloc();
  }
  tap_.open(std::move(stream), options.keep);
  if (options.longest_gap_seconds <= 0) return;
  skimmer_.allow_gaps(options.usual_gap_seconds, options.longest_gap_seconds);
  longest_side_ = options.longest_side;
  fit_halvings();
}

// A JPEG can be decoded at a half, a quarter or an eighth of its sides, for less work.
void Decoder::fit_halvings() {
  halvings_ = 0;
  if (codec_->codec_id != AV_CODEC_ID_MJPEG || longest_side_ == 0 || interlaced_) return;
  const int width = codec_->coded_width, height = codec_->coded_height;
  for (int divisor = 2; halvings_ < kMostHalvings && width % divisor == 0 &&
                        height % divisor == 0 && std::max(width, height) / divisor >= longest_side_;
       divisor *= 2) {
    ++halvings_;
  }
}

// After the first packet, because some containers know their codec only then.
void Decoder::open_codec() {
  const AVCodecParameters& parameters = *demuxer_.stream().codecpar;
  if (std::int64_t{parameters.width} * parameters.height > kMaxFramePixels) {
    refuse_size(std::to_string(parameters.width) + " x " + std::to_string(parameters.height));
  }
  const std::string name = avcodec_get_name(parameters.codec_id);
  const int code = open_decoder(parameters, economy_, halvings_, codec_);
  if (!codec_) demuxer_.fail("no decoder for its codec (" + name + "); convert it first");
  if (code < 0 && !messages_.oversize.empty()) refuse_size(messages_.oversize);
  if (code < 0) demuxer_.fail("its " + name + " header is damaged: " + libav_error_text(code));
}

void Decoder::refuse_size(const std::string& size) const {
  demuxer_.fail("its pictures are too large: " + size + " is more than " +
                std::to_string(kMaxFramePixels) + " pixels; crop or scale them first");
}

void Decoder::feed() {
  if (std::optional<QueuedPacket> due =
          defers_key() || reads_first() ? std::nullopt : queue_.pop()) {
    send(*due);
  } else if (!ended_) {
    read_packet();
  } else {
    draining_ = true;
    if (codec_) avcodec_send_packet(codec_.get(), nullptr);
  }
}

// When many cameras send a key frame at once, each goes on reading until its turn is near. So no
// camera is kept waiting, and no packet is lost.
bool Decoder::defers_key() const {
  const bool rest_may_wait = holding_ || packets_read_ == restart_serial_ + 1;
  return key_due_ && rest_may_wait && !ended_ && !DecodingTurn::is_near(*key_due_);
}

// When a key frame fails to come, many seconds of packets fall due at once. The camera goes on
// sending, so its new packets are read meanwhile, as long as the queue does not grow.
bool Decoder::reads_first() {
  if (queue_.size() <= kCatchUpSlack) catching_up_ = 0;
  return live_ && !ended_ && catching_up_ > 0 && queue_.size() < catching_up_ + kCatchUpSlack &&
         lag_.seconds() + Seconds(Clock::now() - last_packet_).count() > kCatchUpLagSeconds;
}

// Frees the codec's reference pictures between two key frames. If the waiting packets are decoded
// after all, wake_codec() decodes the key frame again.
void Decoder::rest_codec() {
  if (rested_ || !last_restart_ || codec_->has_b_frames > 0 ||
      codec_->codec_id == AV_CODEC_ID_MJPEG) {
    return;
  }
  avcodec_flush_buffers(codec_.get());
  rested_ = true;
}

void Decoder::wake_codec() {
  const Owned<AVPacket> key = own(av_packet_alloc());
  fill_packet(*key, *last_restart_);
  key->flags = AV_PKT_FLAG_KEY;
  codec_->skip_frame = AVDISCARD_DEFAULT;
  avcodec_send_packet(codec_.get(), key.get());
  avcodec_receive_frame(codec_.get(), frame_.get());
}

void Decoder::read_packet() {
  const Clock::time_point asked = asked_.value_or(Clock::now());
  asked_ = demuxer_.ready() ? std::nullopt : std::optional(asked);
  // A codec would hold its last picture until the next poll, and snapshots do not need each other.
  if (pending() && queue_.size() == 0) codec_.reset();
  if (pending()) return;
  Owned<AVPacket> data = own(av_packet_alloc());
  ended_ = !demuxer_.read(*data, asked);
  // Reconnecting at once shows a change sooner than decoding a long queue would.
  if (ended_ && live_ && queue_.size() > kLongWaitPackets) queue_.give_up_waiting();
  if (ended_) return queue_.release_all();
  if (!codec_) open_codec();
  if (next_index_ == 0 && Clock::now() - opened_ < kLongestWaitForKey) demuxer_.note_progress();
  if (!may_begin_with(*data)) return;

  const bool shed = live_ && !keeps_up(*data, asked);
  if (std::exchange(shedding_, shed) && !shed && (data->flags & AV_PKT_FLAG_KEY) == 0) {
    data->flags |= AV_PKT_FLAG_CORRUPT;  // it builds on packets that were shed
  }
  const std::optional<double> seconds = packet_seconds(*data);
  QueuedPacket packet{.data = std::move(data), .seconds = seconds, .needless = shed};
  if (shed) ++dropped_;
  enqueue(std::move(packet), shed);
}

// Packets before the first key frame are dropped, but only for a while: a stream with intra refresh
// has no key frames.
bool Decoder::may_begin_with(const AVPacket& packet) {
  joined_ |= (packet.flags & AV_PKT_FLAG_KEY) != 0 || next_index_ > 0 ||
             codec_->codec_id == AV_CODEC_ID_H264;
  if (joined_ || ++packets_unjoined_ > kPacketsBeforeRefresh ||
      role_of(packet, *codec_) != PictureRole::continuation) {
    return true;
  }
  last_packet_ = Clock::now();
  return false;
}

// Except for H.264's, decoders make up a grey picture in place of one that they never had, and
// paint on it whatever moves.
bool Decoder::is_built_on_grey() const {
  if (next_index_ > 0 || codec_->codec_id == AV_CODEC_ID_H264) return false;
  if (is_key(*frame_) || frame_->pict_type == AV_PICTURE_TYPE_I) return false;
  if (packets_unjoined_ == 0) return false;
  return packets_unjoined_ < 2 * kPacketsBeforeRefresh ||
         packets_unjoined_ % kPacketsBetweenLooks != 0 || grey_share(*frame_) > kMostGreyShare;
}

void Decoder::enqueue(QueuedPacket packet, bool shed) {
  const std::optional<double> seconds = shown_seconds(packet);
  Packet kept{.serial = packets_read_++,
              .seconds = seconds.value_or(0),
              .key = (packet.data->flags & AV_PKT_FLAG_KEY) != 0,
              .damaged = (packet.data->flags & AV_PKT_FLAG_CORRUPT) != 0,
              .halvings = halvings_};
  kept.recovery_point = kept.key && codec_->codec_id == AV_CODEC_ID_H264 &&
                        nal_role_of(*packet.data, *codec_) != PictureRole::restart;
  if (!shed) spare_work(packet);
  if (shed && holding_) queue_.give_up_waiting();
  if (shed || !seconds) decode_to_next_key();

  const Skimmer::Decision decision =
      shed || !seconds ? Skimmer::Decision::decode : decide(packet, kept);
  kept.unusual = decision == Skimmer::Decision::spot_check;
  kept.passed_over = kept.unusual || decision == Skimmer::Decision::wait;
  if (kept.passed_over && !queue_.has_due()) rest_codec();
  if (std::exchange(holding_, kept.passed_over) && !holding_) {
    if (decision == Skimmer::Decision::restart) {
      // Output this frame, even though a skipped frame has already filled its sampling slot.
      queue_.give_up_waiting();
      packet = {.data = std::move(packet.data),
                .seconds = packet.seconds,
                .afresh = codec_->codec_id == AV_CODEC_ID_HEVC && codec_->has_b_frames == 0};
      if (live_ && codec_->has_b_frames == 0 && !key_due_) key_due_ = Clock::now();
    }
    if (decision == Skimmer::Decision::decode && queue_.size() > kLongWaitPackets) {
      catching_up_ = queue_.size();
    }
    queue_.release_all();
  }
  if (seconds && !packet.needless) packet.bytes = tap_.add(*packet.data, kept);
  packet.restart = decision == Skimmer::Decision::restart;
  if (shed || holding_) demuxer_.note_progress();
  if (packet.needless || (holding_ && packet.bytes)) av_buffer_unref(&packet.data->buf);
  holding_ ? queue_.hold(std::move(packet)) : queue_.push(std::move(packet));
}

Skimmer::Decision Decoder::decide(const QueuedPacket& packet, const Packet& kept) {
  const PictureRole role = role_of(*packet.data, *codec_);
  const bool restart =
      kept.key && (role == PictureRole::restart ||
                   (role == PictureRole::open_restart && codec_->has_b_frames == 0));
  // After any other key frame, a replay would begin where the picture is not yet whole.
  if (kept.key && !restart) skimmer_.decode_up_to_restart();
  // A reordering decoder gives a key frame only once it has had a few more packets.
  const bool shown_whole =
      (key_due_ || newest_serial_ >= restart_serial_) && losses_ == 0 && flawed_run_ == 0;
  const bool countable = !interlaced_ && (packet.data->flags & AV_PKT_FLAG_DISCARD) == 0;
  const Skimmer::Decision decision = skimmer_.decide(
      {.seconds = kept.seconds,
       .bytes = packet.needless ? 0 : static_cast<std::size_t>(packet.data->size),
       .restart = restart,
       .may_wait = shown_whole && countable && (restart || role == PictureRole::continuation),
       .behind = key_due_.has_value()});
  if (decision == Skimmer::Decision::restart) restart_serial_ = kept.serial;
  return decision;
}

// Frames that are not reordered are shown in the order in which they come.
std::optional<double> Decoder::shown_seconds(const QueuedPacket& packet) const {
  if (packet.seconds || codec_->has_b_frames > 0) return packet.seconds;
  const bool timed = packet.data->dts != AV_NOPTS_VALUE || clock_.origin();
  if (timed && demuxer_.carries_time()) return seconds_of(packet.data->dts);
  return static_cast<double>(packets_read_) * period_;
}

void Decoder::spare_work(QueuedPacket& packet) {
  if (!packet.seconds) return;
  // Before the first frame, or as one of two fields, a skipped frame could not be counted.
  const bool countable = next_index_ > 0 && !interlaced_;
  const bool unwanted = countable && slot_is_filled(*packet.seconds);
  if (!unwanted) recent_seconds_.push_back(*packet.seconds);
  if (recent_seconds_.size() > kRecentPackets) recent_seconds_.pop_front();
  if (!countable) return;

  packet.wanted = !unwanted && !economy_;
  packet.needless = unwanted && codec_->codec_id == AV_CODEC_ID_MJPEG;
  // In other codecs, frames of a higher temporal layer may refer to a "non-reference" one.
  packet.may_skip = economy_ || (unwanted && codec_->codec_id == AV_CODEC_ID_H264);
  // Where frames are reordered, enough of them are referred to by none, and no packet needs to
  // wait.
  if (codec_->has_b_frames == 0) packet.role = role_of(*packet.data, *codec_);
}

// Whether an earlier frame fills this one's sampling slot. If no other frame refers to it either,
// not decoding it changes nothing.
bool Decoder::slot_is_filled(double seconds) const {
  const std::optional<double> origin = clock_.origin();
  if (wanted_rate_ <= 0 || !origin) return false;
  const auto slot = [&](double at) { return sampling_slot(at - *origin, wanted_rate_); };
  return std::ranges::any_of(recent_seconds_, [&](double other) {
    return other < seconds && slot(other) == slot(seconds);
  });
}

bool Decoder::keeps_up(const AVPacket& packet, Clock::time_point asked) {
  const Clock::time_point now = Clock::now();
  DecodingLag::Arrival arrival{
      .wall_seconds = Seconds(now - std::exchange(last_packet_, now)).count(),
      .waited_seconds = Seconds(now - asked).count(),
      .key = (packet.flags & AV_PKT_FLAG_KEY) != 0};
  const std::optional<double> seconds = seconds_of(packet.pts);
  if (!demuxer_.carries_time()) {
    arrival.stream_seconds = arrival.waited_seconds;  // all that is known to have been live
  } else if (seconds) {
    // Packets are a little out of order; a long way back is a jump of the clock.
    const double step = *seconds - newest_seconds_.value_or(*seconds);
    arrival.stream_seconds = std::max(0.0, step);
    if (step >= 0 || step < -kLongestReorderingSeconds) newest_seconds_ = seconds;
  }
  return lag_.admit(arrival);
}

void Decoder::send(QueuedPacket& packet) {
  AVPacket& data = *packet.data;
  const bool key = (data.flags & AV_PKT_FLAG_KEY) != 0;
  const bool corrupt = (data.flags & AV_PKT_FLAG_CORRUPT) != 0;
  const bool hidden = (data.flags & AV_PKT_FLAG_DISCARD) != 0;  // cut off by an edit list
  if (packet.needless) {
    if (corrupt) wary_frames_ = kWaryFrames;
    const Fate unseen = corrupt ? Fate::damaged : Fate::skipped;
    return counter_.add(packet.seconds, hidden ? Fate::expected : unseen);
  }

  std::optional<DecodingTurn> turn;
  if (live_) turn.emplace(std::exchange(key_due_, std::nullopt).value_or(Clock::now()));
  if (data.buf == nullptr) fill_packet(data, *packet.bytes);
  if (std::exchange(rested_, false) && !packet.restart) wake_codec();
  last_restart_ = packet.restart ? packet.bytes : nullptr;
  if (codec_->lowres != halvings_) open_codec();
  if (packet.afresh) avcodec_flush_buffers(codec_.get());
  codec_->skip_frame = packet.may_skip ? AVDISCARD_NONREF : AVDISCARD_DEFAULT;
  const LibavMessages before = messages_;
  data.pts = counter_.next_serial();  // the one field that every decoder carries to the frame
  const bool refused = avcodec_send_packet(codec_.get(), &data) < 0;

  // Once a stream has given frames, such a size is more likely to be damage.
  if (refused && next_index_ == 0 && !messages_.oversize.empty()) refuse_size(messages_.oversize);

  // What a key frame has lost is patched up from the picture before it, with all that one's faults.
  const double patched = 256.0 * static_cast<double>(messages_.concealments - before.concealments);
  if (key && !refused && patched <= kLargestMendingPatch * codec_->width * codec_->height)
    losses_ = 0;
  // Some rare kinds of JPEG can be decoded only at their full size.
  if (refused && halvings_ > 0 && refused_run_ > 0) longest_side_ = halvings_ = 0;
  if (refused || corrupt || messages_.show_loss(before, key)) {
    ++losses_;
    wary_frames_ = kWaryFrames;
  }
  Fate fate = packet.may_skip ? Fate::skipped : Fate::expected;
  if (refused || (losses_ > 0 && !packet.may_skip)) fate = Fate::damaged;
  counter_.add(packet.seconds, hidden ? Fate::expected : fate, losses_);

  refused_run_ = refused ? refused_run_ + 1 : 0;
  if (refused_run_ == kLongestRefusedRun) {
    avcodec_flush_buffers(codec_.get());
    refused_run_ = 0;
  }
}

std::optional<double> Decoder::seconds_of(std::int64_t timestamp) const {
  if (timestamp == AV_NOPTS_VALUE) return std::nullopt;
  const AVRational base = demuxer_.stream().time_base;
  return static_cast<double>(timestamp) * base.num / base.den;
}

std::optional<double> Decoder::packet_seconds(const AVPacket& packet) const {
  if (own_rate_) return std::nullopt;
  if (live_ && !demuxer_.carries_time()) return Seconds(last_packet_ - opened_).count();
  return seconds_of(packet.pts);
}

std::optional<FrameStamp> Decoder::stamp_frame() {
  FrameCounter::Count count = counter_.count_up_to(frame_->pts);
  if (is_built_on_grey()) return std::nullopt;
  // A live stream is joined anywhere, and begins with the first frame that can be decoded.
  if (live_ && next_index_ == 0) count.skipped = count.damaged = 0;
  std::optional<double> timestamp = count.packet ? count.packet->seconds : std::nullopt;
  if (!timestamp && demuxer_.carries_time()) timestamp = seconds_of(frame_->pkt_dts);

  const int frames = count_frames(count, timestamp);
  if (frames == 0) return std::nullopt;
  damaged_ += std::max(0, frames - 1 - count.skipped);
  next_index_ += frames;
  const double seconds =
      clock_.advance({.timestamp = timestamp, .frames = frames, .longest_step = longest_step()});
  last_frame_ = Clock::now();
  interlaced_ = is_interlaced(*frame_);
  fit_halvings();
  if (!is_sound()) {
    ++damaged_;
    return std::nullopt;
  }
  return FrameStamp{.index = next_index_ - 1,
                    .seconds = seconds,
                    .key = is_key(*frame_),
                    .losses = count.packet ? count.packet->losses : losses_,
                    .packet = frame_->pts};
}

// How many frames on from the last this one is; 0 if it was already given up as lost.
int Decoder::count_frames(const FrameCounter::Count& count, std::optional<double> timestamp) {
  if (std::exchange(errors_seen_, messages_.errors) != messages_.errors) {
    wary_frames_ = kWaryFrames + queue_.size();
  }
  const int by_packets = 1 + count.skipped + count.damaged;
  const bool wary = wary_frames_ > 0;
  wary_frames_ = std::max(0, wary_frames_ - 1);
  const bool overtaken = frame_->pts < newest_serial_;
  newest_serial_ = std::max(newest_serial_, frame_->pts);
  if (!wary || !timestamp) return by_packets;

  // What the container lost never was a packet, and shows only as a hole in the timestamps. After
  // such a hole, a decoder may also give the frames that it still holds too late.
  const std::optional<int> by_time = clock_.frames_until(*timestamp);
  if (!by_time || *by_time * period_ > longest_step()) return by_packets;
  if (*by_time > 0) return *by_time;
  return overtaken ? 0 : by_packets;
}

// A time-lapse file may step by hours, but a broadcast stream's clock is allowed to jump.
double Decoder::longest_step() const {
  if (live_) return Seconds(Clock::now() - last_frame_).count() + 2 * kClockJumpSeconds;
  if ((demuxer_.container().flags & AVFMT_TS_DISCONT) == 0) {
    return std::numeric_limits<double>::infinity();
  }
  return std::max(kClockJumpSeconds, 100 * period_);
}

bool Decoder::is_sound() {
  const bool flawed = is_flawed(*frame_);
  flawed_run_ = flawed ? std::min(flawed_run_, kLongestFlawedRun) + 1 : 0;
  return !flawed || flawed_run_ > kLongestFlawedRun;
}

}  // namespace topowatch
