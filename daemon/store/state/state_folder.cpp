#include "daemon/store/state/state_folder.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <system_error>

#include "base/clock.hpp"
#include "base/encoding.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kFormat = "topowatch-state 1\n";
constexpr int kNumbersVersion = 1;

File open_lock(const std::filesystem::path& folder) {
  try {
    std::filesystem::create_directories(folder);
    return {folder / "lock", O_RDWR | O_CREAT};
  } catch (const std::system_error& error) {
    throw std::runtime_error(
        fmt::format("cannot use the state folder {}: {}; set state_dir to a writable folder",
                    folder.string(), error.code().message()));
  }
}

// A daemon that was killed a moment ago may not have let go yet.
bool lock_patiently(File& lock) {
  for (int attempt = 0; attempt < 20; ++attempt) {
    if (lock.try_lock()) return true;
    pause_for(Seconds(0.05));
  }
  return false;
}

void check_format(const std::filesystem::path& file) {
  const std::optional<std::string> format = read_if_present(file);
  if (format && *format != kFormat) {
    throw std::runtime_error(file.string() +
                             " names a format that this release does not know; use the release "
                             "that wrote it, or another state_dir");
  }
  try {
    if (!format) write_atomically(file, kFormat);
  } catch (const std::system_error& error) {
    spdlog::warn("{}", error.what());  // a full disk must not keep the cameras unwatched
  }
}

std::string header_for(std::string_view baseline) {
  return "topowatch-baseline 1 " + short_digest(baseline) + "\n";
}

}  // namespace

File claim_state_folder(const std::filesystem::path& folder) {
  File lock = open_lock(folder);
  if (!lock_patiently(lock)) {
    throw std::runtime_error("another topowatch is already running on the state folder " +
                             folder.string() + "; stop it, or set another state_dir");
  }
  check_format(folder / "format");
  return lock;
}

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

std::optional<SavedNumbers> load_numbers(const std::filesystem::path& file) {
  const std::optional<std::string> text = read_if_present(file);
  if (!text) return std::nullopt;
  try {
    const auto saved = nlohmann::json::parse(*text);
    if (saved.at("version").get<int>() > kNumbersVersion) {
      throw std::runtime_error(file.string() + " was written by a later topowatch; run that one, " +
                               "or remove the file");
    }
    return saved.at("numbers").get<SavedNumbers>();
  } catch (const nlohmann::json::exception&) {
    spdlog::warn("{} is damaged, so some alerts may be sent again", file.string());
    return SavedNumbers{};
  }
}

bool save_numbers(const std::filesystem::path& file, const SavedNumbers& numbers) {
  try {
    write_atomically(
        file, nlohmann::json{{"version", kNumbersVersion}, {"numbers", numbers}}.dump() + "\n");
    return true;
  } catch (const std::system_error& error) {
    spdlog::debug("{}", error.what());
    return false;
  }
}

}  // namespace topowatch
