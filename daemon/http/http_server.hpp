#pragma once

#include <memory>
#include <string>

#include "daemon/http/api/access.hpp"
#include "daemon/http/api/api.hpp"
#include "daemon/http/transport/transport.hpp"

namespace topowatch::http {

// The probes, the metrics, the API and the page, served on threads of its own. Its end drops
// every connection, and waits only for calls to the site that are running.
class Server {
 public:
  // Listens at once, or throws std::runtime_error. `site` and `historian` must outlive the server.
  Server(const HttpOptions& options, Site& site, Historian& historian);

  // With the port that was chosen, when the options say 0.
  [[nodiscard]] std::string url() const { return origin_at(address_, transport_.port()); }

 private:
  Response answer(const Request& request);
  Response admit(const Request& request);
  Response route(const Request& request);
  [[nodiscard]] Response log_in(const Request& request) const;

  std::string address_;
  Access access_;
  Api api_;
  Transport transport_;
  std::shared_ptr<void> subscription_;
};

}  // namespace topowatch::http
