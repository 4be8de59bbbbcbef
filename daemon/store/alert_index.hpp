#pragma once

#include <deque>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "daemon/store/alerts/alert_log.hpp"
#include "daemon/store/database.hpp"
#include "daemon/store/incident.hpp"

namespace topowatch {

struct PageRequest {
  AlertFilter filter;      // an incident passes its times if it was going on between them
  bool incidents = false;  // otherwise each alert is the start of a row of its own
  std::optional<bool> open;
  LogPosition before = std::numeric_limits<LogPosition>::max();
  std::size_t limit = 50;
};

struct AlertPage {
  std::vector<Incident> rows;        // newest first
  std::size_t total = 0;             // on all pages
  std::optional<LogPosition> older;  // `before` of the next page
  LogPosition end = 0;               // how far the log was searched
};

// The tables that find a log's alerts and incidents without reading it again. All that they hold
// follows from the log. Pages are searched in memory, at 40 bytes an alert: SQLite takes a hundred
// times as long to count the rows of a wide span of dates. One thread at a time.
class AlertIndex {
 public:
  AlertIndex(Database& database, const AlertLog& log);

  // Indexes some of what the log has gained. False once there is no more.
  bool catch_up();
  // Forgets what the log has lost to its retention, or to another program.
  void forget_removed();

  [[nodiscard]] const std::map<std::string, std::vector<Incident>>& open() const { return open_; }
  // The latest with that id. Two sources that read one recording in turn have the same ids, so a
  // source may be named.
  std::optional<LogPosition> position_of(const std::string& id, const std::string& source = {});
  [[nodiscard]] std::optional<LoggedAlert> alert_at(LogPosition position) const;
  std::optional<Incident> incident_at(LogPosition position);  // of any of its alerts
  std::optional<LoggedAlert> newest(const std::string& source);
  [[nodiscard]] std::set<std::string> sources() const;  // all that have an alert in the log
  AlertPage page(const PageRequest& request);
  // The ids of the next newer and the next older row than `before`; empty for none.
  std::pair<std::string, std::string> neighbours(const PageRequest& request);

 private:
  // Times are in milliseconds. `began` and `ended` count only for the start of an incident.
  struct Entry {
    std::int64_t position = 0, sort = 0, time = 0, began = 0, ended = 0;
  };

  void add(const LoggedAlert& alert);
  void load_entries();
  void load_open();
  template <class Visit>
  void search(const PageRequest& request, const Visit& visit);

  Database& database_;
  const AlertLog& log_;
  LogPosition next_ = 0;
  std::map<std::string, std::vector<Incident>> open_;  // by source
  std::map<std::string, std::int64_t> newest_;
  std::deque<Entry> entries_;  // oldest first
};

}  // namespace topowatch
