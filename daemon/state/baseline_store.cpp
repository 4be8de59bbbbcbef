#include "daemon/state/baseline_store.hpp"

#include <spdlog/spdlog.h>

#include <system_error>

#include "base/encoding.hpp"
#include "base/files.hpp"

namespace topowatch {
namespace {

std::string header_for(std::string_view baseline) {
  return "topowatch-baseline 1 " + short_digest(baseline) + "\n";
}

}  // namespace

std::string BaselineStore::load(const std::string& source, const std::string& former_name) const {
  std::error_code absent;  // which counts as oldest
  if (!former_name.empty() && std::filesystem::last_write_time(path_of(former_name), absent) >
                                  std::filesystem::last_write_time(path_of(source), absent)) {
    return load(former_name);
  }
  try {
    const std::optional<std::string> saved = read_if_present(path_of(source));
    if (!saved) return {};
    std::string baseline = saved->substr(saved->find('\n') + 1);
    if (saved->starts_with(header_for(baseline))) return baseline;
    spdlog::warn("{}: {} is damaged or from a later release; learning the scene afresh", source,
                 path_of(source).string());
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::too_many_files_open ||
        error.code() == std::errc::too_many_files_open_in_system) {
      throw;
    }
    spdlog::warn("{}: {}; learning the scene afresh", source, error.what());
  }
  return {};
}

void BaselineStore::save(const std::string& source, const std::string& baseline) {
  saving_.attempt([&] { write_atomically(path_of(source), header_for(baseline) + baseline); });
}

void BaselineStore::prune(const std::set<std::string>& configured, WallTime now) {
  namespace fs = std::filesystem;
  std::set<fs::path> wanted;
  for (const std::string& source : configured) wanted.insert(path_of(source));
  const auto oldest_kept = std::chrono::file_clock::from_sys(now - kRetiredBaselineAge);
  pruning_.attempt([&] {
    if (!fs::exists(folder_)) return;
    for (const fs::directory_entry& file : fs::directory_iterator(folder_)) {
      const bool retired = file.path().extension() == ".baseline" && !wanted.contains(file);
      if (retired && file.last_write_time() < oldest_kept) fs::remove(file);
    }
  });
}

std::filesystem::path BaselineStore::path_of(const std::string& source) const {
  return folder_ / (safe_file_name(source) + ".baseline");
}

}  // namespace topowatch
