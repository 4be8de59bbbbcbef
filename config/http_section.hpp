#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "config/syntax/setting.hpp"

namespace topowatch {

struct HttpOptions {
  std::string address = "127.0.0.1";
  std::uint16_t port = 8765;
  std::string token;           // required off loopback
  std::string operator_token;  // turns the actions on
  std::string public_url;      // how others reach the page, for the links in alerts
  bool operator==(const HttpOptions&) const = default;
};

// "http://127.0.0.1:8765" or "http://[::1]:8765".
inline std::string origin_at(const std::string& address, std::uint16_t port) {
  const bool v6 = address.find(':') != std::string::npos;
  return "http://" + (v6 ? "[" + address + "]" : address) + ":" + std::to_string(port);
}

// Whether a server that listens there is reached at every address of its machine.
inline bool is_any_address(const std::string& address) {
  return address == "0.0.0.0" || address == "::";
}
// Of an IP address; false for any other text.
bool is_loopback_address(const std::string& address);

// Nothing for `http: false`.
std::optional<HttpOptions> read_http(const Setting& setting);

}  // namespace topowatch
