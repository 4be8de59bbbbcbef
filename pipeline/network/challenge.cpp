#include "pipeline/network/challenge.hpp"

extern "C" {
#include <libavutil/hash.h>
}

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <new>
#include <utility>
#include <vector>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

// By rising strength: the name in a challenge, and libav's.
constexpr std::array<std::pair<std::string_view, const char*>, 3> kAlgorithms{
    {{"md5", "MD5"}, {"sha-256", "SHA256"}, {"sha-512-256", "SHA512/256"}}};

std::string hex_hash(const char* algorithm, const std::string& text) {
  AVHashContext* hash = nullptr;
  if (av_hash_alloc(&hash, algorithm) < 0) throw std::bad_alloc();
  av_hash_init(hash);
  av_hash_update(hash, reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  std::array<char, 2 * AV_HASH_MAX_SIZE + 1> hex{};
  av_hash_final_hex(hash, reinterpret_cast<std::uint8_t*>(hex.data()), hex.size());
  av_hash_freep(&hash);
  return hex.data();
}

struct LoginOffer {
  std::string scheme;  // in lower case
  bool leads_header = false;
  std::map<std::string, std::string> fields;
};

std::string_view take_until(std::string_view& text, std::string_view ends) {
  const std::string_view taken = text.substr(0, text.find_first_of(ends));
  text.remove_prefix(taken.size());
  return taken;
}

void skip_any(std::string_view& text, std::string_view letters) {
  text.remove_prefix(std::min(text.find_first_not_of(letters), text.size()));
}

// Escapes are kept, since the value goes back between quotes.
std::string_view take_quoted(std::string_view& text) {
  std::size_t end = 1;
  while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
  const std::string_view value = text.substr(1, end - 1);
  text.remove_prefix(std::min(end + 1, text.size()));
  return value;
}

// Of `Basic realm="a, b", Digest realm=c, nonce="d"`: a word without a value begins an offer.
void add_offers(std::string_view header, std::vector<LoginOffer>& offers) {
  const std::size_t earlier = offers.size();
  for (skip_any(header, " \t,"); !header.empty(); skip_any(header, " \t,")) {
    std::string word = lower_case(take_until(header, " \t,="));
    skip_any(header, " \t");
    if (!header.starts_with('=')) {
      offers.push_back({.scheme = std::move(word), .leads_header = offers.size() == earlier});
      continue;
    }
    skip_any(header, "= \t");
    const auto value = header.starts_with('"') ? take_quoted(header) : take_until(header, " \t,");
    if (offers.size() > earlier) offers.back().fields[word] = value;
  }
}

std::vector<LoginOffer> offers_in(std::string_view answer) {
  constexpr std::string_view kHeader = "\nwww-authenticate:";
  const std::string lower = lower_case(answer);
  std::vector<LoginOffer> offers;
  for (auto at = lower.find(kHeader); at != lower.npos; at = lower.find(kHeader, at)) {
    at += kHeader.size();
    add_offers(answer.substr(at, answer.find_first_of("\r\n", at) - at), offers);
  }
  return offers;
}

}  // namespace

std::optional<Challenge> Challenge::chosen_in(std::string_view answer) {
  std::optional<Challenge> best;
  for (LoginOffer& offer : offers_in(answer)) {
    Challenge challenge;
    if (offer.scheme == "digest") {
      const std::string named = lower_case(offer.fields["algorithm"]);
      const auto* known = std::ranges::find_if(kAlgorithms, [&](const auto& algorithm) {
        return named.empty() || named == algorithm.first ||
               named == std::string(algorithm.first) + "-sess";
      });
      if (known == kAlgorithms.end()) continue;
      challenge.strength_ = 1 + (known - kAlgorithms.begin());
    } else if (offer.scheme != "basic") {
      continue;
    }
    challenge.fields_ = std::move(offer.fields);
    if (!best || challenge.strength_ > 0) best = std::move(challenge);
  }
  return best;
}

// libav reads only the offer that leads each header, and of those keeps the last Digest.
bool Challenge::misleads_libav(std::string_view answer) {
  bool digest = false, answerable = false;
  for (LoginOffer& offer : offers_in(answer)) {
    if (offer.scheme != "digest") continue;
    digest = true;
    const std::string& named = offer.fields["algorithm"];
    answerable = offer.leads_header && (named.empty() || named == "MD5" || named == "MD5-sess");
  }
  return digest && !answerable;
}

std::string Challenge::authorization(const Address& login, const std::string& method,
                                     const std::string& uri, const std::string& client_nonce) {
  if (strength_ == 0) return "Basic " + to_base64(login.username + ':' + login.password);
  const auto hash = [this](const std::string& text) {
    return hex_hash(kAlgorithms[strength_ - 1].second, text);
  };
  const std::string& nonce = fields_["nonce"];
  std::string secret = hash(login.username + ':' + fields_["realm"] + ':' + login.password);
  if (lower_case(fields_["algorithm"]).ends_with("-sess")) {
    secret = hash(secret + ':' + nonce + ':' + client_nonce);
  }
  // Some cameras read only the form that libav sends for MD5, which quotes more than RFC 7616.
  const auto token = [&](const std::string& text) {
    return strength_ == 1 ? '"' + text + '"' : text;
  };
  std::string proof = secret + ':' + nonce + ':', rest;
  if (!fields_["algorithm"].empty()) rest += ", algorithm=" + token(fields_["algorithm"]);
  if (!fields_["opaque"].empty()) rest += ", opaque=\"" + fields_["opaque"] + '"';
  if (!fields_["qop"].empty()) {
    std::array<char, 9> count{};
    std::snprintf(count.data(), count.size(), "%08x", static_cast<unsigned>(++requests_));
    proof += std::string(count.data()) + ':' + client_nonce + ":auth:";
    rest += ", qop=" + token("auth") + ", cnonce=\"" + client_nonce + "\", nc=" + count.data();
  }
  return "Digest username=\"" + login.username + "\", realm=\"" + fields_["realm"] +
         "\", nonce=\"" + nonce + "\", uri=\"" + uri + "\", response=\"" +
         hash(proof + hash(method + ':' + uri)) + '"' + rest;
}

}  // namespace topowatch
