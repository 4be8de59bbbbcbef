#include "daemon/state/digest.hpp"

#include <openssl/sha.h>

#include <array>

namespace topowatch {

std::string short_digest(std::string_view bytes) {
  constexpr std::size_t kKeptBytes = 12;
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), digest.data());
  std::string text;
  for (std::size_t i = 0; i < kKeptBytes; ++i) {
    text += kDigits[digest[i] >> 4];
    text += kDigits[digest[i] & 15];
  }
  return text;
}

}  // namespace topowatch
