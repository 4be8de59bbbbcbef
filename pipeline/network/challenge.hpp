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
  // Of those in an answer's WWW-Authenticate headers: the last Digest that is supported, or else
  // Basic. Some cameras offer SHA-256 and then MD5, and accept only the second.
  static std::optional<Challenge> chosen_in(std::string_view answer);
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
