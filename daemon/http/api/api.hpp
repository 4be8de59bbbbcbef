#pragma once

#include "daemon/http/api/access.hpp"
#include "daemon/http/transport/message.hpp"
#include "daemon/site/history/historian.hpp"
#include "daemon/site/site.hpp"

namespace topowatch::http {

// Version 1 of the API, for requests that were already admitted. Safe from any thread.
struct Api {
  static constexpr std::string_view kPrefix = "/api/v1/";

  [[nodiscard]] static bool is_action(const std::string& path);
  // Both throw Refusal.
  [[nodiscard]] Response answer(const Request& request) const;
  [[nodiscard]] Response act(const Request& request) const;

  Site& site;
  Historian& historian;
  const Access& access;
};

}  // namespace topowatch::http
