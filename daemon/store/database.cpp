#include "daemon/store/database.hpp"

#include <sqlite3.h>

namespace topowatch {

Database::Database(const std::filesystem::path& file)
    : name_(file.string()), connection_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(name_.c_str(), &opened,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(opened);
  require(status);
  // An exclusive lock spares the journal its mapped index file, which a full disk would turn into
  // a SIGBUS.
  run_script(
      "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
      "PRAGMA cache_spill = OFF; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 64;"
      "PRAGMA journal_size_limit = 1000000; BEGIN");
}

void Database::require(int status) const {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  const bool damage = status == SQLITE_CORRUPT || status == SQLITE_NOTADB ||
                      status == SQLITE_ERROR || status == SQLITE_CONSTRAINT;
  throw DatabaseError(name_ + ": " + sqlite3_errmsg(connection_.get()), damage);
}

void Database::run_script(const char* sql) {
  require(sqlite3_exec(connection_.get(), sql, nullptr, nullptr, nullptr));
}

void Database::run(const std::string& sql, const Row& values,
                   const std::function<void(const Row&)>& visit) {
  std::shared_ptr<sqlite3_stmt>& kept = statements_[sql];
  sqlite3_stmt* statement = kept.get();
  if (!statement) {
    require(sqlite3_prepare_v2(connection_.get(), sql.c_str(), -1, &statement, nullptr));
    kept.reset(statement, sqlite3_finalize);
  }
  for (int i = 0; i < sqlite3_bind_parameter_count(statement); ++i) {
    const auto* text = std::get_if<std::string>(&values.at(i));
    require(text ? sqlite3_bind_text(statement, i + 1, text->data(), text->size(), SQLITE_STATIC)
                 : sqlite3_bind_int64(statement, i + 1, std::get<std::int64_t>(values[i])));
  }
  Row row(sqlite3_column_count(statement));
  while (sqlite3_step(statement) == SQLITE_ROW) {
    for (int i = 0; i < std::ssize(row); ++i) {
      const int type = sqlite3_column_type(statement, i);
      if (type == SQLITE_TEXT) {
        row[i] = reinterpret_cast<const char*>(sqlite3_column_text(statement, i));
      } else {
        row[i] = std::int64_t{type == SQLITE_INTEGER ? sqlite3_column_int64(statement, i) : -1};
      }
    }
    try {
      if (visit) visit(row);
    } catch (const std::exception&) {
      throw DatabaseError(name_ + ": a row cannot be read", true);
    }
  }
  require(sqlite3_reset(statement));
}

std::vector<std::int64_t> Database::numbers(const std::string& sql, const Row& values) {
  std::vector<std::int64_t> found;
  run(sql, values, [&](const Row& row) {
    for (const Value& value : row) found.push_back(std::get<std::int64_t>(value));
  });
  return found;
}

std::int64_t Database::number(const std::string& sql, const Row& values) {
  const std::vector<std::int64_t> found = numbers(sql, values);
  return found.empty() ? -1 : found.front();
}

}  // namespace topowatch
