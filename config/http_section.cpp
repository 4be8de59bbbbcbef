#include "config/http_section.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "base/quantity.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kShortestToken = 16;

bool is_ip_address(const std::string& text) {
  in6_addr parsed{};
  return inet_pton(AF_INET, text.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, text.c_str(), &parsed) == 1;
}

void read_listen(const Setting& setting, HttpOptions& options) {
  const std::string text = setting.text();
  const std::size_t colon = text.rfind(':');
  std::string address = colon == std::string::npos ? options.address : text.substr(0, colon);
  const bool bracketed = address.starts_with('[') && address.ends_with(']');
  if (bracketed) address = address.substr(1, address.size() - 2);
  if (address == "localhost") address = "127.0.0.1";
  const auto port = parse_integer<std::uint16_t>(text.substr(colon + 1));
  if (!port || !is_ip_address(address) || (!bracketed && address.find(':') != std::string::npos)) {
    setting.fail(
        "must be an IP address and a port up to 65535, such as \"127.0.0.1:8765\", "
        "\"0.0.0.0:8765\" or \"[::1]:8765\"");
  }
  options.address = address;
  options.port = *port;
}

bool is_visible_ascii(const std::string& text) {
  return std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; });
}

std::string read_token(const Setting& setting) {
  std::string token = setting.secret();
  if (token.size() < kShortestToken || !is_visible_ascii(token)) {
    setting.fail("must be at least " + std::to_string(kShortestToken) +
                 " ASCII characters without spaces; `openssl rand -hex 16` makes one");
  }
  return token;
}

std::string read_public_url(const Setting& setting) {
  std::string url = setting.text();
  if (!(url.starts_with("http://") || url.starts_with("https://")) ||
      url.find_first_of("@?# ") != std::string::npos) {
    setting.fail("must begin with http:// or https://, and hold no login, '?' or '#'");
  }
  return url;
}

}  // namespace

bool is_loopback_address(const std::string& address) {
  in_addr v4{};
  if (inet_pton(AF_INET, address.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == 127;
  in6_addr v6{};
  return inet_pton(AF_INET6, address.c_str(), &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
}

std::optional<HttpOptions> read_http(const Setting& setting) {
  HttpOptions options;
  if (!setting.is_section() && !setting.list().empty()) {
    return setting.flag() ? std::optional(options) : std::nullopt;
  }
  const Section section = setting.section({"listen", "token", "operator_token", "public_url"});
  if (const auto listen = section.find("listen")) read_listen(*listen, options);
  if (const auto token = section.find("token")) options.token = read_token(*token);
  if (const auto token = section.find("operator_token")) {
    options.operator_token = read_token(*token);
    if (options.operator_token == options.token)
      token->fail("must differ from http.token, which may only read");
  }
  if (const auto url = section.find("public_url")) options.public_url = read_public_url(*url);
  if (options.token.empty() && !is_loopback_address(options.address)) {
    section.require("listen").fail(
        "other machines can reach this address, so set http.token too, or listen on 127.0.0.1");
  }
  return options;
}

}  // namespace topowatch
