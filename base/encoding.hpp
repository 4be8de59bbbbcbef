#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace topowatch {

std::string to_base64(std::string_view bytes);
std::string to_base64_url(std::string_view bytes);  // padded
// The padding may be missing. Throws std::runtime_error.
std::string from_base64(std::string text);

std::string sha256(std::string_view bytes);
// The first 96 bits of SHA-256, as 24 hexadecimal digits.
std::string short_digest(std::string_view bytes);
// The first 48 bits of SHA-256, a number that any JSON parser holds exactly.
inline std::uint64_t digest_number(std::string_view bytes) {
  return std::stoull(short_digest(bytes).substr(0, 12), nullptr, 16);
}
std::string hmac_sha256(std::string_view key, std::string_view bytes);

}  // namespace topowatch
