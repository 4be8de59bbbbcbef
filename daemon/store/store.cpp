#include "daemon/store/store.hpp"

#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/encoding.hpp"
#include "base/file.hpp"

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

// Earlier releases kept each note in a small file. This takes those into `log`'s notes, and gives
// the files, which are to be removed once the notes are saved. Until then it can be done again.
// Throws std::runtime_error for a file of a later release.
std::vector<std::filesystem::path> import_legacy_files(const std::filesystem::path& state_dir,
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

std::string reported_note(const std::string& source, const std::string& id) {
  return "reported/" + short_digest(source + '\n' + id);
}

bool holds(IndexedLog& log, const Alert& alert) {
  return log.ask(
      [&](AlertIndex& index) { return index.position_of(alert.id, alert.source).has_value(); });
}

// Gives `read` of the alert's position, if the log has it.
template <class Read>
auto read_by_id(IndexedLog& log, const std::string& id, const std::string& source, Read read) {
  return log.ask([&](AlertIndex& index) {
    const std::optional<LogPosition> position = index.position_of(id, source);
    return position ? (index.*read)(*position) : std::nullopt;
  });
}

}  // namespace

Store::Store(const StoreOptions& options)
    : own_(options.state_dir, options.retention),
      current_(!options.clustered),
      imported_(import_legacy_files(options.state_dir, own_)),
      actions_(options.state_dir, options.on_action) {
  if (options.clustered) copy_.emplace(site_folder(options.state_dir), options.retention);
  save();
}

void Store::save() {
  if (!own_.save()) return;
  std::error_code ignored;
  for (const auto& file : std::exchange(imported_, {})) {
    std::filesystem::remove(file, ignored);
    if (file.has_extension()) std::filesystem::remove(file.parent_path(), ignored);  // if empty
  }
}

void Store::append(std::string line) {
  const std::lock_guard lock(mutex_);
  const LogPosition position = log().end();
  own_.append(line);
  if (const auto alert = copy_ ? parse_alert(std::move(line)) : std::nullopt)
    unmirrored_.emplace(alert->source, LoggedAlert{*alert, position});
}

void Store::copy_from_stream(const Alert& alert) {
  const std::lock_guard lock(mutex_);
  if (!holds(site(), alert)) site().append(alert.line);
}

void Store::set_unmirrored_from(LogPosition position) {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(unmirrored_from_, position))
    log().visit(position, [this](LoggedAlert& alert) { unmirrored_.emplace(alert.source, alert); });
  std::erase_if(unmirrored_, [&](const auto& entry) { return entry.second.position < position; });
}

// `by_alert` is given the incident of each alert that the copy lacks.
std::vector<Incident> Store::open_with_unmirrored(const std::string& source,
                                                  std::map<std::string, Incident>* by_alert) {
  std::vector<Incident> open = site().ask([&](AlertIndex& index) {
    return index.open().contains(source) ? index.open().at(source) : std::vector<Incident>();
  });
  for (auto [entry, end] = unmirrored_.equal_range(source); entry != end; ++entry) {
    if (holds(site(), entry->second)) continue;
    const std::optional<Incident> incident = follow_alert(open, entry->second);
    if (!incident || !by_alert) continue;
    by_alert->insert({{entry->second.id, *incident}, {incident->start.id, *incident}});
    for (auto& known : *by_alert) {
      if (known.second.start.id == incident->start.id) known.second = *incident;
    }
  }
  return open;
}

std::vector<Incident> Store::open(const std::string& source) {
  const std::lock_guard lock(mutex_);
  return open_with_unmirrored(source);
}

std::vector<Incident> Store::open() {
  const std::lock_guard lock(mutex_);
  std::set<std::string> sources;
  for (const auto& entry : unmirrored_) sources.insert(entry.first);
  site().ask([&](AlertIndex& index) {
    for (const auto& entry : index.open()) {
      if (!entry.second.empty()) sources.insert(entry.first);
    }
  });
  std::vector<Incident> all;
  for (const std::string& source : sources) {
    for (Incident& incident : open_with_unmirrored(source)) all.push_back(std::move(incident));
  }
  return all;
}

std::optional<Alert> Store::find(const std::string& id, const std::string& source) {
  const std::lock_guard lock(mutex_);
  auto alert = read_by_id(site(), id, source, &AlertIndex::alert_at);
  return alert || !copy_ ? alert : read_by_id(own_, id, source, &AlertIndex::alert_at);
}

std::optional<Incident> Store::incident_of(const std::string& id, const std::string& source) {
  const std::lock_guard lock(mutex_);
  std::map<std::string, Incident> latest;
  if (unmirrored_.contains(source)) open_with_unmirrored(source, &latest);
  if (latest.contains(id)) return latest.at(id);
  auto incident = read_by_id(site(), id, source, &AlertIndex::incident_at);
  if (incident && latest.contains(incident->start.id)) return latest.at(incident->start.id);
  return incident || !copy_ ? incident : read_by_id(own_, id, source, &AlertIndex::incident_at);
}

bool Store::is_own(const Alert& alert) {
  const std::lock_guard lock(mutex_);
  return holds(own_, alert);
}

std::optional<SavedNumbers> Store::note(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  return own_.notes().contains(name) ? std::optional(own_.notes().at(name)) : std::nullopt;
}

Notes Store::notes(const std::string& prefix) const {
  const std::lock_guard lock(mutex_);
  Notes found;
  for (auto note = own_.notes().lower_bound(prefix);
       note != own_.notes().end() && note->first.starts_with(prefix); ++note) {
    found[note->first.substr(prefix.size())] = note->second;
  }
  return found;
}

void Store::set_note(const std::string& name, std::optional<SavedNumbers> numbers) {
  if (note(name) == numbers) return;
  const std::lock_guard lock(mutex_);
  own_.set_note(name, std::move(numbers));
  maintaining_.attempt([this] { save(); });
}

bool Store::was_reported(const std::string& source, const std::string& id) const {
  return note(reported_note(source, id)).has_value();
}

void Store::set_reported(const std::string& source, const std::string& id) {
  set_note(reported_note(source, id), SavedNumbers{});
}

void Store::maintain() {
  const std::lock_guard lock(mutex_);
  maintaining_.attempt([this] {
    own_.maintain();
    if (copy_) copy_->maintain();
    save();
  });
}

void Store::set_retention(const Retention& retention) {
  own_.log().set_retention(retention);
  site().log().set_retention(retention);
}

std::string Store::write_problem() const {
  const std::lock_guard lock(mutex_);
  return own_.write_problem();
}

}  // namespace topowatch
