#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace topowatch {

struct DatabaseError : std::runtime_error {
  DatabaseError(const std::string& problem, bool is_damage)
      : std::runtime_error(problem), damage(is_damage) {}
  bool damage;  // the file's contents are wrong, and not the disk or the machine
};

// One SQLite file, always within a transaction. Nothing is written before commit(), so it can be
// changed and read on a full disk. One thread at a time. Calls throw DatabaseError, after which
// the database is only fit to be closed.
class Database {
 public:
  using Value = std::variant<std::int64_t, std::string>;
  using Row = std::vector<Value>;

  explicit Database(const std::filesystem::path& file);  // ":memory:" for none

  void run_script(const char* sql);
  // `values` go to ?1, ?2 and so on. NULL is read as -1. A row at which `visit` throws is damaged.
  void run(const std::string& sql, const Row& values = {},
           const std::function<void(const Row&)>& visit = {});
  std::vector<std::int64_t> numbers(const std::string& sql, const Row& values = {});
  std::int64_t number(const std::string& sql, const Row& values = {});  // -1 for none
  void commit() { run_script("COMMIT; BEGIN"); }

 private:
  void require(int status) const;

  std::string name_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  std::map<std::string, std::shared_ptr<sqlite3_stmt>> statements_;
};

}  // namespace topowatch
