#include "daemon/service/service.hpp"

#include <spdlog/fmt/ranges.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>

#include "base/descriptors.hpp"
#include "base/secrets.hpp"
#include "config/sources/sources_section.hpp"
#include "daemon/alerts/alert_pictures.hpp"
#include "daemon/cluster/cluster.hpp"
#include "daemon/site/perform.hpp"
#include "daemon/state/state_folder.hpp"

namespace topowatch {
namespace {

// Without public_url, only an address that names one machine makes a link.
std::string page_url(const HttpOptions& options, const http::Server& server) {
  const bool unnamed = options.address == "0.0.0.0" || options.address == "::";
  return options.public_url.empty() && !unnamed ? server.url() : options.public_url;
}

void refuse_change(bool changed, const std::string& key) {
  if (changed) throw ConfigError("a change of '" + key + "' needs a restart");
}

}  // namespace

Service::Service(DaemonConfig config, const std::function<void()>& on_news)
    : config_(std::move(config)),
      lock_(claim_state_folder(config_.state_dir)),
      store_({config_.state_dir, config_.retention.alerts, config_.cluster.has_value(), on_news}),
      sinks_(store_, config_.state_dir, operator_hooks()),
      site_({.state_dir = config_.state_dir,
             .threads = config_.threads,
             .sinks = [this] { return sinks_.reports(); },
             .on_news = on_news},
            store_),
      coordinator_(config_.cluster ? join_cluster(config_, site_) : run_alone(config_, site_)) {
  spdlog::info("topowatch {}; alerts go to {}", TOPOWATCH_VERSION,
               current_log_path(config_.state_dir).string());
  listen();
  apply();
  site_.set_ready(true);
}

Service::~Service() {
  site_.set_ready(false);
  sinks_.request_stop();
}

OperatorHooks Service::operator_hooks() {
  const auto act = [this](ActionType type, const std::string& source, double seconds) {
    perform(coordinator_->site(),
            {.type = type, .source = source, .by = "home_assistant", .seconds = seconds});
  };
  return {
      .accept = [=](auto& source) { act(ActionType::accept, source, 0); },
      .snooze = [=](auto& source, double seconds) { act(ActionType::snooze, source, seconds); }};
}

void Service::reload(DaemonConfig config) {
  refuse_change(config.state_dir != config_.state_dir, "state_dir");
  refuse_change(config.threads != config_.threads, "threads");
  refuse_change(config.cluster != config_.cluster, "cluster");
  const bool relisten = config.http != config_.http;
  const auto swap_in = [&] {
    std::swap(config_, config);
    if (relisten) listen();
    apply();
  };
  try {
    swap_in();
  } catch (const std::exception&) {
    swap_in();
    throw;
  }
}

void Service::set_reload_error(const std::string& error) { site_.set_reload_error(scrub(error)); }

void Service::listen() {
  const std::optional<HttpOptions>& options = config_.http;
  http_.reset();  // first, since the new server may want the same port
  if (options) http_ = std::make_unique<http::Server>(*options, coordinator_->site(), historian_);
  site_.set_public_url(options ? page_url(*options, *http_) : "");
}

void Service::apply() {
  // A camera over HTTP takes a socket, and a pair of them by which it is woken.
  constexpr std::size_t kDescriptorsASource = 3;
  const std::size_t added =
      config_.sources.size() - std::min(config_.sources.size(), site_.sources().size());
  if (const std::string shortage = descriptor_shortage(kDescriptorsASource * added);
      !shortage.empty())
    spdlog::error("{}", shortage);
  store_.set_retention(config_.retention.alerts);
  latest_pruning_ = Clock::now();
  recordings_.clear();
  for (const MonitorOptions& source : config_.sources) {
    if (is_recording(source.source)) recordings_.insert(source.name);
  }
  sinks_.configure(config_);
  for (const RosterEntry& source : config_.roster) site_.set_site(source.name, source.site);
  coordinator_->configure(historian_.configure(config_));
}

void Service::tick() {
  if (historian_.take_pins()) coordinator_->configure(historian_.configure(config_));
  site_.tick();
  sinks_.set_sources(site_.sources());
  prune_pictures_when_due();
}

// Once an hour, after new alerts, and on a full disk: the sooner, the less the last look at the
// folder cost.
void Service::prune_pictures_when_due() {
  const Clock::time_point start = Clock::now();
  const bool needed = pruned_at_ != log_.end() || !has_room(config_.state_dir);
  if (start < latest_pruning_ && (start < earliest_pruning_ || !needed)) return;
  if (!site_.clips_wait()) pruned_at_ = log_.end();  // a clip comes after its alert
  pruning_.attempt([this] {
    PruneOptions options{config_.retention, store_.trusted_time()};
    for (const Incident& incident : store_.open()) {
      for (const auto& picture : incident.start.pictures) options.kept.insert(picture.second);
    }
    prune_pictures(config_.state_dir, options);
  });
  earliest_pruning_ =
      start + std::min<Clock::duration>(1000 * (Clock::now() - start), std::chrono::seconds(30));
  latest_pruning_ = start + std::chrono::hours(1);
}

std::string Service::status() const {
  std::array<int, kSourceStateNames.size()> counts{};
  for (const SourceReport& source : site_.sources()) {
    ++counts[static_cast<std::size_t>(source.status.state)];
  }
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] > 0) parts.push_back(fmt::format("{} {}", counts[i], kSourceStateNames[i]));
  }
  std::string line =
      parts.empty() ? "No sources" : fmt::format("Sources: {}", fmt::join(parts, ", "));
  if (log_.unwritten() > 0) line += fmt::format("; {} alerts wait for the disk", log_.unwritten());
  return line;
}

bool Service::finished() const {
  // A recording behind a URL shows itself only once it is open.
  bool any_recording = false;
  bool any_running = false;
  for (const SourceReport& source : site_.sources()) {
    const bool ended = has_ended(source.status.state);
    const bool finite = ended || source.status.expected_frames || recordings_.contains(source.name);
    if (finite && !ended) return false;
    (finite ? any_recording : any_running) = true;
  }
  return (any_recording || !any_running) && sinks_.settled() && !site_.clips_wait();
}

void Service::require_success() const {
  for (const SourceReport& source : site_.sources()) {
    if (source.status.state == SourceState::failed) {
      throw std::runtime_error("the source '" + source.name + "' failed: " + source.status.problem);
    }
    if (source.status.state == SourceState::ended && !source.status.judged) {
      throw std::runtime_error("the source '" + source.name + "' is too short to judge");
    }
  }
  if (log_.unwritten() > 0) {
    throw std::runtime_error(fmt::format("{} alerts could not be written to {}", log_.unwritten(),
                                         current_log_path(config_.state_dir).string()));
  }
}

}  // namespace topowatch
