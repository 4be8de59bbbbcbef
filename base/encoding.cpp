#include "base/encoding.hpp"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>
#include <random>
#include <stdexcept>

#include "base/quantity.hpp"

namespace topowatch {
namespace {

const unsigned char* input(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

unsigned char* output(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

}  // namespace

std::string to_base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(EVP_EncodeBlock(output(text), input(bytes), bytes.size()));
  return text;
}

std::string to_base64_url(std::string_view bytes) {
  std::string text = to_base64(bytes);
  std::replace(text.begin(), text.end(), '+', '-');
  std::replace(text.begin(), text.end(), '/', '_');
  return text;
}

std::string from_base64(std::string text) {
  const std::size_t digits = text.find_last_not_of('=') + 1;
  text.resize((digits + 3) / 4 * 4, '=');
  std::string bytes(text.size() / 4 * 3, '\0');
  if (digits % 4 == 1 || EVP_DecodeBlock(output(bytes), input(text), text.size()) < 0) {
    throw std::runtime_error("not base64");
  }
  bytes.resize(digits * 3 / 4);  // OpenSSL decodes the padding as zeros
  return bytes;
}

std::string sha256(std::string_view bytes) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(input(bytes), bytes.size(), output(digest));
  return digest;
}

std::string short_digest(std::string_view bytes) {
  constexpr std::size_t kKeptBytes = 12;
  const std::string digest = sha256(bytes);
  return fmt::format("{:02x}", fmt::join(input(digest), input(digest) + kKeptBytes, ""));
}

std::string hmac_sha256(std::string_view key, std::string_view bytes) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  if (!HMAC(EVP_sha256(), key.data(), key.size(), input(bytes), bytes.size(), output(digest),
            nullptr)) {
    throw std::runtime_error("OpenSSL cannot compute HMAC-SHA256");
  }
  return digest;
}

std::string percent_encode(std::string_view text, std::string_view reserved) {
  std::string encoded;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool plain = byte > ' ' && reserved.find(letter) == std::string_view::npos;
    encoded += plain ? std::string{letter} : fmt::format("%{:02X}", byte);
  }
  return encoded;
}

std::string percent_decode(std::string_view text, std::vector<std::size_t>* origins) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (origins != nullptr) origins->push_back(at);
    const bool room = text[at] == '%' && at + 2 < text.size();
    const auto byte =
        room ? parse_integer<unsigned char>(text.substr(at + 1, 2), 16) : std::nullopt;
    decoded += byte ? static_cast<char>(*byte) : text[at];
    if (byte) at += 2;
  }
  if (origins != nullptr) origins->push_back(text.size());
  return decoded;
}

std::string random_word() {
  std::random_device device;
  std::string entropy;
  for (int i = 0; i < 4; ++i) entropy += std::to_string(device()) + ' ';
  return short_digest(entropy);
}

}  // namespace topowatch
