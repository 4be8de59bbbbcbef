#include "config/sources/sources_section.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "base/text.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostSources = 50'000;
constexpr std::array<std::string_view, 5> kConnectionKeys{"username", "password", "tls", "proxy",
                                                          "watch"};

// `own` are the keys that make no sense as defaults.
std::vector<std::string_view> source_keys(std::vector<std::string_view> own) {
  MonitorOptions unused;
  for (const SourceSetting& setting : source_settings(unused)) own.push_back(setting.key);
  own.insert(own.end(), {"enabled", "site"});
  return own;
}

SettingLookup lookup_in(const Section& section) {
  return [&section](std::string_view key) { return section.find(key); };
}

MonitorOptions read_source(const Section& own, const Section& defaults) {
  const Setting url = own.require("url");
  const std::string address = url.url();
  // A login in the URL is the source's own, and so goes before the defaults.
  const auto by_default = [&, has_login = holds_login(address)](std::string_view key) {
    return has_login && (key == "username" || key == "password") ? std::nullopt
                                                                 : defaults.find(key);
  };
  MonitorOptions options;
  own.blame([&] { options = read_source_settings(address, lookup_in(own), by_default); });
  // Refuses now what could never be opened. Whether a file or a camera is there is found out later.
  url.blame([&] {
    const Address parsed = parse_address(options.source);
    if (parsed.kind == AddressKind::simulated) open_simulation(options.source);
    if (parsed.kind == AddressKind::path) options.source.url = url.resolve(parsed.target).string();
    require_watchable(options.source);
  });
  const std::string scheme = parse_address(options.source).scheme;
  if (const auto tls = own.find("tls"); tls && options.source.tls && !scheme.ends_with('s')) {
    tls->fail("applies only to rtsps, https and rtmps; change the URL, or remove it");
  }
  if (const auto proxy = own.find("proxy"); proxy && !options.source.proxy.empty() &&
                                            !scheme.starts_with("http") &&
                                            !scheme.starts_with("rtsp")) {
    proxy->fail("applies only to http(s) and rtsp(s); remove it");
  }
  return options;
}

// One warning for them all, since there may be thousands.
void warn_of_unverified(SourceList& list) {
  const auto unverified = [](const MonitorOptions& options) {
    return !options.source.tls && parse_address(options.source).scheme.ends_with('s');
  };
  const auto first = std::ranges::find_if(list.enabled, unverified);
  if (first == list.enabled.end()) return;
  const auto others = std::count_if(first + 1, list.enabled.end(), unverified);
  list.warnings.push_back(
      "source " + first->name + (others > 0 ? " and " + count_of(others, "other") : "") +
      ": the certificate is not verified; set 'tls: true' or 'tls: {ca_file: FILE}'");
}

}  // namespace

Roster read_roster(const Setting& sources, const std::optional<Setting>& defaults) {
  const Section shared = defaults.value_or(Setting::parse("", "")).section(source_keys({}));
  const std::vector<Setting> items = sources.list();
  if (items.empty() || items.size() > kMostSources) {
    sources.fail("needs from 1 to " + std::to_string(kMostSources) +
                 " sources, each with a name and a url");
  }
  const std::vector<std::string_view> keys = source_keys({"name", "url"});
  std::map<std::string, int> lines;
  Roster roster;
  for (const Setting& item : items) {
    const Section source = item.section(keys);
    const Setting name = source.require("name");
    const auto [first, added] = lines.emplace(read_name(name), name.line());
    if (!added) {
      name.fail("duplicate source name '" + first->first + "', first given on line " +
                std::to_string(first->second) + "; rename one of them");
    }
    const auto given = [&](const char* key) {
      return (source.find(key) ? source : shared).find(key);
    };
    const auto site = given("site"), enabled = given("enabled");
    roster.push_back({first->first, site && !site->is_blank() ? read_name(*site) : "",
                      !enabled || enabled->flag()});
  }
  return roster;
}

std::vector<std::string> sources_at(const Roster& roster, const std::vector<std::string>& sites) {
  std::set<std::string_view> known;
  std::vector<std::string> names;
  for (const RosterEntry& source : roster) {
    if (source.site.empty()) continue;
    known.insert(source.site);
    if (std::ranges::count(sites, source.site) > 0) names.push_back(source.name);
  }
  for (const std::string& site : sites) {
    if (known.contains(site)) continue;
    throw std::invalid_argument("no source has the site '" + site + "'; " +
                                (known.empty()
                                     ? "give the sources a 'site'"
                                     : suggest_spelling(site, {known.begin(), known.end()})));
  }
  return names;
}

SourceList read_sources(const Setting& sources, const std::optional<Setting>& defaults) {
  const Section none = Setting::parse("", "").section({});
  const Section shared = defaults ? defaults->section(source_keys({})) : none;
  // Check the defaults now, so that a mistake shows before any source uses them.
  shared.blame([&] { read_source_settings({}, lookup_in(none), lookup_in(shared)); });
  const std::vector<Setting> items = sources.list();
  const std::vector<std::string_view> keys = source_keys({"name", "url"});
  SourceList list{.roster = read_roster(sources, defaults)};
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (!list.roster[i].enabled) continue;
    list.enabled.push_back(read_source(items[i].section(keys), shared));
    list.enabled.back().name = list.roster[i].name;
  }
  warn_of_unverified(list);
  return list;
}

SettingLookup load_recording_settings(const std::filesystem::path& file, std::string& name) {
  const Setting whole = Setting::load(file);
  std::optional<Section> defaults;
  std::map<std::string, Section, std::less<>> sources;
  for (const auto& [key, value] : whole.entries()) {
    if (key == "defaults") defaults = value.section(source_keys({}));
    if (key != "sources") continue;
    const std::vector<std::string_view> keys = source_keys({"name", "url"});
    for (const Setting& item : value.list()) {
      const Section source = item.section(keys);
      sources.emplace(read_name(source.require("name")), source);
    }
  }
  if (sources.empty()) whole.fail("names no sources");
  if (name.empty() && sources.size() == 1) name = sources.begin()->first;
  const auto found = sources.find(name);
  if (found == sources.end()) {
    std::vector<std::string_view> names;
    names.reserve(sources.size());
    for (const auto& source : sources) names.emplace_back(source.first);
    throw ConfigError("--source must name a source of " + file.string() + "; " +
                      suggest_spelling(name, names));
  }
  return [own = found->second, defaults](std::string_view key) -> std::optional<Setting> {
    if (std::ranges::count(kConnectionKeys, key) > 0) return std::nullopt;
    return own.find(key) || !defaults ? own.find(key) : defaults->find(key);
  };
}

bool is_recording(const SourceOptions& source) {
  const AddressKind kind = parse_address(source).kind;
  if (kind == AddressKind::simulated) return !open_simulation(source)->info().live;
  return kind == AddressKind::path && !source.watch;
}

}  // namespace topowatch
