#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "pipeline/source/address.hpp"

namespace topowatch {

// A server's demand for a login: Basic, or Digest as in RFC 7616.
class Challenge {
 public:
  // The strongest of those in an answer's WWW-Authenticate headers that is supported.
  static std::optional<Challenge> strongest_in(std::string_view answer);
  // Whether libav would answer them wrongly, or would send the password as Basic though Digest is
  // offered.
  static bool misleads_libav(std::string_view answer);

  // The value of the next request's Authorization header.
  std::string authorization(const Address& login, const std::string& method, const std::string& uri,
                            const std::string& client_nonce);

 private:
  using Fields = std::map<std::string, std::string>;

  Fields fields_;
  std::size_t strength_ = 0;  // 0 for Basic
  int requests_ = 0;
};

}  // namespace topowatch
