#include "daemon/sinks/sinks.hpp"

#include <algorithm>

#include "base/encoding.hpp"
#include "base/files.hpp"

namespace topowatch {
namespace {

using SinkPositions = std::map<std::string, SinkPosition>;  // by safe_file_name()

SavedNumbers destination_of(const SinkOptions& sink) {
  return {{sink.type, digest_number(sink.destination.address)}};
}

// A sink that comes as another goes is most likely that one, edited: surely so if it has the same
// destination, and otherwise one with a mended address, of its own type rather than another.
std::optional<SinkPosition> inherited_position(const SavedNumbers& destination,
                                               const SinkPositions& retired,
                                               const std::set<SavedNumbers>& newcomers) {
  enum Likeness { same_destination, same_type, any };
  std::map<std::pair<Likeness, LogPosition>, SinkPosition> candidates;
  for (const auto& [name, old] : retired) {
    if (old.destination == destination) {
      candidates[{same_destination, old.position}] = old;
    } else if (!newcomers.contains(old.destination)) {
      const std::string& type = destination.begin()->first;
      candidates[{old.destination.contains(type) ? same_type : any, old.position}] = old;
    }
  }
  return candidates.empty() ? std::nullopt : std::optional(candidates.begin()->second);
}

}  // namespace

void Sinks::stop_changed(const std::vector<SinkOptions>& wanted) {
  const auto changed = [&](const Running& sink) {
    return std::find(wanted.begin(), wanted.end(), sink.options) == wanted.end();
  };
  for (const Running& sink : running_) {
    changed(sink) ? sink.follower->request_stop() : sink.follower->retry_now();
  }
  running_.remove_if(changed);
}

void Sinks::start(const SinkOptions& sink, const Config& config, SinkPosition position) {
  const auto sources = [this] {
    const std::lock_guard lock(sources_mutex_);
    return sources_;
  };
  std::unique_ptr<Sink> opened = sink.destination.open(
      {sink.name, state_dir_, &store_, config.cluster ? config.cluster->worker : "", sink.filter,
       sources, hooks_});
  position.destination = destination_of(sink);
  FollowerOptions options{.name = sink.name,
                          .note = "sinks/" + safe_file_name(sink.name),
                          .start = std::move(position),
                          .filter = sink.filter,
                          .max_attempts = sink.max_attempts};
  options.filter.ends_pass = sink.destination.for_people;  // it knows which starts it has told
  running_.push_back(
      {sink, std::make_unique<Follower>(store_, std::move(options), std::move(opened))});
}

void Sinks::configure(const DaemonConfig& config) {
  {
    const std::lock_guard lock(sources_mutex_);
    sources_.configured.clear();
    for (const MonitorOptions& source : config.sources) sources_.configured.insert(source.name);
  }
  const std::lock_guard lock(mutex_);
  stop_changed(config.sinks);
  SinkPositions positions;
  for (const auto& [name, note] : store_.notes("sinks/"))
    positions[name] = read_position(note, store_.log());

  SinkPositions retired = positions;
  std::set<SavedNumbers> newcomers;
  for (const SinkOptions& sink : config.sinks) {
    if (retired.erase(safe_file_name(sink.name)) == 0) newcomers.insert(destination_of(sink));
  }
  for (const SinkOptions& sink : config.sinks) {
    const auto is_it = [&](const Running& other) { return other.options == sink; };
    if (std::any_of(running_.begin(), running_.end(), is_it)) continue;
    const auto own = positions.find(safe_file_name(sink.name));
    const std::optional<SinkPosition> position =
        own == positions.end() ? inherited_position(destination_of(sink), retired, newcomers)
                               : own->second;
    start(sink, config, position.value_or(SinkPosition{store_.log().end()}));
  }
  for (const auto& [name, position] : retired) {
    for (const char* folder : {"sinks/", "told/"}) store_.set_note(folder + name, std::nullopt);
  }
}

void Sinks::set_sources(const std::vector<SourceReport>& running) {
  const std::lock_guard lock(sources_mutex_);
  sources_.running.clear();
  for (const SourceReport& source : running) {
    sources_.running[source.name] = {
        .state = std::string(name_of(source.status.state)),
        .wrong = !source.status.problem.empty() || !source.open.empty(),
        .just_started = source.status.frames_analysed == 0};
  }
}

bool Sinks::settled() const {
  const std::lock_guard lock(mutex_);
  return std::all_of(running_.begin(), running_.end(),
                     [](const Running& sink) { return sink.follower->settled(); });
}

void Sinks::request_stop() {
  const std::lock_guard lock(mutex_);
  for (const Running& sink : running_) sink.follower->request_stop();
}

void Sinks::stop() {
  request_stop();
  const std::lock_guard lock(mutex_);
  for (const Running& sink : running_) sink.follower->join();
}

std::vector<SinkReport> Sinks::reports() const {
  const std::lock_guard lock(mutex_);
  std::vector<SinkReport> reports;
  for (const Running& sink : running_) reports.push_back(sink.follower->report());
  return reports;
}

}  // namespace topowatch
