#include "daemon/sinks/webhook/payload.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "daemon/json.hpp"

namespace topowatch {
namespace {

// Even in plain text, the services find @mentions, addresses, /commands and :emoji:, and Teams
// finds {{DATE(...)}}. A space of no width breaks each of them up, and spares times and numbers.
std::string defused(std::string_view text) {
  constexpr std::string_view kMarks = "@./:{";
  std::string safe;
  for (const char c : text) {
    const bool after_mark = !safe.empty() && kMarks.find(safe.back()) != std::string_view::npos;
    if (after_mark && c != ' ' && !is_digit(c)) safe += "\u200b";
    safe += c;
  }
  return safe;
}

std::string slack_escaped(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    escaped += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  }
  return escaped;
}

std::string discord_escaped(std::string_view text) {
  constexpr std::string_view kMarks = "\\*_~`|<>[]#";
  std::string escaped;
  for (const char c : text) {
    if (kMarks.find(c) != std::string_view::npos || (c == '-' && escaped.empty())) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

// A TextRun, unlike a TextBlock, is not read as Markdown.
Json teams_message(const std::string& title, const std::string& text, const std::string& link) {
  const auto paragraph = [](const std::string& words, const char* weight) {
    const Json run{{"type", "TextRun"}, {"text", words}, {"weight", weight}};
    return Json{{"type", "RichTextBlock"}, {"inlines", Json::array({run})}};
  };
  Json card{{"$schema", "http://adaptivecards.io/schemas/adaptive-card.json"},
            {"type", "AdaptiveCard"},
            {"version", "1.2"},
            {"body", Json::array({paragraph(title, "bolder"), paragraph(text, "default")})}};
  if (!link.empty())
    card["actions"].push_back({{"type", "Action.OpenUrl"}, {"title", "Open"}, {"url", link}});
  const Json attachment{{"contentType", "application/vnd.microsoft.card.adaptive"},
                        {"contentUrl", nullptr},
                        {"content", card}};
  return {{"type", "message"}, {"attachments", Json::array({attachment})}};
}

}  // namespace

std::string chat_body(WebhookFormat format, const Message& message, const std::string& chat_id) {
  constexpr int kDiscordSuppressEmbeds = 4;
  const std::string title = defused(message.title), text = defused(message.text);
  const std::string link = message.link.empty() ? "" : "\n" + message.link;
  if (format == WebhookFormat::slack) {
    return json_line({{"text", slack_escaped(title + "\n" + text + link)},
                      {"mrkdwn", false},
                      {"unfurl_links", false}});
  }
  if (format == WebhookFormat::discord) {
    return json_line(
        {{"content", "**" + discord_escaped(title) + "**\n" + discord_escaped(text) + link},
         {"allowed_mentions", {{"parse", Json::array()}}},
         {"flags", kDiscordSuppressEmbeds}});
  }
  if (format == WebhookFormat::teams) return json_line(teams_message(title, text, message.link));
  Json telegram{{"text", title + "\n" + text + link},
                {"link_preview_options", {{"is_disabled", true}}}};
  if (!chat_id.empty()) telegram["chat_id"] = chat_id;
  return json_line(telegram);
}

std::string webhook_signature(const std::vector<std::string>& secrets, const std::string& id,
                              std::int64_t unix_seconds, const std::string& body) {
  const std::string content = id + "." + std::to_string(unix_seconds) + "." + body;
  std::vector<std::string> signatures;
  for (const std::string& secret : secrets) {
    const std::string key = secret.starts_with(kEncodedSecretPrefix)
                                ? from_base64(secret.substr(kEncodedSecretPrefix.size()))
                                : secret;
    signatures.push_back("v1," + to_base64(hmac_sha256(key, content)));
  }
  return joined(signatures, " ");
}

}  // namespace topowatch
