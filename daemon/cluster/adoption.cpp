#include "daemon/cluster/adoption.hpp"

#include <algorithm>

namespace topowatch {
namespace {

constexpr std::chrono::seconds kPatience{5}, kLongestTerm{3600};

}  // namespace

void Adoption::observe(const std::vector<std::string>& free, Clock::time_point now) {
  if (now >= offer_at_) keys_.clear();
  if (free != free_) {
    free_ = free;
    free_since_ = now;
  }
  nobody_takes_ = now - free_since_ >= kPatience;
}

void Adoption::add(const std::string& key, Clock::time_point now) {
  if (keys_.empty()) {
    term_ = std::min(2 * term_, kLongestTerm);
    offer_at_ = now + term_;
  }
  keys_.insert(key);
}

}  // namespace topowatch
