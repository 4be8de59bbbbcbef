#include "daemon/site/site.hpp"

#include <algorithm>
#include <utility>

#include "daemon/site/running_source.hpp"
#include "daemon/site/source_names.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {

Site::Site(SiteOptions options, Store& store) : options_(std::move(options)), store_(store) {}

Site::~Site() { stop_and_save(outdated({})); }

void Site::configure(const Config& config) {
  const std::map<std::string, std::string> last = stop_and_save(outdated(config.sources));
  const SourceNames known(store_, config);
  for (const Incident& incident : store_.open()) {
    const std::string& source = incident.start.source;
    if (const auto why = known.why_gone(source)) writer_.close_all(source, *why);
  }
  carrying_over_.attempt([&] { known.carry_over_actions(*this); });

  const auto baseline_for = [&](const std::string& name) -> std::string {
    const std::string former = known.former_name(name);
    if (known.changed_hands(name) && former.empty()) return {};
    const std::string& owner = known.changed_hands(name) ? former : name;
    if (last.contains(owner)) return last.at(owner);
    return last.contains(former) ? last.at(former) : baselines_.load(owner, former);
  };
  // All are read before any source can take the last file descriptors.
  std::map<std::string, std::string> next;
  for (const MonitorOptions& source : config.sources) {
    if (!find(source.name)) next[source.name] = baseline_for(source.name);
  }
  for (const auto& [name, baseline] : next) {
    if (known.changed_hands(name) || known.changed_hands(known.former_name(name)))
      save_baseline(name, baseline);
  }

  std::set<std::string> names, inputs;
  for (const MonitorOptions& source : config.sources) {
    const std::string& name = source.name;
    names.insert(name);
    std::error_code no_file;
    const std::filesystem::path file = std::filesystem::canonical(source.source.url, no_file);
    const bool shared = !inputs.insert(no_file ? source.source.url : file.string()).second;
    if (find(name)) continue;
    start({.options = source,
           .baseline = std::move(next[name]),
           .former_name = known.former_name(name),
           .shares_recording = shared,
           .site_sources = config.sources.size(),
           .on_baseline = [this, name](const std::string& bytes) { save_baseline(name, bytes); }});
  }
  baselines_.prune(names, store_.retention_time());
}

// Gives their last baselines, which on a full disk are newer than the saved ones.
std::map<std::string, std::string> Site::stop_and_save(const std::vector<std::string>& names) {
  std::map<std::string, std::string> last = stop(names);
  for (const auto& [name, baseline] : last) save_baseline(name, baseline);
  return last;
}

void Site::save_baseline(const std::string& source, const std::string& baseline) {
  if (store_.log().unwritten() == 0) baselines_.save(source, baseline);
}

std::shared_ptr<RunningSource> Site::find(const std::string& name) const {
  const auto running = running_.lock();
  return running->contains(name) ? running->at(name) : nullptr;
}

void Site::start(Assignment assignment) {
  const auto source = std::make_shared<RunningSource>(
      std::move(assignment), SourceContext{store_, writer_, pool_, options_.on_news});
  running_->insert_or_assign(source->options().name, source);
}

std::map<std::string, std::string> Site::stop(const std::vector<std::string>& names) {
  std::vector<std::shared_ptr<RunningSource>> stopping;
  for (const std::string& name : names) {
    if (auto entry = running_->extract(name)) stopping.push_back(std::move(entry.mapped()));
  }
  for (const auto& source : stopping) source->request_stop();
  std::map<std::string, std::string> baselines;
  for (const auto& source : stopping) {
    std::string baseline = source->stop();
    if (!baseline.empty()) baselines[source->options().name] = std::move(baseline);
  }
  return baselines;
}

std::vector<std::string> Site::outdated(const std::vector<MonitorOptions>& configured) const {
  std::vector<std::string> names;
  for (const auto& [name, source] : running_.copy()) {
    const auto status = source->ask<MonitorStatus>(&Monitor::status);
    if (!status || status->state == SourceState::failed ||
        std::ranges::find(configured, source->options()) == configured.end()) {
      names.push_back(name);
    }
  }
  return names;
}

void Site::tick() {
  store_.maintain();
  if (!pool_asked_.exchange(true)) {
    pool_.post([this] {
      pool_answered_ = Clock::now();
      pool_asked_ = false;
    });
  }
  Clock::time_point slowest = Clock::now();
  for (const auto& [name, source] : running_.copy()) slowest = std::min(slowest, source->follow());
  slowest_advanced_ = slowest;
}

bool Site::advancing() const {
  return Clock::now() - std::min(slowest_advanced_.load(), pool_answered_.load()) <
         Seconds(options_.stall_seconds);
}

SiteHealth Site::health() const {
  return {.ready = ready_,
          .advancing = advancing(),
          .unwritten_alerts = store_.log().unwritten(),
          .sinks = options_.sinks ? options_.sinks() : std::vector<SinkReport>(),
          .reload_error = reload_error_.copy()};
}

std::vector<SourceReport> Site::own_sources() const {
  std::vector<SourceReport> reports;
  for (const auto& [name, source] : running_.copy()) {
    if (auto report = source->report()) reports.push_back(std::move(*report));
  }
  return reports;
}

std::optional<DetectorView> Site::view(const std::string& source) {
  const auto found = find(source);
  const auto look = [](Monitor& monitor) {
    monitor.note_viewer();
    return monitor.view();
  };
  return found ? found->ask<DetectorView>(look) : std::nullopt;
}

std::optional<std::string> Site::latest_jpeg(const std::string& source) {
  const auto found = find(source);
  const auto jpeg = found ? found->ask<std::string>(&Monitor::latest_jpeg) : std::nullopt;
  return jpeg == "" ? std::nullopt : jpeg;
}

std::optional<std::string> Site::alert_file(const std::string& path) {
  return load_picture(options_.state_dir, path);
}

LessonResult Site::teach(const Action& action) {
  const auto found = find(action.source);
  return found ? found->teach(action) : LessonResult::refused;
}

}  // namespace topowatch
