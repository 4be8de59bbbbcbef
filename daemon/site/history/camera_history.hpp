#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "config/retention_options.hpp"
#include "core/detector/camera/quality/quality.hpp"

namespace topowatch {

inline std::filesystem::path history_folder(const std::filesystem::path& state_dir) {
  return state_dir / "history";
}

// The fields findings, advice and quality.
nlohmann::ordered_json inspection_json(const std::optional<Inspection>& inspection);

// One camera's past, in history/NAME/: MONTH.jsonl with a line an hour, DATE-day.jpg and
// DATE-night.jpg, latest.jpg and reference.jpg. It may be read while a daemon writes. Calls throw
// std::system_error.
class CameraHistory {
 public:
  CameraHistory(const std::filesystem::path& state_dir, const std::string& source);

  // The day's pictures are those of noon and midnight, or else the first that it gets.
  void add_hour(WallTime time, const Inspection& inspection, const std::string& jpeg) const;
  void set_reference(const ReferencePicture& reference) const;

  // Each a line of JSON, oldest first. With `most`, only the latest so many.
  [[nodiscard]] std::vector<std::string> hours(WallTime since, WallTime until,
                                               std::size_t most = -1) const;
  // The names of the days' pictures without ".jpg", oldest first.
  [[nodiscard]] std::vector<std::string> days() const;
  // `name` is one of those, "latest" or "reference".
  [[nodiscard]] std::optional<std::string> picture(const std::string& name) const;

 private:
  [[nodiscard]] std::vector<std::string> dated_files(std::string_view extension) const;

  std::filesystem::path folder_;
};

// Removes the oldest of all cameras' files, until the limits are met.
void prune_history(const std::filesystem::path& state_dir, const Retention& retention,
                   WallTime now);

}  // namespace topowatch
