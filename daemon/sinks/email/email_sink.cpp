#include "daemon/sinks/email/email_sink.hpp"

#include <spdlog/fmt/chrono.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "config/http_section.hpp"
#include "daemon/alerts/alert_pictures.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "daemon/sinks/people/people_sink.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostAttachments = 12;
constexpr std::size_t kBase64Columns = 76, kEncodedWordBytes = 39, kLongestPlainSubject = 900;
// Every part is in base64, which has no such line.
constexpr std::string_view kMailBoundary = "=_topowatch";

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

std::string mail_part(const std::string& headers, std::string_view bytes) {
  std::string part = fmt::format("--{}\r\n{}\r\nContent-Transfer-Encoding: base64\r\n\r\n",
                                 kMailBoundary, headers);
  const std::string encoded = to_base64(bytes);
  for (std::size_t at = 0; at < encoded.size(); at += kBase64Columns)
    part.append(encoded, at, kBase64Columns).append("\r\n");
  return part;
}

std::size_t feed_mail(char* buffer, std::size_t size, std::size_t count, void* unsent) {
  auto& rest = *static_cast<std::string_view*>(unsent);
  const std::size_t copied = rest.copy(buffer, size * count);
  rest.remove_prefix(copied);
  return copied;
}

std::size_t drop_reply(char* /*bytes*/, std::size_t size, std::size_t count, void* /*unused*/) {
  return size * count;
}

class EmailSink : public PeopleSink {
 public:
  EmailSink(const EmailOptions& options, SinkContext context)
      : PeopleSink(std::move(context)), options_(options), client_(options.endpoint) {}

  std::string check() override {
    converse([](CURL* easy) { curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, "NOOP"); }, {});
    return std::string(options_.tls == CURLUSESSL_ALL ? "connected, and the certificate is good"
                                                      : "connected") +
           (options_.username.empty() ? "" : "; the login is not refused");
  }

 private:
  void tell(const std::vector<News>& alike, const std::stop_token& stop) override {
    const std::string mail = mail_of(alike);
    std::string_view unsent = mail;
    curl_slist* list = nullptr;
    for (const std::string& to : options_.to) list = curl_slist_append(list, to.c_str());
    const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> owner(list,
                                                                            curl_slist_free_all);
    const auto prepare = [&](CURL* easy) {
      curl_easy_setopt(easy, CURLOPT_MAIL_FROM, options_.from.c_str());
      curl_easy_setopt(easy, CURLOPT_MAIL_RCPT, list);
      curl_easy_setopt(easy, CURLOPT_UPLOAD, 1L);
      curl_easy_setopt(easy, CURLOPT_READFUNCTION, feed_mail);
      curl_easy_setopt(easy, CURLOPT_READDATA, &unsent);
    };
    converse(prepare, stop);
  }

  // A message that is tried again has the same Message-ID, by which a mailbox knows the repeat.
  [[nodiscard]] std::string mail_of(const std::vector<News>& alike) const {
    const Message message = message_of(alike);
    std::string ids, text = message.text + "\r\n";
    for (const News& news : alike) ids += news.alert.id + news.alert.source;
    if (!message.link.empty()) text += "\r\n" + message.link + "\r\n";
    return fmt::format(
        "Date: {:%a, %d %b %Y %H:%M:%S} +0000\r\nFrom: {}\r\nTo: {}\r\nSubject: {}\r\n"
        "Message-ID: <{}{}>\r\nAuto-Submitted: auto-generated\r\nMIME-Version: 1.0\r\n"
        "Content-Type: multipart/mixed; boundary=\"{}\"\r\n\r\n{}{}--{}--\r\n",
        fmt::gmtime(std::chrono::system_clock::to_time_t(wall_time())), options_.from,
        fmt::join(options_.to, ",\r\n "), subject_text(message.title),
        short_digest(ids + context().name + message.title),
        options_.from.substr(options_.from.find('@')), kMailBoundary,
        mail_part("Content-Type: text/plain; charset=utf-8", text),
        options_.pictures ? attachments_of(alike) : "", kMailBoundary);
  }

  [[nodiscard]] std::string attachments_of(const std::vector<News>& alike) const {
    std::string parts;
    const auto attach = [&](const std::optional<std::string>& jpeg, const Alert& alert,
                            const char* role) {
      if (!jpeg) return;
      parts += mail_part(
          fmt::format(
              "Content-Type: image/jpeg\r\nContent-Disposition: inline; filename=\"{}-{}.jpg\"",
              topic_level(alert.source), role),
          *jpeg);
    };
    for (std::size_t i = 0; i < std::min(alike.size(), kMostAttachments); ++i) {
      const Alert& alert = alike[i].alert;
      if (alike.size() == 1 && alert.pictures.contains("before"))
        attach(load_picture(context().state_dir, alert.pictures.at("before")), alert, "before");
      attach(picture_to_show(context().state_dir, alert), alert, "after");
    }
    return parts;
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
