#include "daemon/sinks/sinks.hpp"

#include <algorithm>
#include <list>

#include "config/config.hpp"
#include "daemon/sinks/follower.hpp"
#include "daemon/state/files.hpp"

namespace topowatch {
namespace {

std::unique_ptr<Sink> make_any_sink(const SinkOptions& options, const SinkContext& context) {
  return std::visit([&](const auto& destination) { return make_sink(destination, context); },
                    options.destination);
}

struct RunningSink {
  SinkOptions options;
  std::unique_ptr<Follower> follower;
};

}  // namespace

struct Sinks::State {
  const AlertLog& log;
  std::filesystem::path state_dir;

  std::mutex roster_mutex;
  std::shared_ptr<const Roster> roster = std::make_shared<Roster>();

  std::mutex mutex;
  std::list<RunningSink> running;

  [[nodiscard]] std::filesystem::path position_file(const std::string& name) const {
    return state_dir / "sinks" / (safe_file_name(name) + ".json");
  }

  std::shared_ptr<const Roster> current_roster() {
    const std::lock_guard lock(roster_mutex);
    return roster;
  }

  void edit_roster(const std::function<void(Roster&)>& edit) {
    const std::lock_guard lock(roster_mutex);
    Roster edited = *roster;
    edit(edited);
    roster = std::make_shared<Roster>(std::move(edited));
  }

  // Gives where each stood, which on a full disk is more than its file knows.
  std::map<std::filesystem::path, LogPosition> stop_changed(
      const std::vector<SinkOptions>& wanted) {
    const auto changed = [&](const RunningSink& sink) {
      return std::find(wanted.begin(), wanted.end(), sink.options) == wanted.end();
    };
    for (const RunningSink& sink : running) {
      changed(sink) ? sink.follower->request_stop() : sink.follower->retry_now();
    }
    std::map<std::filesystem::path, LogPosition> positions;
    for (const RunningSink& sink : running) {
      if (!changed(sink)) continue;
      sink.follower->join();
      positions[position_file(sink.options.name)] = sink.follower->position();
    }
    running.remove_if(changed);
    return positions;
  }

  [[nodiscard]] std::map<std::filesystem::path, LogPosition> saved_positions() const {
    std::map<std::filesystem::path, LogPosition> positions;
    std::error_code none_yet;
    for (const auto& file : std::filesystem::directory_iterator(state_dir / "sinks", none_yet)) {
      if (file.path().extension() != ".json") continue;
      if (const auto position = load_position(file, log)) positions[file] = *position;
    }
    return positions;
  }

  void start(const SinkOptions& sink, const Config& config, LogPosition position) {
    const SinkContext context{.name = sink.name,
                              .state_dir = state_dir,
                              .worker = config.cluster ? config.cluster->worker : "",
                              .roster = [this] { return current_roster(); }};
    FollowerOptions options{.name = sink.name,
                            .position_file = position_file(sink.name),
                            .start = position,
                            .filter = sink.filter,
                            .max_attempts = sink.max_attempts};
    running.push_back(
        {sink, std::make_unique<Follower>(log, std::move(options), make_any_sink(sink, context))});
  }
};

Sinks::Sinks(const AlertLog& log, std::filesystem::path state_dir)
    : state_(new State{log, std::move(state_dir)}) {}

Sinks::~Sinks() { request_stop(); }

void Sinks::configure(const Config& config) {
  state_->edit_roster([&](Roster& roster) {
    roster.configured.clear();
    for (const MonitorOptions& source : config.sources) roster.configured.insert(source.name);
  });
  const std::lock_guard lock(state_->mutex);
  auto saved = state_->saved_positions();
  auto positions = state_->stop_changed(config.sinks);
  positions.merge(saved);

  // A sink that comes as another goes is most likely that one, with its address or name mended.
  auto retired = positions;
  for (const SinkOptions& sink : config.sinks) retired.erase(state_->position_file(sink.name));
  const auto inherited = [&](const SinkOptions& sink) {
    // Default names start with the type. A dead webhook's backlog is not for an edited command.
    const std::string type = sink.name.substr(0, sink.name.find('-')) + '-';
    std::optional<LogPosition> of_its_type;
    LogPosition of_any = state_->log.end();
    for (const auto& [file, position] : retired) {
      of_any = std::min(of_any, position);
      if (!file.filename().string().starts_with(type)) continue;
      of_its_type = std::min(of_its_type.value_or(position), position);
    }
    return of_its_type.value_or(of_any);
  };

  for (const SinkOptions& sink : config.sinks) {
    const auto is_it = [&](const RunningSink& other) { return other.options == sink; };
    if (std::any_of(state_->running.begin(), state_->running.end(), is_it)) continue;
    const auto own = positions.find(state_->position_file(sink.name));
    state_->start(sink, config, own == positions.end() ? inherited(sink) : own->second);
  }
  std::error_code ignored;
  for (const auto& [file, position] : retired) std::filesystem::remove(file, ignored);
}

void Sinks::set_sources(const std::vector<SourceReport>& running) {
  std::map<std::string, std::string> states;
  for (const SourceReport& source : running) states[source.name] = name_of(source.status.state);
  if (states == state_->current_roster()->states) return;
  state_->edit_roster([&](Roster& roster) { roster.states = std::move(states); });
}

bool Sinks::settled() const {
  const std::lock_guard lock(state_->mutex);
  return std::all_of(state_->running.begin(), state_->running.end(),
                     [](const RunningSink& sink) { return sink.follower->settled(); });
}

void Sinks::request_stop() {
  const std::lock_guard lock(state_->mutex);
  for (const RunningSink& sink : state_->running) sink.follower->request_stop();
}

std::vector<SinkReport> Sinks::reports() const {
  const std::lock_guard lock(state_->mutex);
  std::vector<SinkReport> reports;
  for (const RunningSink& sink : state_->running) reports.push_back(sink.follower->report());
  return reports;
}

std::string check_sink(const SinkOptions& options) {
  return make_any_sink(options, {.name = options.name})->check();
}

}  // namespace topowatch
