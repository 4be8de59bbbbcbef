#include <spdlog/fmt/chrono.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "config/http_section.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/notify/notifier.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostAttachments = 12;
constexpr std::size_t kEncodedWordBytes = 39, kLongestPlainSubject = 900;

struct EmailOptions {
  HttpEndpoint endpoint;
  std::string from, username, password;
  std::vector<std::string> to;
  long tls = CURLUSESSL_ALL;
  bool pictures = true;
  bool operator==(const EmailOptions&) const = default;
};

// By RFC 2047, in words that each hold whole characters.
std::string subject_text(const std::string& text) {
  const bool plain = std::ranges::all_of(text, [](unsigned char c) { return c >= ' ' && c < 127; });
  if (plain && text.size() < kLongestPlainSubject && text.find("=?") == std::string::npos)
    return text;
  std::string words;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
    end = std::min(at + kEncodedWordBytes, text.size());
    while (end < text.size() && end > at + 1 && (text[end] & 0xc0) == 0x80) --end;
    words += fmt::format("{}=?UTF-8?B?{}?=", at == 0 ? "" : "\r\n ",
                         to_base64(text.substr(at, end - at)));
  }
  return words;
}

curl_mimepart* add_part(curl_mime* mail, const char* type, const std::string& bytes) {
  curl_mimepart* part = curl_mime_addpart(mail);
  curl_mime_type(part, type);
  curl_mime_encoder(part, "base64");
  curl_mime_data(part, bytes.data(), bytes.size());
  return part;
}

std::size_t drop_reply(char* /*bytes*/, std::size_t size, std::size_t count, void* /*unused*/) {
  return size * count;
}

class EmailSink : public Notifier {
 public:
  EmailSink(const EmailOptions& options, SinkContext context)
      : Notifier(std::move(context)), options_(options), client_(options.endpoint) {}

  std::string check() override {
    converse([](CURL* easy) { curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, "NOOP"); }, {});
    return std::string(options_.tls == CURLUSESSL_ALL ? "connected, and the certificate is good"
                                                      : "connected") +
           (options_.username.empty() ? "" : "; the login is not refused");
  }

 private:
  void notify(const std::vector<Notification>& alike, const std::stop_token& stop) override {
    const Message message = message_of(alike);
    const CurlList recipients = curl_list(options_.to),
                   headers = curl_list(headers_of(message, alike));
    const std::unique_ptr<curl_mime, decltype(&curl_mime_free)> mail(curl_mime_init(nullptr),
                                                                     curl_mime_free);
    const std::string link = message.link.empty() ? "" : "\r\n" + message.link + "\r\n";
    add_part(mail.get(), "text/plain; charset=utf-8", message.text + "\r\n" + link);
    if (options_.pictures) attach_pictures(mail.get(), alike);
    const auto prepare = [&](CURL* easy) {
      curl_easy_setopt(easy, CURLOPT_MAIL_FROM, options_.from.c_str());
      curl_easy_setopt(easy, CURLOPT_MAIL_RCPT, recipients.get());
      curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers.get());
      curl_easy_setopt(easy, CURLOPT_MIMEPOST, mail.get());
    };
    converse(prepare, stop);
  }

  // A message that is tried again has the same Message-ID, by which a mailbox knows the repeat.
  [[nodiscard]] std::vector<std::string> headers_of(const Message& message,
                                                    const std::vector<Notification>& alike) const {
    std::string ids;
    for (const Notification& notification : alike)
      ids += notification.alert.id + notification.alert.source;
    const std::tm now = fmt::gmtime(std::chrono::system_clock::to_time_t(wall_time()));
    return {fmt::format("Date: {:%a, %d %b %Y %H:%M:%S} +0000", now),
            "From: " + options_.from,
            fmt::format("To: {}", fmt::join(options_.to, ",\r\n ")),
            "Subject: " + subject_text(message.title),
            fmt::format("Message-ID: <{}{}>", short_digest(ids + context().name + message.title),
                        options_.from.substr(options_.from.find('@'))),
            "Auto-Submitted: auto-generated"};
  }

  void attach_pictures(curl_mime* mail, const std::vector<Notification>& alike) const {
    const auto attach = [&](const std::optional<std::string>& jpeg, const Alert& alert,
                            const char* role) {
      if (!jpeg) return;
      const std::string header = fmt::format(R"(Content-Disposition: inline; filename="{}-{}.jpg")",
                                             topic_level(alert.source), role);
      curl_mime_headers(add_part(mail, "image/jpeg", *jpeg), curl_list({header}).release(), 1);
    };
    for (std::size_t i = 0; i < std::min(alike.size(), kMostAttachments); ++i) {
      const Alert& alert = alike[i].alert;
      if (alike.size() == 1 && alert.pictures.contains("before"))
        attach(load_picture(context().state_dir, alert.pictures.at("before")), alert, "before");
      attach(picture_to_show(context().state_dir, alert), alert, "after");
    }
  }

  void converse(const std::function<void(CURL*)>& command, const std::stop_token& stop) {
    const auto prepare = [&](CURL* easy) {
      curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "smtp,smtps");
      curl_easy_setopt(easy, CURLOPT_USE_SSL, options_.tls);
      curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, drop_reply);
      curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, 1L);  // servers soon drop an idle client
      if (!options_.username.empty()) {
        curl_easy_setopt(easy, CURLOPT_USERNAME, options_.username.c_str());
        curl_easy_setopt(easy, CURLOPT_PASSWORD, options_.password.c_str());
      }
      command(easy);
    };
    std::string problem;
    const long status = client_.exchange(prepare, stop, problem);
    if (problem.empty()) return;
    if (problem.starts_with("STARTTLS"))
      throw std::runtime_error(problem + " If the network to the server is safe, set 'tls: false'");
    if (status < 400) throw std::runtime_error(problem);
    problem = fmt::format("the mail server answered {}: {}", status, problem);
    if (status == 552 || status == 554) throw Refused(problem);  // too large, or taken for spam
    if (status < 500) throw std::runtime_error(problem);
    // Servers lock an account out after a few refusals.
    throw RetryLater(problem + "; check 'username', 'password', 'from' and 'to'",
                     std::chrono::minutes(5), true);
  }

  EmailOptions options_;
  HttpClient client_;
};

std::string read_mailbox(const Setting& setting) {
  std::string address = setting.text();
  const std::size_t at = address.find('@');
  if (at == 0 || at >= address.size() - 1 || at != address.rfind('@') ||
      !made_of(address, "@.!#$%&'*+-/=?^_`{|}~"))
    setting.fail("must be one bare address, such as guard@example.org");
  return address;
}

Destination read_email(const Section& section) {
  const Setting url = section.require("url");
  EmailOptions email{.endpoint = {.url = url.url(), .timeout_seconds = 30},
                     .from = read_mailbox(section.require("from"))};
  const std::string& server = email.endpoint.url;
  const bool implicit_tls = server.starts_with("smtps://");
  if ((!implicit_tls && !server.starts_with("smtp://")) || !made_of(server, ":/.-_[]"))
    url.fail(
        "must be smtp://HOST:PORT or smtps://HOST:PORT; a login goes in 'username' and 'password'");
  for (const Setting& to : section.require("to").list()) email.to.push_back(read_mailbox(to));
  if (email.to.empty()) section.require("to").fail("needs at least one address");
  if (section.find("username") || section.find("password")) {
    email.username = section.require("username").url();
    email.password = section.require("password").secret();
  }
  const std::string place = server.substr(server.find("//") + 2);
  const std::string host = place.substr(0, place.find_first_of(":/"));
  const bool local = host == "localhost" || is_loopback_address(host) || place.starts_with("[::1]");
  if (const auto tls = read_tls(section)) {
    email.endpoint.tls = *tls;
  } else if (!implicit_tls && section.find("tls")) {
    email.tls = CURLUSESSL_NONE;
  } else if (!implicit_tls && local && email.username.empty()) {
    email.tls = CURLUSESSL_TRY;
  }
  read_timeout(section, email.endpoint.timeout_seconds);
  if (const auto pictures = section.find("pictures")) email.pictures = pictures->flag();
  const std::string address = fmt::format("{} {}", server, fmt::join(email.to, " "));
  return Destination::of<EmailSink>(email, address, address);
}

}  // namespace

SinkType email_sink_type() {
  return {"email",
          {"url", "from", "to", "username", "password", "tls", "timeout", "pictures"},
          read_email};
}

}  // namespace topowatch
