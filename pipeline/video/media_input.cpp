#include "pipeline/video/media_input.hpp"

extern "C" {
#include <libavdevice/version.h>
#include <libavutil/avstring.h>
}

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <sstream>
#include <utility>

#include "pipeline/network/challenge.hpp"
#include "pipeline/network/rtsp_client.hpp"
#include "pipeline/network/web_camera.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

// No list holds "file", so nothing that an input says can open a local one.
constexpr const char* kWebProtocols = "http,https,httpproxy,tcp,tls,crypto";
// From FFmpeg 9 on, a redirection is checked against this too.
constexpr const char* kRtspProtocols = "rtsp,rtsps,tcp,udp,rtp,tls,http,https";

constexpr const char* kPlaylists = "concat,hls,dash,imf,sdp";
constexpr const char* kHlsFormats =
    "hls,mpegts,mov,mpeg,matroska,avi,ogg,h264,hevc,m4v,aac,ac3,eac3,mp3,flac,wav,webvtt";
constexpr const char* kTextArt = "tty,bin,xbin,adf,idf";  // libav would draw any text as a video

constexpr const char* kDeviceLibrary = "libavdevice.so." AV_STRINGIFY(LIBAVDEVICE_VERSION_MAJOR);

constexpr const char* kNotVideo = "not a video or image in any known format";
constexpr const char* kTruncated =
    "the file is truncated or damaged, and its header cannot be read; record or copy it again";

std::string protocols_for(const std::string& scheme) {
  if (scheme.empty()) return "none";
  if (scheme.starts_with("http")) return kWebProtocols;
  if (scheme.starts_with("rtsp")) return kRtspProtocols;
  return scheme + ",tcp,udp,tls";
}

// Linked, it would bring eighty more libraries (X11, OpenGL, sound) and 18 MB into every run.
bool register_devices() {
  void* library = dlopen(kDeviceLibrary, RTLD_NOW);
  void* register_all = library != nullptr ? dlsym(library, "avdevice_register_all") : nullptr;
  if (register_all != nullptr) reinterpret_cast<void (*)()>(register_all)();
  return register_all != nullptr;
}

// The proper refusal of a transport is 461, upon which libav tries the next by itself. Cameras also
// answer with another error, or with a transport that was not asked for.
bool may_be_refusal_of_tcp(int code) {
  return code == AVERROR_INVALIDDATA || code == AVERROR_HTTP_BAD_REQUEST ||
         code == AVERROR_HTTP_OTHER_4XX || code == AVERROR_HTTP_SERVER_ERROR;
}

}  // namespace

bool is_among(const AVInputFormat& container, const char* names) {
  return av_match_name(container.name, names) != 0;
}

// Gives a step's failure as libav would.
template <class Step>
int MediaInput::over_network(Step step) {
  try {
    return step();
  } catch (const NetworkError& error) {
    if (error.code == 0) network_failure_ = error.what();
    return error.code == 0 ? AVERROR(EIO) : error.code;
  }
}

MediaInput::MediaInput(SourceOptions options, Address address, std::stop_token stop)
    : options_(std::move(options)), address_(std::move(address)), stop_(std::move(stop)) {
  note_progress();
  if (address_.kind == AddressKind::stream) {
    const int code = over_network([this] {
      if (address_.scheme.starts_with("rtsp")) return open_rtsp();
      return address_.scheme.starts_with("http") ? open_web() : open_container(address_.target);
    });
    if (code < 0) fail_with(code);
    if (is_among(container(), kTextArt)) fail(kNotVideo);
  } else if (address_.kind == AddressKind::device) {
    open_device();
  } else {
    open_file();
  }
}

// Cameras allow few sessions, so RTSP's goodbye gets a moment to go out even after a stop.
MediaInput::~MediaInput() {
  stop_ = {};
  options_.timeout_seconds = 0.2;
  period_seconds_ = 0;
  note_progress();
  format_.reset();
  rtsp_.reset();
}

void MediaInput::open_file() {
  const AVIOInterruptCB callback{interrupt, this};
  AVIOContext* file = nullptr;
  const int code =
      avio_open2(&file, ("file:" + address_.target).c_str(), AVIO_FLAG_READ, &callback, nullptr);
  if (code < 0) fail("cannot be read: " + libav_error_text(code));
  file_.reset(file);

  // The name is asked only when the content says nothing, which tells junk from a cut-off video.
  const AVInputFormat* container = nullptr;
  const bool recognised =
      av_probe_input_buffer2(file, &container, "", nullptr, 0, 0) > AVPROBE_SCORE_RETRY;
  if (!recognised) {
    container = nullptr;
    av_probe_input_buffer2(file, &container, address_.target.c_str(), nullptr, 0, 0);
  }
  if (container == nullptr || is_among(*container, kTextArt)) fail(kNotVideo);
  if (is_among(*container, kPlaylists)) {
    fail("a playlist, which may not open other files; name the video itself");
  }
  if (open_container(address_.target, container) < 0) fail(recognised ? kTruncated : kNotVideo);
}

void MediaInput::open_device() {
  if (!register_devices())
    fail(std::string("reading a device needs ") + kDeviceLibrary + "; install it");
  const AVInputFormat* v4l2 = av_find_input_format("video4linux2");
  if (v4l2 == nullptr) fail("this build of libav cannot read V4L2 devices");
  const int code = open_container(address_.target, v4l2, present_settings(address_.target));
  if (code < 0) fail_with(code);
}

// libav's client is left with UDP, tunnels, redirections and whatever else ours is refused. It gets
// the password only if it can answer the camera's challenge.
int MediaInput::open_rtsp() {
  const std::string& transport = options_.rtsp_transport;
  const bool by_tcp = transport == "auto" || transport == "tcp";
  const bool direct = options_.proxy.empty() && (address_.scheme == "rtsp" || !options_.tls);
  if (direct && !by_tcp && (transport.starts_with("http") || !address_.has_login())) {
    return open_rtsp_by_libav();
  }
  rtsp_ = std::make_unique<RtspClient>(
      address_, connect_to_rtsp(options_, address_, [this] { return interrupted(); }));
  const auto suits_libav = [&] {
    return direct && !Challenge::misleads_libav(rtsp_->challenges());
  };
  std::string description;
  try {
    description = rtsp_->describe();
    // A camera may ask for the login only now.
    if (by_tcp || !suits_libav() || rtsp_->challenges().empty()) rtsp_->play();
    if (by_tcp || !suits_libav()) return open_packets(description);
  } catch (const NetworkError& error) {
    // Some cameras hang up on being asked for TCP. A refused login is not tried a second time.
    const bool hung_up_at_once = error.code == AVERROR_EOF && description.empty();
    const bool refused = error.code == AVERROR_HTTP_UNAUTHORIZED && !rtsp_->challenges().empty();
    if (refused || hung_up_at_once || interrupted() || !suits_libav()) throw;
  }
  rtsp_.reset();
  return open_rtsp_by_libav();
}

// libav reads the description as a file, and from then on takes RTP packets from its reader.
int MediaInput::open_packets(std::string_view description) {
  const auto read_description = [](void* opaque, std::uint8_t* into, int most) {
    auto& rest = *static_cast<std::string_view*>(opaque);
    const std::size_t count = rest.copy(reinterpret_cast<char*>(into), most);
    rest.remove_prefix(count);
    return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
  };
  const auto read_packet = [](void* opaque, std::uint8_t* into, int most) {
    auto& self = *static_cast<MediaInput*>(opaque);
    return self.over_network([&] {
      return static_cast<int>(self.rtsp_->next_packet().copy(reinterpret_cast<char*>(into), most));
    });
  };
  reader_.reset(new_reader(&description, read_description));
  const int code = open_container("", av_find_input_format("sdp"),
                                  {{"sdp_flags", "custom_io"}, {"reorder_queue_size", "0"}});
  if (code < 0) return code;
  // What libav writes to this reader is not needed over TCP.
  reader_.reset(new_reader(this, read_packet, true));
  format_->pb = reader_.get();
  container_ = av_find_input_format("rtsp");
  return 0;
}

int MediaInput::open_rtsp_by_libav() {
  // Without a time-out, connecting gives up after libav's own five seconds.
  const double patience = options_.timeout_seconds + kMissedPeriods * options_.every.value_or(0);
  const auto open = [&](const std::string& transport) {
    // From FFmpeg 9 on, libav verifies by default. A source that asks for that never comes here.
    return open_container(address_.target, nullptr,
                          {{"rtsp_transport", transport == "auto" ? "tcp+udp" : transport},
                           {"rtsp_flags", "prefer_tcp"},
                           {"allowed_media_types", "video"},
                           {"tls_verify", "0"},
                           {"timeout", std::to_string(std::llround(patience * 1e6))}});
  };
  const int code = open(options_.rtsp_transport);
  const bool by_udp =
      options_.rtsp_transport == "auto" && may_be_refusal_of_tcp(code) && !interrupted();
  return by_udp ? open("udp") : code;
}

int MediaInput::open_web() {
  using Content = WebCamera::Content;
  web_ = std::make_unique<WebCamera>(options_, address_, stop_, [this] { return interrupted(); });
  const Content content = web_->content();
  if (content == Content::hls || content == Content::dash || content == Content::file) {
    own_requests_ = address_.has_login() && Challenge::misleads_libav(web_->challenges());
    web_.reset();  // these take further requests, of libav's choosing
    const std::string& url = own_requests_ ? address_.without_login : address_.target;
    if (own_requests_) {
      reader_.reset(
          open_web_file(options_, address_, url, nullptr, [this] { return interrupted(); }));
    }
    if (content != Content::hls) return open_container(url);
    // libav checks segments by their extensions, which cameras and proxies make up. The lists of
    // formats and protocols restrict them instead.
    LibavSettings settings{
        {"extension_picky", "0"}, {"allowed_extensions", "ALL"}, {"format_whitelist", kHlsFormats}};
    if (own_requests_) settings["http_persistent"] = "0";
    return open_container(url, av_find_input_format("hls"), settings);
  }
  if (content != Content::bytes) {
    constexpr std::array kCodecs{AV_CODEC_ID_MJPEG, AV_CODEC_ID_PNG, AV_CODEC_ID_WEBP,
                                 AV_CODEC_ID_BMP};
    open_pictures(kCodecs.at(static_cast<std::size_t>(content)));
    return 0;
  }
  const auto read_bytes = [](void* opaque, std::uint8_t* into, int most) {
    auto& self = *static_cast<MediaInput*>(opaque);
    return self.over_network([&] {
      const auto count = static_cast<int>(self.web_->read(std::span(into, most)));
      return count > 0 ? count : AVERROR_EOF;
    });
  };
  // libav reads a still by its size. An endless source's may be made up, and would give it an end.
  const auto tell_size = [](void* opaque, std::int64_t /*offset*/, int whence) -> std::int64_t {
    const auto& self = *static_cast<MediaInput*>(opaque);
    const bool tells = whence == AVSEEK_SIZE && !self.options_.endless;
    return (tells ? self.web_->length() : std::nullopt).value_or(AVERROR(ENOSYS));
  };
  reader_.reset(new_reader(this, read_bytes));
  reader_->seek = tell_size;
  return open_container(address_.target);
}

// WebCamera splits the pictures itself, so this context only describes their stream.
void MediaInput::open_pictures(AVCodecID codec) {
  format_ = own(avformat_alloc_context());
  container_ = av_find_input_format("mpjpeg");
  AVStream* pictures = avformat_new_stream(format_.get(), nullptr);
  if (pictures == nullptr || container_ == nullptr) throw std::bad_alloc();
  pictures->time_base = {1, AV_TIME_BASE};
  pictures->codecpar->codec_type = AVMEDIA_TYPE_VIDEO;
  pictures->codecpar->codec_id = codec;
}

int MediaInput::open_container(const std::string& url, const AVInputFormat* container,
                               LibavSettings settings) {
  settings["protocol_whitelist"] = rtsp_ ? "none" : protocols_for(address_.scheme);
  AVFormatContext* format = own(avformat_alloc_context()).release();
  format->interrupt_callback = {interrupt, this};
  format->pb = reader_ ? reader_.get() : file_.get();
  // A playlist would not hand these settings on to its segments.
  format->opaque = this;
  usual_opener_ = format->io_open;
  format->io_open = [](AVFormatContext* context, AVIOContext** opened, const char* part, int flags,
                       AVDictionary** given) {
    auto& self = *static_cast<MediaInput*>(context->opaque);
    if (self.own_requests_ && std::string_view(part).starts_with("http")) {
      return self.over_network([&] {
        *opened =
            open_web_file(self.options_, self.address_, part, given != nullptr ? *given : nullptr,
                          [&self] { return self.interrupted(); });
        return 0;
      });
    }
    Dictionary none{LibavSettings()};
    if (given == nullptr) given = none.get();
    self.add_connection_settings(*given);
    return self.usual_opener_(context, opened, part, flags, given);
  };
  usual_closer_ = format->io_close2;
  format->io_close2 = [](AVFormatContext* context, AVIOContext* part) {
    const auto& self = *static_cast<const MediaInput*>(context->opaque);
    if (!is_web_file(part)) return self.usual_closer_(context, part);
    free_reader(part);
    return 0;
  };
  // A blocking read of a device never asks the interrupt callback.
  if (address_.kind == AddressKind::device) format->flags |= AVFMT_FLAG_NONBLOCK;
  const int code = avformat_open_input(&format, url.c_str(), container, Dictionary(settings).get());
  format_.reset(format);
  if (format_) container_ = format_->iformat;
  return code;
}

void MediaInput::add_connection_settings(AVDictionary*& settings) const {
  const auto set = [&](const char* key, const std::string& value) {
    if (!value.empty()) av_dict_set(&settings, key, value.c_str(), 0);
  };
  set("http_proxy", options_.proxy);
  set("tls_verify", options_.tls ? "1" : "0");
  if (!options_.tls) return;
  set("ca_file", options_.tls->ca_file);
  set("cert_file", options_.tls->cert_file);
  set("key_file", options_.tls->key_file);
}

void MediaInput::wake_by(const std::function<void()>& wake) {
  if (web_ && format_->iformat == nullptr) web_->wake_by(wake);
}

bool MediaInput::ready() {
  if (!web_) return true;
  const int code = over_network([this] { return web_->ready() ? 1 : 0; });
  if (code < 0 && !stop_.stop_requested()) fail_with(code);
  return code != 0;
}

bool MediaInput::read(AVPacket& packet) {
  while (!stop_.stop_requested()) {
    require_in_time();
    av_packet_unref(&packet);
    const int code = read_any(packet);
    if (code >= 0) return true;
    if (code == AVERROR(EAGAIN)) {
      pause_for(10ms, stop_);
    } else if (stop_.stop_requested() || (code == AVERROR_EOF && !overdue())) {
      break;
    } else if (file_ && file_->error == 0 && avio_feof(file_.get()) != 0) {
      broke_off_ = true;
      break;
    } else if (file_ && file_->seekable == 0) {
      fail(
          "it is damaged, or in a format such as MP4 that cannot be read from a pipe; name the "
          "file, or send MPEG-TS");
    } else if (file_) {
      fail("the file is damaged, and cannot be read to its end: " + libav_error_text(code));
    } else {
      fail_with(code);
    }
  }
  return false;
}

int MediaInput::read_any(AVPacket& packet) {
  if (format_->iformat != nullptr) return av_read_frame(format_.get(), &packet);
  return over_network([&] {
    const std::optional<std::string> picture = web_->next_picture();
    if (!picture) return AVERROR_EOF;
    if (av_new_packet(&packet, static_cast<int>(picture->size())) < 0) throw std::bad_alloc();
    std::ranges::copy(*picture, packet.data);
    packet.flags |= AV_PKT_FLAG_KEY;
    return 0;
  });
}

// Cameras put a length on their answer too, often a made-up one. So an endless source is a
// recording only if it says how long it lasts, or can be read in parts.
bool MediaInput::is_live() const {
  if (address_.kind == AddressKind::path) return false;
  if (!address_.scheme.starts_with("http")) return true;
  if (duration_seconds() > 0) return false;
  if (!web_) return is_playlist();
  return options_.endless || !web_->length();
}

bool MediaInput::is_playlist() const { return is_among(container(), kPlaylists); }

double MediaInput::duration_seconds() const {
  return format_->duration > 0 ? static_cast<double>(format_->duration) / AV_TIME_BASE : 0;
}

std::int64_t MediaInput::file_size() const { return file_ ? avio_size(file_.get()) : 0; }

void MediaInput::require_in_time() const {
  if (overdue()) fail_with(AVERROR_EXIT);
}

bool MediaInput::overdue() const {
  const Seconds patience(options_.timeout_seconds + kMissedPeriods * period_seconds_);
  return address_.kind != AddressKind::path && Clock::now() - last_progress_ > patience;
}

int MediaInput::interrupt(void* self) {
  return static_cast<MediaInput*>(self)->interrupted() ? 1 : 0;
}

void MediaInput::fail_with(int code) const {
  if (code == AVERROR_HTTP_UNAUTHORIZED || code == AVERROR_HTTP_FORBIDDEN) {
    throw LoginRefused(address_.shown, "the login was refused; check the user name and password");
  }
  fail(network_failure_.empty() ? explain(code) : network_failure_);
}

std::string MediaInput::explain(int code) const {
  const bool said_why = code == AVERROR(ECONNREFUSED) || code == AVERROR(ECONNRESET) ||
                        code == AVERROR_HTTP_NOT_FOUND;
  if ((overdue() && !said_why) || code == AVERROR(ETIMEDOUT)) {
    std::ostringstream text;
    text << "timed out: no picture came for "
         << options_.timeout_seconds + std::floor(kMissedPeriods * period_seconds_)
         << " s; check that the camera is on, and the network";
    return text.str();
  }
  switch (code) {
    case AVERROR(EPROTONOSUPPORT):
      return "the camera refuses this way of sending; change or remove 'rtsp_transport'";
    case AVERROR_HTTP_NOT_FOUND:
      return "the server has no such stream (404); check the URL's path";
    case AVERROR(ECONNREFUSED):
      return "connection refused; check the address and port, and that the camera is on";
    case AVERROR(ENOENT):
      return "no such device; check the path, and that the camera is plugged in";
    case AVERROR(EACCES):
      return "permission denied; a device needs a user in the group 'video'";
    case AVERROR(EIO):
    case AVERROR(EHOSTUNREACH):
    case AVERROR(ENETUNREACH):
      return "cannot be reached, or broke off; check the host name and the network";
    case AVERROR_INVALIDDATA:
      return "not a video: the answer is in no known format; check the URL";
    case AVERROR_EOF:
    case AVERROR(EPIPE):
    case AVERROR(ECONNRESET):
      return "the camera hung up; check its power, and whether it has too many viewers";
    case AVERROR_HTTP_BAD_REQUEST:
    case AVERROR_HTTP_OTHER_4XX:
    case AVERROR_HTTP_SERVER_ERROR:
      return "the camera answers with an error; check the URL, and whether it has too many viewers";
    default:
      return "cannot be read (" + libav_error_text(code) + "); check the camera and its URL";
  }
}

void MediaInput::fail(const std::string& why) const { throw InputError(address_.shown, why); }

}  // namespace topowatch
