#include "config/config.hpp"

#include <cstdlib>

namespace topowatch {
namespace {

constexpr const char* kEmbedded = R"(
http: {listen: "127.0.0.1:8765"}
sources:
  - {name: simulated, url: "simulated:?live"}
)";

Section top_level(const Setting& whole) {
  return whole.section(
      {"sources", "defaults", "sinks", "http", "state_dir", "retention", "threads", "cluster"});
}

std::filesystem::path read_state_dir(const Setting& whole) {
  if (const auto given = top_level(whole).find("state_dir")) return given->path();
  const char* managed = std::getenv("STATE_DIRECTORY");
  const std::string folders = managed && *managed != '\0' ? managed : "state";
  return whole.resolve(folders.substr(0, folders.find(':')));
}

RetentionOptions read_retention(const Setting& setting) {
  const Section kinds = setting.section({"alerts", "pictures", "clips", "history"});
  RetentionOptions options;
  for (const auto& [key, retention] : {std::pair("alerts", &options.alerts),
                                       {"pictures", &options.pictures},
                                       {"clips", &options.clips},
                                       {"history", &options.history}}) {
    if (!kinds.find(key)) continue;
    const Section limits = kinds.require(key).section({"max_age", "max_size"});
    if (const auto age = limits.find("max_age")) retention->max_age_seconds = age->seconds(60, 4e9);
    if (const auto size = limits.find("max_size")) retention->max_bytes = size->bytes(1e4, 1e15);
  }
  return options;
}

Config read_config(const Setting& whole) {
  const Section top = top_level(whole);
  SourceList sources = read_sources(top.require("sources"), top.find("defaults"));
  Config config{.state_dir = read_state_dir(whole), .sources = std::move(sources.enabled)};
  config.warnings = std::move(sources.warnings);
  if (const auto threads = top.find("threads")) config.threads = threads->integer(0, 256);
  if (const auto retention = top.find("retention")) config.retention = read_retention(*retention);
  if (const auto http = top.find("http")) config.http = read_http(*http);
  config.roster = std::move(sources.roster);
  config.sinks_section = top.find("sinks");
  if (const auto cluster = top.find("cluster")) config.cluster = read_cluster(*cluster);
  return config;
}

}  // namespace

Config load_config(const std::filesystem::path& file) {
  std::string encoding;
  Config config = read_config(Setting::load(file, &encoding));
  if (encoding == "Windows-1252") {
    config.warnings.push_back(file.string() +
                              " is not UTF-8, and was read as Windows-1252; if it is in another "
                              "code page, save it as UTF-8");
  }
  return config;
}

Config embedded_config() { return read_config(Setting::parse(kEmbedded, "embedded.yaml")); }

StatePlace load_state_place(const std::filesystem::path& file) {
  const Setting whole = Setting::load(file);
  return {read_state_dir(whole), top_level(whole).find("cluster").has_value()};
}

Roster load_roster(const std::filesystem::path& file) {
  const Section top = top_level(Setting::load(file));
  return read_roster(top.require("sources"), top.find("defaults"));
}

HttpOptions load_http(const std::filesystem::path& file) {
  for (const auto& [key, setting] : Setting::load(file).entries()) {
    if (const auto options = key == "http" ? read_http(setting) : std::nullopt) return *options;
  }
  throw ConfigError(file.string() + " has no http section, so its daemon takes no actions");
}

}  // namespace topowatch
