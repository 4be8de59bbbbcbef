#include "daemon/store/earlier_files.hpp"

#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/files.hpp"

namespace topowatch {
namespace {

// {"version": 1, "open": [{"told": BOOL, "start": RECORD}, ...]}
SavedNumbers told_incidents(const std::filesystem::path& file, IndexedLog& log) {
  SavedNumbers told;
  try {
    const auto saved = nlohmann::json::parse(read_if_present(file).value_or(""));
    for (const nlohmann::json& problem : saved.at("open")) {
      const std::optional<Alert> alert = parse_alert(problem.at("start").dump());
      if (!alert || !problem.at("told").get<bool>()) continue;
      const auto incident = log.ask([&](AlertIndex& index) {
        const std::optional<LogPosition> position = index.position_of(alert->id);
        return position ? index.incident_at(*position) : std::nullopt;
      });
      told[incident ? incident->start.id : alert->id] = alert->condition();
    }
  } catch (const nlohmann::json::exception&) {
    spdlog::warn("{} is damaged; what is open is taken from the log", file.string());
  }
  return told;
}

}  // namespace

std::vector<std::filesystem::path> import_earlier_files(const std::filesystem::path& state_dir,
                                                        IndexedLog& log) {
  std::vector<std::filesystem::path> files;
  for (const std::string folder : {"sinks", "cluster"}) {
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(state_dir / folder, absent)) {
      const std::filesystem::path& file = entry.path();
      const std::string name = '/' + file.stem().string();
      if (file.extension() == ".json") {
        log.set_note(folder + name, load_numbers(file));
      } else if (file.extension() == ".sources") {
        log.set_note("announced" + name, load_numbers(file));
      } else if (file.extension() == ".open") {
        log.set_note("told" + name, told_incidents(file, log));
      } else {
        continue;
      }
      files.push_back(file);
    }
  }
  std::istringstream reported(read_if_present(state_dir / "reported").value_or(""));
  if (std::string line; std::getline(reported, line) && line == "topowatch-reported 1") {
    while (std::getline(reported, line)) log.set_note("reported/" + line, SavedNumbers{});
    files.push_back(state_dir / "reported");
  }
  return files;
}

}  // namespace topowatch
