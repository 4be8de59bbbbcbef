#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "daemon/sinks/notify/notifier.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

struct NtfyOptions {
  HttpEndpoint endpoint;
  bool pictures = true;
  bool operator==(const NtfyOptions&) const = default;
};

// ntfy decodes headers by RFC 2047, so what looks encoded must itself be encoded.
std::string header_text(const std::string& text) {
  const bool ascii = std::ranges::all_of(text, [](unsigned char c) { return c < 128; });
  return ascii && text.find("=?") == std::string::npos ? text
                                                       : "=?UTF-8?B?" + to_base64(text) + "?=";
}

// Attachments are off, it is too large, or the day's allowance of them (error 42905) is used up.
bool may_concern_the_picture(const HttpReply& reply) {
  return reply.status == 400 || reply.status == 413 ||
         (reply.status == 429 && reply.body.find("42905") != std::string::npos);
}

class NtfySink : public Notifier {
 public:
  NtfySink(const NtfyOptions& options, SinkContext context)
      : Notifier(std::move(context)), options_(options), client_(options.endpoint) {}

  // TOPIC/auth tells only who may read. But ntfy checks the right to publish before it reads a
  // message, so one with an impossible delay is refused for the one reason or the other.
  std::string check() override {
    HttpEndpoint auth = options_.endpoint;
    auth.url.insert(std::min(auth.url.find('?'), auth.url.size()), "/auth");
    HttpReply reply = HttpClient(auth).get();
    const bool is_ntfy =
        reply.body.starts_with(R"({"success")") || reply.body.starts_with(R"({"code")");
    if (is_ntfy && reply.status != 401) reply = client_.post({{"X-Delay", "no time"}}, "", {});
    if (reply.status == 401 || reply.status == 403) {
      throw std::runtime_error(fmt::format(
          "the server answered {}: 'token' is wrong, missing, or may not publish to the topic",
          reply.status));
    }
    return client_.check() + (is_ntfy && reply.status == 400 ? "; it may publish" : "");
  }

 private:
  void notify(const std::vector<Notification>& alike, const std::stop_token& stop) override {
    const Message message = message_of(alike);
    const Notification& notification = alike.front();
    const bool good = notification.is_good();
    HttpHeaders headers{{"Title", header_text(message.title)},
                        {"Priority", !good && notification.alert.stays_open() ? "high" : "default"},
                        {"Tags", good ? "white_check_mark" : "warning"}};
    if (!message.link.empty()) headers.emplace_back("Click", message.link);
    const bool picture = options_.pictures && alike.size() == 1 && Clock::now() >= pictures_from_;
    if (picture && notify_with_picture(notification.alert, headers, message.text, stop)) return;
    headers.emplace_back("Content-Type", "text/plain; charset=utf-8");
    client_.require_taken(client_.post(headers, message.text, stop));
  }

  bool notify_with_picture(const Alert& alert, HttpHeaders headers, const std::string& text,
                           const std::stop_token& stop) {
    const std::optional<std::string> jpeg = picture_to_show(context().state_dir, alert);
    if (!jpeg) return false;
    headers.insert(headers.end(), {{"Message", header_text(text)},
                                   {"Filename", alert.id + ".jpg"},
                                   {"Content-Type", "image/jpeg"}});
    const HttpReply reply = client_.post(headers, *jpeg, stop);
    try {
      client_.require_taken(reply);
      return true;
    } catch (const std::runtime_error& refusal) {
      if (!may_concern_the_picture(reply)) throw;
      // The server takes no attachments at all, and each try counts against the quota.
      if (reply.body.find("40014") != std::string::npos) pictures_from_ = deadline_in(86400);
      spdlog::warn("sink {}: {}; trying without the picture", context().name, refusal.what());
      return false;
    }
  }

  NtfyOptions options_;
  HttpClient client_;
  Clock::time_point pictures_from_;
};

Destination read_ntfy(const Section& section) {
  NtfyOptions ntfy{read_endpoint(section)};
  const std::string& url = ntfy.endpoint.url;
  const std::string place = url.substr(0, url.find('?'));
  if (std::ranges::count(place, '/') < 3 || place.ends_with('/')) {
    section.require("url").fail("must end in a topic, such as https://ntfy.example/cameras");
  }
  if (const auto token = section.find("token")) {
    const std::string secret = token->secret();
    if (has_control_character(secret)) token->fail("must be one line");
    ntfy.endpoint.headers.emplace_back("Authorization", "Bearer " + secret);
  }
  if (const auto pictures = section.find("pictures")) ntfy.pictures = pictures->flag();
  return Destination::of<NtfySink>(ntfy, url, url);
}

}  // namespace

SinkType ntfy_sink_type() { return {"ntfy", with_endpoint_keys({"token", "pictures"}), read_ntfy}; }

}  // namespace topowatch
