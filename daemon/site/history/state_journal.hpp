#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "daemon/store/alerts/alert.hpp"

// When each source was watched, in history/states-MONTH.log. A line is "TIME start", "TIME STATE
// SOURCE" or a bare time, by which the daemon shows that it still ran. A start ends every state at
// the line before it, so no crash can leave a source watched.

namespace topowatch {

enum class Presence { absent, connecting, watched, lost };

// Milliseconds since 1970. The end is not included.
struct TimeSpan {
  std::int64_t begin = 0, end = 0;
};

// One thread at a time.
class StateJournal {
 public:
  explicit StateJournal(std::filesystem::path folder) : folder_(std::move(folder)) {}

  // Call every few seconds. A longer pause counts as downtime. Throws std::system_error.
  void note(const std::map<std::string, Presence>& sources, WallTime now);

 private:
  std::filesystem::path folder_;
  std::optional<File> file_;
  std::uint64_t end_ = 0;  // where the last bare time begins, which the next note overwrites
  WallTime noted_;
  std::map<std::string, Presence> states_;
};

struct PresenceSpan : TimeSpan {
  Presence presence = Presence::absent;
};
// By safe_file_name(). Safe beside a daemon that writes.
std::map<std::string, std::vector<PresenceSpan>> read_states(const std::filesystem::path& folder);

}  // namespace topowatch
