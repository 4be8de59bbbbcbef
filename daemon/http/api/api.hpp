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

// A request, as the function of its route gets it.
struct Call : Api {
  const Request& request;
  std::string id;  // what stands for the '*' of the route
  Fields fields;
  Store& store = site.store();
};

// The query's source, site, type, kind, routine, since and until.
AlertFilter filter_of(const Call& call);

inline Response json_response(std::string body) {
  return {.type = "application/json", .body = std::move(body)};
}

// The routes that describe the daemon and its sources, as docs/api.md does.
Response get_status(const Call& call);
Response get_sources(const Call& call);
Response get_view(const Call& call);
Response get_snapshot(const Call& call);
Response get_history(const Call& call);
Response get_features(const Call& call);
// In Prometheus's text format.
Response get_metrics(const Api& api);

}  // namespace topowatch::http
