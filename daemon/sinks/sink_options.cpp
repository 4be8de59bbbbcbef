#include "daemon/sinks/sink_options.hpp"

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <algorithm>

#include "core/detector/interface/change.hpp"
#include "daemon/sinks/alertmanager/alertmanager_sink.hpp"
#include "daemon/sinks/command/command_sink.hpp"
#include "daemon/sinks/email/email_sink.hpp"
#include "daemon/sinks/mqtt/mqtt_sink.hpp"
#include "daemon/sinks/nats/nats_sink.hpp"
#include "daemon/sinks/ntfy/ntfy_sink.hpp"
#include "daemon/sinks/webhook/webhook_sink.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostSinks = 100;

// A new type of sink is a folder beside these, and an entry here.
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

// It depends on what the sink does and not on its place in the list, so that taking one sink out
// hands no other its position in the log.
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

// A sink for a site has the site's sources, of those that it names. Gives the sites.
std::vector<std::string> narrow_to_sites(const Setting& setting, const Roster& roster,
                                         AlertFilter& filter) {
  std::vector<std::string> sites, sources;
  for (const Setting& site : setting.list()) sites.push_back(site.text());
  if (sites.empty()) setting.fail("is empty; leave it out to let everything pass");
  setting.blame([&] { sources = sources_at(roster, sites); });
  const AlertFilter named{.sources = filter.sources};
  std::erase_if(sources, [&](const std::string& name) { return !named.passes({.source = name}); });
  if (sources.empty()) setting.fail("has none of the sink's 'sources'; remove one of the two keys");
  filter.sources = std::move(sources);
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

}  // namespace

DaemonConfig::DaemonConfig(Config config) : Config(std::move(config)) {
  if (!sinks_section) return;
  const Keys names(source_names.begin(), source_names.end());
  for (const Setting& item : sinks_section->list()) {
    if (sinks.size() == kMostSinks) item.fail("there may be at most 100 sinks");
    SinkOptions sink = read_sink(item, names, roster);
    const auto same_name = [&](const SinkOptions& other) { return other.name == sink.name; };
    if (std::any_of(sinks.begin(), sinks.end(), same_name)) {
      item.fail("repeats the sink '" + sink.name + "'; remove it, or give it a 'name' of its own");
    }
    sinks.push_back(std::move(sink));
  }
}

}  // namespace topowatch
