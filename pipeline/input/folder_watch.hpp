#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "base/clock.hpp"
#include "pipeline/formats/series/image_files.hpp"
#include "pipeline/source/cadence.hpp"

namespace topowatch {

// The images that something is writing to a folder or its dated subfolders, each once for each time
// that it is written. The folder is polled, which also works on network shares; inotify only adds
// which files a local writer still has open.
class FolderWatch {
 public:
  // Removes from a listing the names that are not to be read, or not yet.
  using NameFilter = std::function<void(std::vector<std::string>& names)>;

  // Whether a file is a movie whose first frames can be read while it is written.
  using CanFollow = std::function<bool(const std::string& name)>;
  // What it means if a file changes once it is read.
  enum class Rewrite { nothing, new_picture, more_frames };

  FolderWatch(std::filesystem::path folder, NameFilter filter, CanFollow can_follow);
  FolderWatch(const FolderWatch&) = delete;
  FolderWatch& operator=(const FolderWatch&) = delete;
  ~FolderWatch();

  // Waits until the first file in natural order that is not done is closed and has stopped
  // changing, or can be followed. Nothing once a stop is requested.
  std::optional<std::string> next(const std::stop_token& stop);
  // The file is given again when it changes, unless changes of it are ignored.
  void done(const std::string& name, Rewrite rewrite);
  // For a file that turned out incomplete: has it been still for `patience` while others wait?
  [[nodiscard]] bool abandoned(const std::string& name, Seconds patience) const;
  void wait(const std::stop_token& stop);
  // The usual time between two files, once there have been enough of them to tell.
  [[nodiscard]] std::optional<double> period_seconds() const;

 private:
  using Version = std::pair<std::uintmax_t, std::filesystem::file_time_type>;  // size and time
  struct Waiting {
    Version version;
    Clock::time_point still_since;
    bool overwritten = false;
  };
  struct Read {
    std::string name;
    Version version;
    std::int64_t names_before = 0;
    bool grows = false;
  };

  void find_overwritten();
  void look();
  void note_writers();
  bool refresh(const std::string& name, Waiting& waiting) const;

  std::filesystem::path folder_;
  NameFilter filter_;
  CanFollow can_follow_;
  int inotify_ = -1;
  std::map<std::string, Waiting, NaturalOrder> waiting_;
  std::unordered_set<std::string> done_;  // stems, while their files exist
  std::unordered_set<std::string> being_written_;
  std::deque<Read> latest_;  // which may yet be overwritten
  std::int64_t names_read_ = 0, files_read_ = 0;
  std::filesystem::file_time_type last_written_;
  Cadence cadence_;
  Seconds looking_took_{0};
};

}  // namespace topowatch
