#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "daemon/store/alert_index.hpp"
#include "daemon/store/state/state_folder.hpp"

namespace topowatch {

// What cannot be read from a log, such as how far a sink has come, by name.
using Notes = std::map<std::string, SavedNumbers>;

// A folder's log and its store.db, which holds the index and the notes. The file is never ahead of
// the log: after any failure it is opened again, and what it lacks comes from the log and from the
// notes in memory. One thread at a time.
class IndexedLog {
 public:
  // Throws std::runtime_error if the database is of a later release, or may not be read.
  IndexedLog(const std::filesystem::path& folder, const Retention& retention);

  // Calls `question` with the index, brought up to date.
  template <class Question>
  auto ask(const Question& question) {
    constexpr int kMostAttempts = 3;
    for (int attempt = 1;; ++attempt) {
      try {
        return question(index());
      } catch (const DatabaseError& error) {
        close(error);
        if (attempt == kMostAttempts) throw;
      }
    }
  }

  [[nodiscard]] AlertLog& log() { return log_; }
  [[nodiscard]] const Notes& notes() const { return notes_; }
  void set_note(const std::string& name, std::optional<SavedNumbers> numbers);
  void append(std::string line);
  void maintain();
  // Whether all is on the disk. What is not goes with a later call.
  bool save();
  [[nodiscard]] std::string write_problem() const;

 private:
  AlertIndex& index();
  void open();
  void load_notes();
  void commit();
  void close(const DatabaseError& error);
  void pin_open_incidents();

  const std::filesystem::path file_;
  AlertLog log_;
  std::optional<Database> database_;
  std::optional<AlertIndex> index_;
  Notes notes_;
  std::set<std::string> unsaved_;
  bool notes_loaded_ = false, in_memory_ = false;
  std::string problem_;
  Clock::time_point retry_at_;
  Clock::duration opening_took_{};
};

}  // namespace topowatch
