#include "daemon/store/indexed_log.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "pipeline/record/record.hpp"

namespace topowatch {
namespace {

constexpr int kDatabaseVersion = 1;
constexpr std::chrono::seconds kShortestRetry{2};

}  // namespace

IndexedLog::IndexedLog(const std::filesystem::path& folder, const Retention& retention)
    : file_(folder / "store.db"), log_(folder, retention) {
  pin_open_incidents();
}

AlertIndex& IndexedLog::index() {
  const Clock::time_point began = Clock::now();
  const bool opening = !index_;
  if (opening) open();
  // A long log is saved piece by piece, so that a kill loses little of the work.
  while (index_.value().catch_up()) {
    if (problem_.empty() && log_.unwritten() == 0) commit();
  }
  if (opening) opening_took_ = Clock::now() - began;
  return index_.value();
}

void IndexedLog::open() {
  try {
    database_.emplace(file_);
    in_memory_ = false;
  } catch (const DatabaseError& error) {
    std::error_code absent;
    const bool holds_notes = !notes_loaded_ && std::filesystem::file_size(file_, absent) > 0;
    if (error.damage || (holds_notes && !absent)) throw;
    close(error);
    database_.emplace(":memory:");  // a full disk must not keep the cameras unwatched
    in_memory_ = true;
  }
  Database& database = database_.value();
  const std::int64_t version = database.number("PRAGMA user_version");
  if (version > kDatabaseVersion) {
    throw std::runtime_error(file_.string() +
                             " was written by a later topowatch; run that one, or remove the file");
  }
  if (version == 0) {
    database.run("CREATE TABLE notes (name TEXT PRIMARY KEY, numbers TEXT) WITHOUT ROWID");
    database.run("PRAGMA user_version = " + std::to_string(kDatabaseVersion));
    for (const auto& note : notes_) unsaved_.insert(note.first);
  }
  if (!notes_loaded_) load_notes();
  index_.emplace(database, log_);
}

void IndexedLog::load_notes() {
  database_.value().run("SELECT name, numbers FROM notes", {}, [this](const Database::Row& row) {
    notes_[std::get<std::string>(row[0])] =
        nlohmann::json::parse(std::get<std::string>(row[1])).get<SavedNumbers>();
  });
  notes_loaded_ = true;
}

void IndexedLog::close(const DatabaseError& error) {
  index_.reset();
  database_.reset();
  if (!error.damage) {
    if (problem_.empty()) spdlog::error("{}; going on in memory", error.what());
    problem_ = error.what();
    retry_at_ = Clock::now() + std::max<Clock::duration>(kShortestRetry, 20 * opening_took_);
    return;
  }
  const std::string aside = file_.string() + ".damaged";
  spdlog::error("{}; it is kept as {}, and built again from the log{}", error.what(), aside,
                notes_loaded_ ? "" : "; sinks whose place is lost go on from the log's end");
  std::error_code absent;
  for (const char* suffix : {"-wal", ""})
    std::filesystem::rename(file_.string() + suffix, aside + suffix, absent);
}

void IndexedLog::commit() {
  if (in_memory_) throw DatabaseError(problem_, false);
  Database& database = database_.value();
  for (const std::string& name : unsaved_) {
    if (const auto note = notes_.find(name); note != notes_.end()) {
      database.run("REPLACE INTO notes VALUES (?1, ?2)", {name, json_line(note->second)});
    } else {
      database.run("DELETE FROM notes WHERE name = ?1", {name});
    }
  }
  database.commit();
  unsaved_.clear();
  if (!std::exchange(problem_, {}).empty()) spdlog::info("{} is written again", file_.string());
}

bool IndexedLog::save() {
  if (log_.unwritten() > 0 || Clock::now() < retry_at_) return false;
  try {
    if (in_memory_) index_.reset();  // the file may open by now
    index();
    commit();
    return true;
  } catch (const DatabaseError& error) {
    close(error);
    return false;
  }
}

void IndexedLog::set_note(const std::string& name, std::optional<SavedNumbers> numbers) {
  unsaved_.insert(name);
  notes_.erase(name);
  if (numbers) notes_[name] = std::move(*numbers);
}

void IndexedLog::pin_open_incidents() {
  log_.pin(ask([](AlertIndex& index) {
    PinnedLines lines;
    for (const auto& source : index.open()) {
      for (const Incident& incident : source.second) {
        lines[incident.start.position] = incident.start.next;
        for (const LoggedAlert& alert : incident.active) lines[alert.position] = alert.next;
        for (const LogSpan& end : incident.ends_in_zones) lines[end.begin] = end.end;
      }
    }
    return lines;
  }));
}

void IndexedLog::append(std::string line) {
  log_.append(std::move(line));
  pin_open_incidents();
}

void IndexedLog::maintain() {
  log_.maintain();
  ask([](AlertIndex& index) { index.forget_removed(); });
  save();
}

std::string IndexedLog::write_problem() const {
  return log_.unwritten() > 0 ? log_.write_problem() : problem_;
}

}  // namespace topowatch
