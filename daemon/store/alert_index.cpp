#include "daemon/store/alert_index.hpp"

#include <algorithm>
#include <unordered_map>

namespace topowatch {
namespace {

// A row of `sorts` is one combination of the fields that filters test. Times are in milliseconds.
// `incident` is the position of the incident's first alert. In that alert's row, `began` and
// `ended` are the incident's times, and `last` is the position of its end.
constexpr const char* kIndexSchema = R"(
CREATE TABLE IF NOT EXISTS sorts (sort INTEGER PRIMARY KEY, source TEXT, type TEXT, kind TEXT,
  routine INT, starts INT, UNIQUE (source, type, kind, routine, starts));
CREATE TABLE IF NOT EXISTS alerts (position INTEGER PRIMARY KEY, id TEXT, sort INT, time INT,
  incident INT, open INT, began INT, ended INT, last INT);
CREATE INDEX IF NOT EXISTS by_id ON alerts (id);
CREATE INDEX IF NOT EXISTS by_open ON alerts (incident) WHERE open;
)";

constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();

std::int64_t as_key(LogPosition position) { return std::min<LogPosition>(position, kNever); }

// Whether each sort passes the request, times aside.
std::vector<char> wanted_sorts(Database& database, const PageRequest& request) {
  AlertFilter filter = request.filter;
  filter.since = filter.until = std::nullopt;
  std::vector<char> wanted(database.number("SELECT count(*) FROM sorts") + 1);
  const char* sql = "SELECT sort, source, type, kind, routine FROM sorts WHERE starts >= ?1";
  database.run(sql, {std::int64_t{request.incidents}}, [&](const Database::Row& row) {
    wanted.at(std::get<std::int64_t>(row[0])) =
        static_cast<char>(filter.passes({.type = std::get<std::string>(row[2]),
                                         .source = std::get<std::string>(row[1]),
                                         .kind = std::get<std::string>(row[3]),
                                         .routine = std::get<std::int64_t>(row[4]) != 0}));
  });
  return wanted;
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
  load_entries();
  load_open();
}

void AlertIndex::load_entries() {
  const char* sql = "SELECT position, sort, time, began, ended FROM alerts ORDER BY position";
  database_.run(sql, {}, [this](const Database::Row& row) {
    const auto number = [&](int column) { return std::get<std::int64_t>(row[column]); };
    entries_.push_back({number(0), number(1), number(2), number(3), number(4)});
  });
}

void AlertIndex::load_open() {
  open_.clear();
  const char* sql = "SELECT position FROM alerts INDEXED BY by_open WHERE open ORDER BY position";
  for (const std::int64_t position : database_.numbers(sql)) {
    if (const auto alert = alert_at(position)) follow_alert(open_[alert->source], *alert);
  }
  std::unordered_map<std::int64_t, std::int64_t> last_of_sort;
  for (const Entry& entry : entries_) last_of_sort[entry.sort] = entry.position;
  newest_.clear();
  database_.run("SELECT sort, source FROM sorts", {}, [&](const Database::Row& row) {
    const auto last = last_of_sort.find(std::get<std::int64_t>(row[0]));
    if (last == last_of_sort.end()) return;
    std::int64_t& newest = newest_[std::get<std::string>(row[1])];
    newest = std::max(newest, last->second);
  });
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
  const std::int64_t position = as_key(alert.position), began = to_milliseconds(alert.began());
  std::int64_t start = incident ? as_key(incident->start.position) : position;
  // An end may also name a change that was logged without `opens`.
  if (const auto ended = incident || alert.ends.empty() ? std::nullopt : position_of(alert.ends)) {
    start = database_.number("SELECT incident FROM alerts WHERE position = ?1", {as_key(*ended)});
  }
  const std::int64_t starts = start == position;
  const std::int64_t sort = database_.number(
      "INSERT INTO sorts VALUES (NULL, ?1, ?2, ?3, ?4, ?5)"
      " ON CONFLICT DO UPDATE SET starts = starts RETURNING sort",
      {alert.source, alert.type, alert.kind, std::int64_t{alert.routine}, starts});
  const Entry& entry = entries_.emplace_back(
      Entry{position, sort, to_milliseconds(alert.time), began, open ? kNever : began});
  database_.run(
      "INSERT INTO alerts VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, NULL)",
      {position, alert.id, sort, entry.time, start, std::int64_t{open}, began, entry.ended});
  newest_[alert.source] = position;
  if (starts || open) return;
  if (incident) database_.run("UPDATE alerts SET open = 0 WHERE incident = ?1 AND open", {start});
  const std::vector<std::int64_t> ended = database_.numbers(
      "UPDATE alerts SET ended = max(began, ?2), last = ?3"
      " WHERE position = ?1 AND last IS NULL AND NOT open RETURNING ended",
      {start, began, position});
  if (!ended.empty())
    std::ranges::lower_bound(entries_, start, {}, &Entry::position)->ended = ended[0];
}

void AlertIndex::forget_removed() {
  std::vector<LogSpan> kept = log_.spans();
  kept.push_back({.begin = kNever});
  LogPosition gap = 0;
  bool removed = false;
  for (const LogSpan& span : kept) {
    database_.run("DELETE FROM alerts WHERE position >= ?1 AND position < ?2",
                  {as_key(gap), as_key(span.begin)});
    const auto from = [this](LogPosition position) {
      return std::ranges::lower_bound(entries_, as_key(position), {}, &Entry::position);
    };
    if (database_.number("SELECT changes()") > 0) {
      entries_.erase(from(gap), from(span.begin));
      removed = true;
    }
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
  return newest_.contains(source) ? alert_at(newest_.at(source)) : std::nullopt;
}

std::set<std::string> AlertIndex::sources() const {
  std::set<std::string> names;
  for (const auto& entry : newest_) names.insert(entry.first);
  return names;
}

// Gives `visit` the position of each row that the request finds on any page, the newest first.
template <class Visit>
void AlertIndex::search(const PageRequest& request, const Visit& visit) {
  const std::vector<char> wanted = wanted_sorts(database_, request);
  const std::int64_t since = to_milliseconds(request.filter.since.value_or(WallTime::min())),
                     until = to_milliseconds(request.filter.until.value_or(WallTime::max()));
  for (auto entry = entries_.rbegin(); entry != entries_.rend(); ++entry) {
    const bool in_span = request.incidents ? entry->began < until && entry->ended >= since
                                           : entry->time < until && entry->time >= since;
    const auto sort = static_cast<std::size_t>(entry->sort);
    if (in_span && sort < wanted.size() && wanted[sort] != 0 &&
        (!request.open || *request.open == (entry->ended == kNever)))
      visit(static_cast<LogPosition>(entry->position));
  }
}

AlertPage AlertIndex::page(const PageRequest& request) {
  forget_removed();
  AlertPage found{.end = next_};
  std::vector<LogPosition> positions;
  search(request, [&](LogPosition position) {
    ++found.total;
    if (positions.size() <= request.limit && position < request.before)
      positions.push_back(position);
  });
  if (positions.size() > request.limit) {
    positions.pop_back();
    found.older = positions.back();
  }
  for (const LogPosition position : positions) {
    if (request.incidents) {
      if (auto incident = incident_at(position)) found.rows.push_back(std::move(*incident));
    } else if (auto alert = alert_at(position)) {
      found.rows.push_back({std::move(*alert)});
    }
  }
  return found;
}

std::pair<std::string, std::string> AlertIndex::neighbours(const PageRequest& request) {
  std::optional<LogPosition> newer, older;
  search(request, [&](LogPosition position) {
    if (position > request.before) newer = position;
    if (position < request.before && !older) older = position;
  });
  const auto id_at = [&](std::optional<LogPosition> position) {
    return position ? alert_at(*position).value_or(LoggedAlert{}).id : "";
  };
  return {id_at(newer), id_at(older)};
}

}  // namespace topowatch
