#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/sinks/notify/message.hpp"

namespace topowatch {

enum class WebhookFormat { alert, slack, discord, teams, telegram };
inline constexpr std::array<std::string_view, 5> kWebhookFormatNames{"alert", "slack", "discord",
                                                                     "teams", "telegram"};

// The JSON that posts the message as plain text, in which nothing is a mention or markup and only
// its own link is a link. `chat_id` is for Telegram.
std::string chat_body(WebhookFormat format, const Message& message, const std::string& chat_id);

// Begins a secret whose key is given in base64. The key of any other secret is its text.
inline constexpr std::string_view kEncodedSecretPrefix = "whsec_";

// The value of the header webhook-signature, by Standard Webhooks 1.0.0.
std::string webhook_signature(const std::vector<std::string>& secrets, const std::string& id,
                              std::int64_t unix_seconds, const std::string& body);

}  // namespace topowatch
