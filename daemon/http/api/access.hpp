#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "base/clock.hpp"
#include "config/http_section.hpp"
#include "daemon/http/transport/message.hpp"
#include "daemon/store/state/state_folder.hpp"

namespace topowatch::http {

// What a request may do besides reading.
enum class Acting { off, locked, allowed };

// The cookies that were logged out before their time: each one's signature, and when it expires.
struct Logouts {
  SavedNumbers cookies;
  std::function<void(const SavedNumbers&)> save = [](const SavedNumbers&) {};
};

// Who may see the server. Programs send the token itself. A browser posts it once, and gets a
// cookie that the token has signed, so logins outlive a restart and end when the token changes.
// Only the operator's token itself acts, never a cookie, which a browser also sends for other
// pages.
class Access {
 public:
  // Throws std::invalid_argument for an address beyond loopback without a token.
  explicit Access(const HttpOptions& options, Logouts logouts = {});

  // Throws Refusal for a request that another site's page made a browser send.
  void check_origin(const Request& request) const;
  [[nodiscard]] bool admits(const Request& request, WallTime now) const;
  [[nodiscard]] Acting acting(const Request& request) const;
  void require_operator(const Request& request, WallTime now) const;  // throws Refusal

  [[nodiscard]] bool has_token() const { return !token_.empty(); }
  [[nodiscard]] bool is_token(std::string_view offered) const;  // either of them
  // Values of Set-Cookie.
  [[nodiscard]] std::string login_cookie(const Request& request, WallTime now) const;
  [[nodiscard]] std::string log_out(const Request& request, WallTime now);

 private:
  struct Login {
    std::string signature;
    std::uint64_t expires = 0;  // in seconds since 1970
  };

  [[nodiscard]] std::string sign(std::string_view login) const;
  [[nodiscard]] std::optional<Login> login_of(const Request& request, WallTime now) const;

  std::string token_, operator_token_;
  std::string public_origin_;  // scheme, host and port
  bool loopback_ = true;
  mutable std::mutex logouts_mutex_;
  Logouts logouts_;
};

}  // namespace topowatch::http
