#include "daemon/sinks/sinks.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "base/file.hpp"
#include "core/detector/interface/change.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostSinks = 100;

std::vector<SinkType> sink_types() {
  return {webhook_sink_type(), mqtt_sink_type(),         command_sink_type(), nats_sink_type(),
          ntfy_sink_type(),    alertmanager_sink_type(), email_sink_type()};
}

std::vector<std::string> read_choices(const Section& section, std::string_view key,
                                      const Keys& names) {
  std::vector<std::string> chosen;
  const auto setting = section.find(key);
  if (!setting) return chosen;
  for (const Setting& item : setting->list()) chosen.emplace_back(names[item.choice(names)]);
  if (chosen.empty()) setting->fail("is empty; leave it out to let everything pass");
  return chosen;
}

// The name comes from the sink's settings and not from its place in the list. So removing one sink
// does not give its position in the log to another.
std::string default_name(const SinkOptions& sink) {
  std::string identity = sink.destination.identity;
  for (const auto* list : {&sink.filter.sources, &sink.filter.types, &sink.filter.kinds}) {
    for (const std::string& item : *list) identity += "\n" + item;
  }
  std::uint32_t hash = 2166136261U;  // FNV-1a: unlike std::hash, the same in every release
  for (const unsigned char byte : identity) hash = (hash ^ byte) * 16777619U;
  return fmt::format("{}-{:06x}", sink.type, hash >> 8);
}

SinkType read_type(const Setting& setting) {
  const std::vector<SinkType> types = sink_types();
  Keys names;
  for (const SinkType& type : types) names.push_back(type.name);
  const Section entry = setting.section(names);
  for (const SinkType& type : types) {
    if (setting.entries().size() == 1 && setting.entries()[0].first == type.name) return type;
  }
  entry.fail(fmt::format("a sink is one of {} and {}; begin each with '- '",
                         fmt::join(names.begin(), names.end() - 1, ", "), names.back()));
}

// Narrows the filter to the sources at the sites that `setting` lists, and gives those sites.
std::vector<std::string> narrow_to_sites(const Setting& setting, const Roster& roster,
                                         AlertFilter& filter) {
  std::vector<std::string> sites, sources;
  for (const Setting& site : setting.list()) sites.push_back(site.text());
  if (sites.empty()) setting.fail("is empty; leave it out to let everything pass");
  setting.blame([&] { sources = sources_at(roster, sites); });
  if (!filter.narrow_sources(sources))
    setting.fail("has none of the sink's 'sources'; remove one of the two keys");
  return sites;
}

SinkOptions read_sink(const Setting& setting, const Keys& sources, const Roster& roster) {
  SinkType type = read_type(setting);
  type.keys.insert(type.keys.end(),
                   {"name", "sources", "sites", "types", "kinds", "routine", "max_attempts"});
  const Section section = setting.entries().front().second.section(type.keys);
  SinkOptions sink{.type = std::string(type.name), .destination = type.read(section)};
  sink.filter = {
      .sources = read_choices(section, "sources", sources),
      .types = read_choices(section, "types", {kAlertTypes.begin(), kAlertTypes.end()}),
      .kinds = read_choices(section, "kinds", {kChangeKindNames.begin(), kChangeKindNames.end()}),
      .kinds_stop_other_types = false};
  const auto routine = section.find("routine");
  if (routine ? !routine->flag() : sink.destination.for_people) sink.filter.routine = false;
  if (const auto most = section.find("max_attempts")) sink.max_attempts = most->integer(1, 1000000);
  SinkOptions as_written = sink;  // its name must not change when a site gains a camera
  if (const auto sites = section.find("sites")) {
    for (const std::string& site : narrow_to_sites(*sites, roster, sink.filter))
      as_written.filter.sources.push_back("site " + site);
  }
  const auto name = section.find("name");
  sink.name = name ? read_plain_name(*name) : default_name(as_written);
  if (name && sink.name == "cluster") {
    name->fail("'cluster' is kept for a cluster's stream; choose another");
  }
  return sink;
}

using SinkPositions = std::map<std::string, SinkPosition>;  // by safe_file_name()

SavedNumbers destination_of(const SinkOptions& sink) {
  return {{sink.type, digest_number(sink.destination.address)}};
}

// A sink that appears in the reload that removes another is probably that one, edited, and takes
// over its position. The best match has the same destination, and the next best the same type.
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

DaemonConfig::DaemonConfig(Config config) : Config(std::move(config)) {
  if (!sinks_section) return;
  Keys names;
  for (const RosterEntry& source : roster) names.emplace_back(source.name);
  for (const Setting& item : sinks_section->list()) {
    if (sinks.size() == kMostSinks) item.fail("there may be at most 100 sinks");
    SinkOptions sink = read_sink(item, names, roster);
    if (std::ranges::count(sinks, sink.name, &SinkOptions::name) > 0) {
      item.fail("repeats the sink '" + sink.name + "'; remove it, or give it a 'name' of its own");
    }
    sinks.push_back(std::move(sink));
  }
}

Sinks::Running Sinks::start(const SinkOptions& sink, const Config& config, SinkPosition position) {
  std::unique_ptr<Sink> opened = sink.destination.open(
      {sink.name, state_dir_, &store_, config.cluster ? config.cluster->worker : "", sink.filter,
       [this] { return sources_.copy(); }, perform_});
  position.destination = destination_of(sink);
  FollowerOptions options{.name = sink.name,
                          .note = "sinks/" + safe_file_name(sink.name),
                          .start = std::move(position),
                          .filter = sink.filter,
                          .max_attempts = sink.max_attempts};
  // A sink for people gets every end, and sends those of the incidents that it has reported.
  options.filter.ends_pass = sink.destination.for_people;
  auto follower = std::make_unique<Follower>(store_, std::move(options), std::move(opened));
  return {sink, std::move(follower)};
}

void Sinks::configure(const DaemonConfig& config) {
  std::set<std::string> configured;
  for (const MonitorOptions& source : config.sources) configured.insert(source.name);
  sources_->configured = std::move(configured);

  const auto running = running_.lock();
  const auto changed = [&](const Running& sink) {
    return std::ranges::count(config.sinks, sink.options) == 0;
  };
  for (const Running& sink : *running) {
    changed(sink) ? sink.follower->request_stop() : sink.follower->retry_now();
  }
  running->remove_if(changed);

  SinkPositions positions;
  for (const auto& [name, note] : store_.notes("sinks/"))
    positions[name] = read_position(note, store_.log());

  SinkPositions retired = positions;
  std::set<SavedNumbers> newcomers;
  for (const SinkOptions& sink : config.sinks) {
    if (retired.erase(safe_file_name(sink.name)) == 0) newcomers.insert(destination_of(sink));
  }
  for (const SinkOptions& sink : config.sinks) {
    if (std::ranges::count(*running, sink, &Running::options) > 0) continue;
    const auto own = positions.find(safe_file_name(sink.name));
    const std::optional<SinkPosition> position =
        own == positions.end() ? inherited_position(destination_of(sink), retired, newcomers)
                               : own->second;
    running->push_back(start(sink, config, position.value_or(SinkPosition{store_.log().end()})));
  }
  for (const auto& [name, position] : retired) {
    for (const char* folder : {"sinks/", "told/"}) store_.set_note(folder + name, std::nullopt);
  }
}

void Sinks::set_sources(const std::vector<SourceReport>& running) {
  const auto sources = sources_.lock();
  sources->running.clear();
  for (const SourceReport& source : running) {
    sources->running[source.name] = {
        .state = std::string(name_of(source.status.state)),
        .wrong = !source.status.problem.empty() || !source.open.empty(),
        .just_started = source.status.frames_analysed == 0};
  }
}

bool Sinks::settled() const {
  return std::ranges::all_of(*running_.lock(), &Follower::settled, &Running::follower);
}

void Sinks::request_stop() {
  std::ranges::for_each(*running_.lock(), &Follower::request_stop, &Running::follower);
}

void Sinks::stop() {
  request_stop();
  std::ranges::for_each(*running_.lock(), &Follower::join, &Running::follower);
}

std::vector<SinkReport> Sinks::reports() const {
  std::vector<SinkReport> reports;
  for (const auto running = running_.lock(); const Running& sink : *running)
    reports.push_back(sink.follower->report());
  return reports;
}

}  // namespace topowatch
