#include "daemon/store/alert_index.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "pipeline/record/record.hpp"

namespace topowatch {
namespace {

// Alerts that no filter tells apart are of one sort, and are counted by it, so that a page's total
// needs no search. Times are in milliseconds. `incident` is the position of the incident's start,
// whose row alone has `began`, `ended` and `last`, the position of its end. The few incidents
// that last over a day are indexed apart, so that all others can be found by when they began.
constexpr const char* kIndexSchema = R"(
CREATE TABLE IF NOT EXISTS sorts (sort INTEGER PRIMARY KEY, source TEXT, type TEXT, kind TEXT,
  routine INT, starts INT, count INT, UNIQUE (source, type, kind, routine, starts));
CREATE TABLE IF NOT EXISTS alerts (position INTEGER PRIMARY KEY, id TEXT, sort INT, time INT,
  incident INT, open INT, began INT, ended INT, last INT);
CREATE INDEX IF NOT EXISTS by_id ON alerts (id);
CREATE INDEX IF NOT EXISTS by_sort ON alerts (sort);
CREATE INDEX IF NOT EXISTS by_time ON alerts (time, sort);
CREATE INDEX IF NOT EXISTS by_open ON alerts (incident) WHERE open;
CREATE INDEX IF NOT EXISTS by_start ON alerts (began, ended, sort) WHERE began IS NOT NULL;
CREATE INDEX IF NOT EXISTS by_long ON alerts (began, ended, sort) WHERE ended - began > 86400000;
CREATE TRIGGER IF NOT EXISTS uncount AFTER DELETE ON alerts
  BEGIN UPDATE sorts SET count = count - 1 WHERE sort = old.sort; END;
)";

constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();

constexpr const char* kWantedSorts = R"(FROM sorts WHERE starts >= ?1 AND ?2 IN (-1, routine)
  AND (?3 = '[]' OR source IN (SELECT value FROM json_each(?3)))
  AND (?4 = '[]' OR type IN (SELECT value FROM json_each(?4)))
  AND (?5 = '[]' OR kind IN (SELECT value FROM json_each(?5))))";

std::int64_t in_milliseconds(WallTime time) {
  return time.time_since_epoch() / std::chrono::milliseconds(1);
}

std::int64_t as_key(LogPosition position) { return std::min<LogPosition>(position, kNever); }

Database::Row values_of(const PageRequest& request) {
  const AlertFilter& filter = request.filter;
  return {std::int64_t{request.incidents},
          filter.routine ? std::int64_t{*filter.routine} : -1,
          json_line(filter.sources),
          json_line(filter.types),
          json_line(filter.kinds),
          in_milliseconds(filter.since.value_or(WallTime{})),
          in_milliseconds(filter.until.value_or(WallTime::max())),
          as_key(request.before),
          static_cast<std::int64_t>(request.limit + 1)};
}

bool needs_a_search(const PageRequest& request) {
  return request.filter.since || request.filter.until || request.open == true;
}

// "FROM ... WHERE ...", with the parameters of values_of(). A walk ends at the position ?10.
std::string rows_of(const PageRequest& request, bool walks = false) {
  const char* rows = "alerts INDEXED BY by_sort WHERE true";
  if (walks) {
    rows = R"(alerts INDEXED BY by_sort WHERE position >= ?10
                AND iif(?1, began < ?7 AND ended >= ?6, time >= ?6 AND time < ?7))";
  } else if (request.open == true) {
    rows = "alerts INDEXED BY by_open WHERE open AND began < ?7";
  } else if (needs_a_search(request) && !request.incidents) {
    rows = "alerts INDEXED BY by_time WHERE time >= ?6 AND time < ?7";
  } else if (needs_a_search(request)) {
    rows = R"((SELECT position, sort, ended FROM alerts INDEXED BY by_start
                 WHERE began >= ?6 - 86400000 AND began < ?7 UNION ALL
               SELECT position, sort, ended FROM alerts INDEXED BY by_long
                 WHERE ended - began > 86400000 AND began < min(?6 - 86400000, ?7))
              WHERE ended >= ?6)";
  }
  return std::string("FROM ") + rows + " AND sort IN (SELECT sort " + kWantedSorts + ")" +
         (request.open == false ? " AND ended < " + std::to_string(kNever) : "");
}

std::string older_rows(const PageRequest& request, bool walks = false) {
  return "SELECT position " + rows_of(request, walks) +
         " AND position < ?8 ORDER BY position DESC LIMIT ?9";
}

}  // namespace

AlertIndex::AlertIndex(Database& database, const AlertLog& log) : database_(database), log_(log) {
  database_.run_script(kIndexSchema);
  forget_removed();
  if (const auto last = database_.number("SELECT max(position) FROM alerts"); last >= 0) {
    const std::optional<LoggedAlert> alert = alert_at(last);
    if (alert && position_of(alert->id, alert->source) == alert->position) {
      next_ = alert->next;
    } else {
      database_.run_script("DELETE FROM alerts");  // another log was put in this one's place
    }
  }
  load_open();
}

void AlertIndex::load_open() {
  open_.clear();
  const char* sql = "SELECT position FROM alerts INDEXED BY by_open WHERE open ORDER BY position";
  for (const std::int64_t position : database_.numbers(sql)) {
    if (const auto alert = alert_at(position)) follow_alert(open_[alert->source], *alert);
  }
}

bool AlertIndex::catch_up() {
  constexpr std::size_t kAlertsAtOnce = 20'000;
  const LogPosition end = log_.end();
  const std::vector<LoggedAlert> alerts = log_.read(next_, kAlertsAtOnce);
  for (const LoggedAlert& alert : alerts) {
    if (!alert.id.empty()) add(alert);
  }
  next_ = alerts.empty() ? end : alerts.back().next;
  return alerts.size() == kAlertsAtOnce;
}

void AlertIndex::add(const LoggedAlert& alert) {
  const std::optional<Incident> incident = follow_alert(open_[alert.source], alert);
  const bool open = incident && incident->is_open();
  const std::int64_t position = as_key(alert.position), began = in_milliseconds(alert.began());
  std::int64_t start = incident ? as_key(incident->start.position) : position;
  // A change that did not say that it opens may be ended all the same.
  if (const auto ended = incident || alert.ends.empty() ? std::nullopt : position_of(alert.ends)) {
    start = database_.number("SELECT incident FROM alerts WHERE position = ?1", {as_key(*ended)});
  }
  const std::int64_t starts = start == position;
  const std::int64_t sort = database_.number(
      "INSERT INTO sorts VALUES (NULL, ?1, ?2, ?3, ?4, ?5, 1)"
      " ON CONFLICT DO UPDATE SET count = count + 1 RETURNING sort",
      {alert.source, alert.type, alert.kind, std::int64_t{alert.routine}, starts});
  database_.run(
      "INSERT INTO alerts VALUES (?1, ?2, ?3, ?4, ?5, ?6, iif(?7, ?8, NULL), iif(?7, ?9, NULL), "
      "NULL)",
      {position, alert.id, sort, in_milliseconds(alert.time), start, std::int64_t{open}, starts,
       began, open ? kNever : began});
  if (starts || open) return;
  if (incident) database_.run("UPDATE alerts SET open = 0 WHERE incident = ?1 AND open", {start});
  database_.run(
      "UPDATE alerts SET ended = max(began, ?2), last = ?3"
      " WHERE position = ?1 AND last IS NULL AND NOT open",
      {start, began, position});
}

void AlertIndex::forget_removed() {
  std::vector<LogSpan> kept = log_.spans();
  kept.push_back({.begin = kNever});
  LogPosition gap = 0;
  bool removed = false;
  for (const LogSpan& span : kept) {
    database_.run("DELETE FROM alerts WHERE position >= ?1 AND position < ?2",
                  {as_key(gap), as_key(span.begin)});
    removed |= database_.number("SELECT changes()") > 0;
    gap = span.end;
  }
  if (removed) load_open();
}

std::optional<LogPosition> AlertIndex::position_of(const std::string& id,
                                                   const std::string& source) {
  const std::int64_t position = database_.number(
      "SELECT position FROM alerts INDEXED BY by_id JOIN sorts USING (sort)"
      " WHERE id = ?1 AND ?2 IN ('', source) ORDER BY position DESC LIMIT 1",
      {id, source});
  return position < 0 ? std::nullopt : std::optional<LogPosition>(position);
}

std::optional<LoggedAlert> AlertIndex::alert_at(LogPosition position) const {
  std::vector<LoggedAlert> found = log_.read(position, 1);
  if (found.empty() || found[0].position != position) return std::nullopt;  // no longer kept
  return std::move(found[0]);
}

std::optional<Incident> AlertIndex::incident_at(LogPosition position) {
  const std::vector<std::int64_t> span = database_.numbers(
      "SELECT position, last FROM alerts"
      " WHERE position = (SELECT incident FROM alerts WHERE position = ?1)",
      {as_key(position)});
  std::optional<LoggedAlert> start = alert_at(span.empty() ? position : span[0]);
  if (!start) return std::nullopt;
  for (const Incident& open : open_[start->source]) {
    if (open.start.position == start->position) return open;
  }
  return Incident{std::move(*start), span.empty() ? std::nullopt : alert_at(span[1])};
}

std::optional<LoggedAlert> AlertIndex::newest(const std::string& source) {
  return alert_at(
      database_.number("SELECT max((SELECT max(position) FROM alerts WHERE sort = sorts.sort))"
                       " FROM sorts WHERE source = ?1",
                       {source}));
}

std::int64_t AlertIndex::count(const PageRequest& request) {
  if (request.open == true)
    return database_.number("SELECT count(*) " + rows_of(request), values_of(request));
  const std::int64_t all = database_.number(
      std::string("SELECT ifnull(sum(count), 0) ") + kWantedSorts, values_of(request));
  return request.open ? all - count({request.filter, true, true}) : all;
}

AlertPage AlertIndex::page(const PageRequest& request) {
  constexpr std::size_t kPagesWorthSorting = 10;
  const bool timed = needs_a_search(request) && request.open != true;
  Database::Row values = values_of(request);
  const std::vector<std::int64_t> tally =
      timed ? database_.numbers("SELECT count(*), min(position), max(position) " + rows_of(request),
                                values)
            : std::vector{count(request)};
  AlertPage found{.total = static_cast<std::size_t>(tally[0]), .end = next_};
  // To sort a year's rows for one page takes far longer than to walk back from the newest of them.
  const bool walks = timed && found.total > kPagesWorthSorting * request.limit;
  if (walks) values[7] = std::min(as_key(request.before), tally[2] + 1);
  if (walks) values.emplace_back(tally[1]);
  std::vector<std::int64_t> positions = database_.numbers(older_rows(request, walks), values);
  if (positions.size() > request.limit) {
    positions.pop_back();
    found.older = positions.back();
  }
  for (const std::int64_t position : positions) {
    if (request.incidents) {
      if (auto incident = incident_at(position)) found.rows.push_back(std::move(*incident));
    } else if (auto alert = alert_at(position)) {
      found.rows.push_back({std::move(*alert)});
    }
  }
  return found;
}

std::pair<std::string, std::string> AlertIndex::neighbours(const PageRequest& request) {
  const auto first_of = [&](const std::string& sql) {
    return alert_at(database_.number(sql, values_of(request))).value_or(LoggedAlert{}).id;
  };
  return {first_of("SELECT position " + rows_of(request) +
                   " AND position > ?8 ORDER BY position LIMIT 1"),
          first_of(older_rows(request))};
}

}  // namespace topowatch
