#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace topowatch {

// A place in the log. It only grows, and stays valid across rotations and restarts.
using LogPosition = std::uint64_t;

struct LoggedAlert {
  LogPosition position = 0;
  LogPosition next = 0;
  std::string line;  // one JSON object, without the line end
};

// alerts.jsonl and its rotated parts. Safe from any thread.
class AlertLog {
 public:
  explicit AlertLog(const std::filesystem::path& folder);
  ~AlertLog();

  // Readers see the line once it is synced. On a full disk it waits in a bounded backlog.
  void append(std::string line);
  // Up to `most` alerts from `from` on, or from the oldest that is kept.
  [[nodiscard]] std::vector<LoggedAlert> read(LogPosition from, std::size_t most) const;
  [[nodiscard]] LogPosition begin() const;
  [[nodiscard]] LogPosition end() const;
  // `wake` runs on the appending thread after each sync, until the returned handle is dropped.
  [[nodiscard]] std::shared_ptr<void> subscribe(std::function<void()> wake) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace topowatch
