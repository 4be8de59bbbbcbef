#include "base/encoding.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/notify/notifier.hpp"
#include "daemon/sinks/webhook/payload.hpp"

namespace topowatch {
namespace {

struct WebhookOptions {
  WebhookFormat format = WebhookFormat::alert;
  HttpEndpoint endpoint;
  std::vector<std::string> secrets;  // one signature each, so that they can be rotated
  std::string chat_id;
  bool operator==(const WebhookOptions&) const = default;
};

class WebhookSink : public Sink {
 public:
  WebhookSink(const WebhookOptions& options, const SinkContext& /*context*/)
      : client_(options.endpoint), secrets_(options.secrets) {}

  void deliver(const Alert& alert, const std::stop_token& stop) override {
    post(alert.id, alert.line, stop);
  }
  std::string check() override { return client_.check(); }

  void post(const std::string& id, const std::string& body, const std::stop_token& stop) {
    const std::int64_t now = std::chrono::system_clock::to_time_t(wall_time());
    HttpHeaders headers{{"Content-Type", "application/json"},
                        {"webhook-id", id},
                        {"webhook-timestamp", std::to_string(now)}};
    if (!secrets_.empty())
      headers.emplace_back("webhook-signature", webhook_signature(secrets_, id, now, body));
    client_.require_taken(client_.post(headers, body, stop));
  }

 private:
  HttpClient client_;
  std::vector<std::string> secrets_;
};

class ChatSink : public Notifier {
 public:
  ChatSink(WebhookOptions options, const SinkContext& context)
      : Notifier(context), options_(std::move(options)), webhook_(options_, context) {}

  std::string check() override { return webhook_.check(); }

 private:
  void notify(const std::vector<Notification>& alike, const std::stop_token& stop) override {
    webhook_.post(alike.front().alert.id,
                  chat_body(options_.format, message_of(alike), options_.chat_id), stop);
  }

  WebhookOptions options_;
  WebhookSink webhook_;
};

std::string read_signing_secret(const Setting& setting) {
  std::string secret = setting.secret();
  if (!secret.starts_with(kEncodedSecretPrefix)) return secret;
  std::string key = secret.substr(kEncodedSecretPrefix.size());
  key.erase(key.find_last_not_of('=') + 1);
  register_secret(key);
  if (key.empty() || key.size() % 4 == 1 || !made_of(key, "+/")) {
    setting.fail("what follows whsec_ must be base64, such as `openssl rand -base64 32` prints");
  }
  return secret;
}

std::string query_value(const std::string& url, const std::string& name) {
  const std::size_t key = std::min(url.find("?" + name + "="), url.find("&" + name + "="));
  if (key == std::string::npos) return {};
  const std::size_t value = key + name.size() + 2;
  return percent_decode(url.substr(value, url.find('&', value) - value));
}

Destination read_webhook(const Section& section) {
  WebhookOptions webhook;
  if (const auto format = section.find("format")) {
    webhook.format = static_cast<WebhookFormat>(
        format->choice({kWebhookFormatNames.begin(), kWebhookFormatNames.end()}));
  }
  // The plain webhook was released as delivering every alert in order.
  const bool chat = webhook.format != WebhookFormat::alert;
  webhook.endpoint = read_endpoint(section, chat);
  if (const auto secrets = section.find("secret")) {
    for (const Setting& secret : secrets->list()) {
      webhook.secrets.push_back(read_signing_secret(secret));
    }
    if (webhook.secrets.empty()) secrets->fail("is empty; leave it out to send unsigned alerts");
  }
  std::string address = webhook.endpoint.url;
  webhook.chat_id = query_value(address, "chat_id");
  if (const auto chat_id = section.find("chat_id")) {
    if (webhook.format != WebhookFormat::telegram)
      chat_id->fail("goes only with 'format: telegram'");
    webhook.chat_id = chat_id->text();
    address += " " + webhook.chat_id;
  }
  if (!chat) return Destination::of<WebhookSink>(webhook, address, address);
  if (address.starts_with("https://api.telegram.org/") && webhook.chat_id.empty()) {
    section.fail("needs 'chat_id', the chat that the bot is to write in");
  }
  // Discord asks that a webhook which has answered 404 is not used again.
  webhook.endpoint.gone_at_404 = webhook.format == WebhookFormat::discord;
  // Otherwise Discord answers 204 even for a message that it does not keep.
  if (webhook.format == WebhookFormat::discord && query_value(address, "wait").empty()) {
    webhook.endpoint.url += address.find('?') == std::string::npos ? "?wait=true" : "&wait=true";
  }
  return Destination::of<ChatSink>(webhook, address, address);
}

}  // namespace

SinkType webhook_sink_type() {
  return {"webhook", with_endpoint_keys({"secret", "format", "chat_id"}), read_webhook};
}

}  // namespace topowatch
