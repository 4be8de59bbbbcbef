#include "daemon/site/local_site.hpp"

#include <algorithm>
#include <utility>

#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {

LocalSite::LocalSite(LocalSiteOptions options, Store& store)
    : options_(std::move(options)),
      store_(store),
      writer_(options_.state_dir, store),
      pool_(options_.threads) {}

std::vector<std::shared_ptr<RunningSource>> LocalSite::all() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<RunningSource>> list;
  list.reserve(running_.size());
  for (const auto& entry : running_) list.push_back(entry.second);
  return list;
}

std::shared_ptr<RunningSource> LocalSite::find(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = running_.find(name);
  return found == running_.end() ? nullptr : found->second;
}

void LocalSite::start(Assignment assignment) {
  const std::string name = assignment.options.name;
  const auto source =
      std::make_shared<RunningSource>(std::move(assignment), store_.actions().of(name)->masks(),
                                      SourceContext{store_, writer_, pool_, options_.on_news});
  const std::lock_guard lock(mutex_);
  running_[name] = source;
}

std::map<std::string, std::string> LocalSite::stop(const std::vector<std::string>& names) {
  std::vector<std::shared_ptr<RunningSource>> stopping;
  for (const std::string& name : names) {
    const std::lock_guard lock(mutex_);
    if (auto entry = running_.extract(name)) stopping.push_back(std::move(entry.mapped()));
  }
  for (const auto& source : stopping) source->request_stop();
  std::map<std::string, std::string> baselines;
  for (const auto& source : stopping) {
    std::string baseline = source->stop();
    if (!baseline.empty()) baselines[source->options().name] = std::move(baseline);
  }
  return baselines;
}

void LocalSite::close_incidents(const std::string& source, const Closing& why,
                                const Annotate& annotate) {
  for (const Incident& incident : store_.open(source)) {
    for (const Alert& alert : incident.active) writer_.close(alert, why, annotate);
  }
}

void LocalSite::set_reload_error(std::string error) {
  const std::lock_guard lock(mutex_);
  reload_error_ = std::move(error);
}

std::vector<std::string> LocalSite::outdated(const std::vector<MonitorOptions>& configured) const {
  std::vector<std::string> names;
  for (const auto& source : all()) {
    const auto status = source->ask<MonitorStatus>(&Monitor::status);
    if (!status || status->state == SourceState::failed ||
        std::find(configured.begin(), configured.end(), source->options()) == configured.end()) {
      names.push_back(source->options().name);
    }
  }
  return names;
}

void LocalSite::tick() {
  store_.maintain();
  if (!workers_asked_.exchange(true)) {
    pool_.post([this] {
      workers_answered_ = Clock::now();
      workers_asked_ = false;
    });
  }
  Clock::time_point slowest = Clock::now();
  for (const auto& source : all()) {
    slowest =
        std::min(slowest, source->follow(store_.actions().of(source->options().name)->masks()));
  }
  slowest_advanced_ = slowest;
}

bool LocalSite::advancing() const {
  return Clock::now() - std::min(slowest_advanced_.load(), workers_answered_.load()) <
         Seconds(options_.stall_seconds);
}

SiteHealth LocalSite::health() const {
  SiteHealth health{.ready = ready_,
                    .advancing = advancing(),
                    .unwritten_alerts = store_.log().unwritten(),
                    .sinks = options_.sinks ? options_.sinks() : std::vector<SinkReport>()};
  const std::lock_guard lock(mutex_);
  health.reload_error = reload_error_;
  return health;
}

std::vector<SourceReport> LocalSite::sources() const {
  std::vector<SourceReport> reports;
  for (const auto& source : all()) {
    if (auto report = source->report()) reports.push_back(std::move(*report));
  }
  return reports;
}

std::optional<DetectorView> LocalSite::view(const std::string& source) {
  const auto found = find(source);
  const auto look = [](Monitor& monitor) {
    monitor.note_viewer();
    return monitor.view();
  };
  return found ? found->ask<DetectorView>(look) : std::nullopt;
}

std::optional<std::string> LocalSite::latest_jpeg(const std::string& source) {
  const auto found = find(source);
  const auto jpeg = found ? found->ask<std::string>(&Monitor::latest_jpeg) : std::nullopt;
  return jpeg == "" ? std::nullopt : jpeg;
}

std::optional<std::string> LocalSite::alert_file(const std::string& path) {
  return load_picture(options_.state_dir, path);
}

LessonResult LocalSite::teach(const Action& action) {
  const auto found = find(action.source);
  return found ? found->teach(action) : LessonResult::refused;
}

}  // namespace topowatch
