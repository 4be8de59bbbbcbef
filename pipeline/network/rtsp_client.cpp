#include "pipeline/network/rtsp_client.hpp"

extern "C" {
#include <libavutil/error.h>
}

#include <algorithm>
#include <boost/algorithm/string/trim.hpp>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLongestLine = 1 << 12, kLongestHead = 1 << 16, kLongestBody = 1 << 20;
constexpr double kUsualSessionSeconds = 60;  // RFC 2326, 12.37

// The rest of the first line that begins with `name`, in any case. Empty if there is none.
std::string field_of(std::string_view lines, std::string_view name) {
  const std::size_t at = lower_case(lines).find('\n' + std::string(name));
  if (at == lines.npos) return {};
  lines.remove_prefix(at + 1 + name.size());
  return boost::trim_copy(std::string(lines.substr(0, lines.find_first_of("\r\n"))));
}

// The number that follows the first `name`, in any case, or 0.
long number_after(std::string_view text, std::string_view name) {
  const std::size_t at = lower_case(text).find(name);
  return at == text.npos
             ? 0
             : std::strtol(std::string(text.substr(at + name.size(), 12)).c_str(), nullptr, 10);
}

// 0 for a request.
long status_of(std::string_view head) {
  return head.starts_with("RTSP/") ? number_after(head, " ") : 0;
}

// Cameras expect a relative URL to be appended, even after a query.
std::string control_url(std::string_view description, const std::string& base) {
  std::string control = field_of(description, "a=control:");
  if (control.find("://") != control.npos) return control;
  if (control.empty() || control == "*") return base;
  return base + (base.ends_with('/') ? "" : "/") + control;
}

[[noreturn]] void refuse(long status) {
  const std::string cause = "status " + std::to_string(status);
  if (status == 401 || status == 403) throw NetworkError(AVERROR_HTTP_UNAUTHORIZED, cause);
  if (status == 404) throw NetworkError(AVERROR_HTTP_NOT_FOUND, cause);
  if (status == 461) throw NetworkError(AVERROR(EPROTONOSUPPORT), cause);
  throw NetworkError(status > 0 ? AVERROR_HTTP_OTHER_4XX : AVERROR_INVALIDDATA, cause);
}

}  // namespace

RtspClient::RtspClient(Address camera, std::unique_ptr<CameraConnection> connection)
    : camera_(std::move(camera)), connection_(std::move(connection)), url_(camera_.without_login) {}

// Cameras allow few sessions, and some keep one for a minute after its connection has closed.
RtspClient::~RtspClient() {
  try {
    if (!session_.empty()) send("TEARDOWN", url_);
  } catch (const std::exception&) {
    return;  // the camera has gone already
  }
}

std::string RtspClient::describe() {
  if (ask("OPTIONS", url_).head.find("GET_PARAMETER") != std::string_view::npos)
    keep_alive_ = "GET_PARAMETER";

  const Message answer = ask("DESCRIBE", url_, "Accept: application/sdp\r\n");
  const std::string_view sdp = answer.body;
  const std::size_t first = sdp.find("\nm="), start = sdp.find("\nm=video");
  if (start == sdp.npos) throw NetworkError(0, "not a video: it holds no video stream");
  const std::string common(sdp.substr(0, first));
  const std::string video(sdp.substr(start, sdp.find("\nm=", start + 1) - start));
  if (std::string base = field_of(answer.head, "content-base:"); !base.empty())
    url_ = std::move(base);
  if (const std::string whole = field_of(common, "a=control:"); whole.find("://") != whole.npos)
    url_ = whole;
  video_url_ = control_url(video, url_);
  return common + video + '\n';
}

void RtspClient::play() {
  const std::string_view head =
      ask("SETUP", video_url_, "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n").head;
  const std::string session = field_of(head, "session:");
  session_ = session.substr(0, session.find(';'));
  const std::string transport = field_of(head, "transport:");
  if (lower_case(transport).find("/tcp") == transport.npos) refuse(461);
  channel_ = number_after(transport, "interleaved=");
  const long seconds = number_after(session, "timeout=");
  keep_alive_seconds_ = (seconds >= 1 ? seconds : kUsualSessionSeconds) / 2;
  playing_ = true;
  ask("PLAY", url_, "Range: npt=0.000-\r\n");
}

std::string_view RtspClient::next_packet() {
  while (true) {
    const Message message = next_message();
    if (!message.head.empty()) {
      attend_to(message.head);
      if (take_challenge(message.head)) send(keep_alive_, url_);  // the nonce has expired
    } else if (!message.body.empty() &&
               (message.channel == channel_ || message.channel - 1 == channel_)) {
      return message.body;
    }
  }
}

// Some cameras begin to send before they answer, and that is as good as a yes.
RtspClient::Message RtspClient::ask(const std::string& method, const std::string& url,
                                    const std::string& headers) {
  send(method, url, headers);
  while (true) {
    const Message answer = next_message();
    if (playing_ && answer.head.empty() && answer.channel == channel_) {
      taken_ -= 4 + answer.body.size();
      return {};
    }
    attend_to(answer.head);
    const long status = status_of(answer.head);
    if (take_challenge(answer.head)) {
      send(method, url, headers);
    } else if (status / 100 == 2) {
      return answer;
    } else if (status >= 300) {
      refuse(status);
    }
  }
}

void RtspClient::send(const std::string& method, const std::string& url,
                      const std::string& headers) {
  std::string request = method + ' ' + url + " RTSP/1.0\r\nCSeq: " + std::to_string(++sequence_) +
                        "\r\nUser-Agent: topowatch\r\n" + headers;
  if (!session_.empty()) request += "Session: " + session_ + "\r\n";
  if (challenge_) {
    request +=
        "Authorization: " + challenge_->authorization(camera_, method, url, random_word()) + "\r\n";
  }
  asked_at_ = Clock::now();
  connection_->send(request + "\r\n");
}

// Whether to ask again. A login is tried once, since cameras count the failures.
bool RtspClient::take_challenge(std::string_view head) {
  const long status = status_of(head);
  if (status == 0) return false;
  if (std::exchange(challenged_, status == 401) || status != 401) return false;
  challenges_ = head;
  challenge_ = camera_.has_login() ? Challenge::chosen_in(head) : std::nullopt;
  return challenge_.has_value();
}

// A server may ask whether its client is still there.
void RtspClient::attend_to(std::string_view head) {
  if (head.empty() || status_of(head) != 0) return;
  const bool known = head.starts_with("OPTIONS") || head.starts_with("GET_PARAMETER");
  connection_->send(std::string("RTSP/1.0 ") + (known ? "200 OK" : "501 Not Implemented") +
                    "\r\nCSeq: " + field_of(head, "cseq:") + "\r\n\r\n");
}

RtspClient::Message RtspClient::next_message() {
  while (true) {
    if (const std::optional<Message> message = take_message()) return *message;
    received_.erase(0, std::exchange(taken_, 0));
    if (playing_ && Clock::now() - asked_at_ > Seconds(keep_alive_seconds_))
      send(keep_alive_, url_);
    connection_->receive(received_);
  }
}

// Nothing until one is whole. Some cameras end their lines without a carriage return, and some
// leave stray bytes between packets, or send a packet before a head has ended.
std::optional<RtspClient::Message> RtspClient::take_message() {
  for (; taken_ < received_.size(); ++taken_) {
    const std::string_view rest = std::string_view(received_).substr(taken_);
    std::size_t head = 0, start = 4, length = 0;
    if (rest.front() == '$') {
      if (rest.size() < start) break;
      length = static_cast<std::uint8_t>(rest[2]) * 256U + static_cast<std::uint8_t>(rest[3]);
    } else {
      if (rest.front() < 'A' || rest.front() > 'Z') continue;
      const std::string_view line = rest.substr(0, rest.substr(0, kLongestLine).find('\n'));
      if (line.size() == rest.size() && rest.size() < kLongestLine) break;
      if (line.substr(0, kLongestLine).find("RTSP/") == line.npos) {
        if (!playing_) refuse(0);
        continue;
      }
      head = std::min({rest.find("\n\r\n"), rest.find("\n\n"), rest.find("\n$")});
      if (std::min(head, rest.size()) > kLongestHead) refuse(0);
      if (head == rest.npos) break;
      start = rest[head + 1] == '$' ? head + 1 : rest.find('\n', head + 1) + 1;
      length = std::strtoul(field_of(rest.substr(0, head), "content-length:").c_str(), nullptr, 10);
      if (length > kLongestBody) refuse(0);
    }
    if (rest.size() < start + length) break;
    taken_ += start + length;
    if (head > 0) return Message{rest.substr(0, start), rest.substr(start, length)};
    return Message{{}, rest.substr(start, length), static_cast<std::uint8_t>(rest[1])};
  }
  return std::nullopt;
}

}  // namespace topowatch
