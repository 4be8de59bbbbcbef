#include "base/secrets.hpp"

#include <algorithm>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <vector>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kShortestSecret = 4;
constexpr std::size_t kNowhere = std::string_view::npos;

struct Registry {
  std::shared_mutex mutex;
  std::set<std::string, std::less<>> secrets;
};

// Never destroyed: a reader that hangs may still log while the program exits.
Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

// One flag a byte of the text. Marking first and replacing last lets findings overlap.
using Marks = std::vector<bool>;

void mark(Marks& hidden, std::size_t from, std::size_t to) {
  std::fill(hidden.begin() + from, hidden.begin() + std::min(to, hidden.size()), true);
}

void mark_secrets(std::string_view text, Marks& hidden) {
  std::vector<std::size_t> origins;
  const std::string decoded = percent_decode(text, &origins);
  const std::shared_lock lock(registry().mutex);
  for (const std::string& secret : registry().secrets) {
    for (auto at = text.find(secret); at != kNowhere; at = text.find(secret, at + 1)) {
      mark(hidden, at, at + secret.size());
    }
    for (auto at = decoded.find(secret); at != kNowhere; at = decoded.find(secret, at + 1)) {
      mark(hidden, origins[at], origins[at + secret.size()]);
    }
  }
}

// A password written into a URL may hold '/', '?' or '@', so all before the last '@' goes.
void mark_urls(std::string_view text, Marks& hidden) {
  for (auto at = text.find("://"); at != kNowhere; at = text.find("://", at)) {
    const std::size_t start = at + 3;
    at = std::min(text.find_first_of(" \t\r\n", start), text.size());
    const std::string_view rest = text.substr(start, at - start);
    if (const auto host = rest.rfind('@'); host != kNowhere) mark(hidden, start, start + host);
    if (const auto query = rest.find('?'); query != kNowhere) {
      const std::size_t last = rest.find_last_not_of("'\":;,.)");
      mark(hidden, start + query + 1, start + last + 1);
    }
  }
}

void mark_headers(std::string_view text, Marks& hidden) {
  constexpr std::string_view kHeader = "authorization: ";
  const std::string lower = lower_case(text);
  for (auto at = lower.find(kHeader); at != kNowhere; at = lower.find(kHeader, at + 1)) {
    mark(hidden, at + kHeader.size(), text.find_first_of("\r\n", at));
  }
}

}  // namespace

void register_secret(std::string_view secret) {
  if (secret.size() < kShortestSecret) return;
  const std::unique_lock lock(registry().mutex);
  registry().secrets.emplace(secret);
}

void register_url_password(std::string_view url) {
  const std::size_t scheme_end = url.find("://");
  if (scheme_end == kNowhere) return;
  const std::size_t colon = url.find(':', scheme_end + 1);
  const std::size_t host = url.rfind('@');
  if (host == kNowhere || colon > host) return;
  const std::string_view password = url.substr(colon + 1, host - colon - 1);
  register_secret(password);
  register_secret(percent_decode(password));
}

std::string scrub(std::string_view text) {
  Marks hidden(text.size());
  mark_secrets(text, hidden);
  mark_urls(text, hidden);
  mark_headers(text, hidden);
  std::string clean;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (!hidden[at]) {
      clean += text[at];
    } else if (at == 0 || !hidden[at - 1]) {
      clean += "***";
    }
  }
  return clean;
}

}  // namespace topowatch
