#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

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

// Escapes spaces, control characters and the `reserved` ones.
std::string percent_encode(std::string_view text, std::string_view reserved);
// `origins` gets the place in `text` where each byte of the result began, and then its length.
std::string percent_decode(std::string_view text, std::vector<std::size_t>* origins = nullptr);

// 24 hexadecimal digits that nobody can guess, and that will not come again.
std::string random_word();

}  // namespace topowatch
