#pragma once

#include <nlohmann/json_fwd.hpp>

#include "daemon/http/api/access.hpp"
#include "daemon/http/transport/message.hpp"
#include "daemon/site/history/historian.hpp"
#include "daemon/site/site.hpp"

namespace topowatch::http {

// Version 1 of the API, for requests that were already admitted. Safe from any thread.
class Api {
 public:
  static constexpr std::string_view kPrefix = "/api/v1/";

  Api(Site& site, Historian& historian, const Access& access)
      : site_(site), historian_(historian), store_(site.store()), access_(access) {}

  [[nodiscard]] static bool is_action(const std::string& path);

  // Both throw Refusal.
  Response answer(const Request& request);
  Response act(const Request& request);

 private:
  [[nodiscard]] std::vector<std::string> sources_of(const std::vector<std::string>& sites) const;
  [[nodiscard]] AlertFilter filter_of(const Fields& fields) const;
  [[nodiscard]] PageRequest page_of(const Fields& fields, bool incidents = false) const;
  Response snooze_site(nlohmann::ordered_json body);
  Response pin(const std::string& body);
  Response history(const Fields& fields);
  Response report(const Fields& fields);
  Response sources(const Fields& fields);
  Response view(const Fields& fields);
  Response snapshot(const Fields& fields);
  Response alerts(const Fields& fields);
  Response incidents(const Fields& fields);
  Response incident(const std::string& id, const Fields& fields);
  Response actions(const Fields& fields);
  Response file(const std::string& path, const char* type);
  Alert find_alert(const std::string& id);
  Response events(const Fields& fields, std::string_view last_event_id);

  Site& site_;
  Historian& historian_;
  Store& store_;
  const Access& access_;
};

}  // namespace topowatch::http
