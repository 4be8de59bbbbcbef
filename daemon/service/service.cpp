#include "daemon/service/service.hpp"

#include <spdlog/spdlog.h>
#include <systemd/sd-daemon.h>

// Boost 1.74's Asio uses std::exchange without including its header.
#include <utility>
//
#include <algorithm>
#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <csignal>
#include <memory>
#include <set>
#include <string>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "config/sources/sources_section.hpp"
#include "daemon/cluster/cluster.hpp"
#include "daemon/http/http_server.hpp"
#include "daemon/logging.hpp"
#include "daemon/site/history/historian.hpp"
#include "daemon/site/site.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "daemon/store/state/state_folder.hpp"

namespace topowatch {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

void notify_systemd(const std::string& state) { sd_notify(0, state.c_str()); }

// Zero without a watchdog.
std::chrono::microseconds watchdog_limit() {
  std::uint64_t microseconds = 0;
  return std::chrono::microseconds(sd_watchdog_enabled(0, &microseconds) > 0 ? microseconds : 0);
}

// Without public_url, only an address that names one machine makes a link.
std::string page_url(const HttpOptions& options, const http::Server& server) {
  return options.public_url.empty() && !is_any_address(options.address) ? server.url()
                                                                        : options.public_url;
}

void refuse_change(bool changed, const std::string& key) {
  if (changed) throw ConfigError("a change of '" + key + "' needs a restart");
}

// The running daemon's parts, started in order and stopped in reverse. One thread.
class Service {
 public:
  // `on_news` asks for an early tick(). Throws what keeps the daemon from starting.
  Service(DaemonConfig config, const std::function<void()>& on_news)
      : config_(std::move(config)),
        store_({config_.state_dir, config_.retention.alerts, config_.cluster.has_value(), on_news}),
        site_(open_site(on_news)) {
    spdlog::info("topowatch {}; alerts go to {}", TOPOWATCH_VERSION,
                 current_log_path(config_.state_dir).string());
    listen();
    apply();
    site_->set_ready(true);
  }

  ~Service() {
    site_->set_ready(false);
    sinks_.request_stop();
  }

  // Keeps the old configuration running if the new one cannot take its place.
  void reload(const std::function<DaemonConfig()>& load) {
    notify_systemd("RELOADING=1");
    std::string error;
    try {
      replace_config(load());
      spdlog::info("reloaded the configuration");
    } catch (const std::exception& failure) {
      error = scrub(failure.what());
      spdlog::error("keeping the old configuration: {}", error);
    }
    reload_failed_ = !error.empty();
    site_->set_reload_error(error);
    notify_systemd("READY=1");
  }

  // The upkeep; call it about once a second.
  void tick() {
    if (historian_.take_pins()) site_->configure(historian_.configure(config_));
    site_->tick();
    sinks_.set_sources(site_->own_sources());
    prune_pictures_when_due();
    report_to_systemd();
  }

  // Whether the recordings have ended, and the sinks have had their chance to deliver.
  [[nodiscard]] bool finished() const {
    // A recording behind a URL shows itself only once it is open.
    bool any_recording = false;
    bool any_running = false;
    for (const SourceReport& source : site_->own_sources()) {
      const bool ended = has_ended(source.status.state);
      const bool finite =
          ended || source.status.expected_frames || recordings_.contains(source.name);
      if (finite && !ended) return false;
      (finite ? any_recording : any_running) = true;
    }
    return (any_recording || !any_running) && sinks_.settled() && !site_->writer().clips_wait();
  }

  // Throws std::runtime_error if a source has failed or an alert could not be logged.
  void require_success() const {
    for (const SourceReport& source : site_->own_sources()) {
      if (source.status.state == SourceState::failed) {
        throw std::runtime_error("the source '" + source.name +
                                 "' failed: " + source.status.problem);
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

 private:
  std::unique_ptr<Site> open_site(const std::function<void()>& on_news) {
    const SiteOptions options{.state_dir = config_.state_dir,
                              .threads = config_.threads,
                              .sinks = [this] { return sinks_.reports(); },
                              .on_news = on_news};
    return config_.cluster ? join_cluster(config_, options, store_)
                           : std::make_unique<Site>(options, store_);
  }

  void replace_config(DaemonConfig config) {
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

  void listen() {
    const std::optional<HttpOptions>& options = config_.http;
    http_.reset();  // first, since the new server may want the same port
    if (options) http_ = std::make_unique<http::Server>(*options, *site_, historian_);
    site_->writer().set_public_url(options ? page_url(*options, *http_) : "");
  }

  void apply() {
    // A camera over HTTP takes a socket, and a pair of them by which it is woken.
    constexpr std::size_t kDescriptorsASource = 3;
    const std::size_t added =
        config_.sources.size() - std::min(config_.sources.size(), site_->own_sources().size());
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
    for (const RosterEntry& source : config_.roster)
      site_->writer().set_site(source.name, source.site);
    site_->configure(historian_.configure(config_));
  }

  void report_to_systemd() {
    const bool advancing = site_->advancing();
    if (advancing && watchdog_limit() > 0s) notify_systemd("WATCHDOG=1");
    if (std::exchange(advancing_, advancing) && !advancing)
      spdlog::critical("frames are waiting, but their analysis has stopped advancing");
    const std::string line = status();
    if (std::exchange(status_, line) != line) notify_systemd("STATUS=" + line);
  }

  // Prunes once an hour, and also after new alerts or on a full disk. Those extra runs wait a
  // thousand times as long as the last one took, or 30 s at most.
  void prune_pictures_when_due() {
    const Clock::time_point start = Clock::now();
    const bool needed = pruned_at_ != log_.end() || !has_room(config_.state_dir);
    if (start < latest_pruning_ && (start < earliest_pruning_ || !needed)) return;
    if (!site_->writer().clips_wait()) pruned_at_ = log_.end();  // a clip comes after its alert
    pruning_.attempt([this] {
      PruneOptions options{config_.retention, store_.retention_time()};
      for (const Incident& incident : store_.open()) {
        for (const auto& picture : incident.start.pictures) options.kept.insert(picture.second);
      }
      prune_pictures(config_.state_dir, options);
    });
    earliest_pruning_ =
        start + std::min<Clock::duration>(1000 * (Clock::now() - start), std::chrono::seconds(30));
    latest_pruning_ = start + std::chrono::hours(1);
  }

  // One line, for `systemctl status`.
  [[nodiscard]] std::string status() const {
    std::array<int, kSourceStateNames.size()> counts{};
    for (const SourceReport& source : site_->own_sources()) {
      ++counts[static_cast<std::size_t>(source.status.state)];
    }
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] > 0) parts.push_back(fmt::format("{} {}", counts[i], kSourceStateNames[i]));
    }
    std::string line = parts.empty() ? "No sources" : "Sources: " + joined(parts, ", ");
    if (log_.unwritten() > 0)
      line += fmt::format("; {} alerts wait for the disk", log_.unwritten());
    return reload_failed_ ? line + "; the last reload failed" : line;
  }

  DaemonConfig config_;
  File lock_ = claim_state_folder(config_.state_dir);
  Store store_;
  const AlertLog& log_ = store_.log();
  Sinks sinks_{store_, config_.state_dir,
               [this](const Action& action) { perform(*site_, action); }};
  std::unique_ptr<Site> site_;
  // The sinks call on the site, so they stop before it goes.
  std::shared_ptr<Sinks> stopping_sinks_{&sinks_, std::mem_fn(&Sinks::stop)};
  Historian historian_{config_, *site_};
  std::unique_ptr<http::Server> http_;

  std::set<std::string> recordings_;
  FailureReporter pruning_{"removing old pictures", "they may outgrow their limits"};
  Clock::time_point earliest_pruning_, latest_pruning_;
  LogPosition pruned_at_ = 0;
  std::string status_;  // as systemd last heard it
  bool advancing_ = true, reload_failed_ = false;
};

// Catches the signals while it exists, so that one during the start is neither fatal nor lost.
class Signals {
 public:
  Signals() { await(); }

  // Gives the next signal, or 0 after `longest` or a wake().
  int wait(std::chrono::microseconds longest) {
    io_.run_one_for(longest);
    io_.poll();  // many wakes count as one
    if (caught_ != 0) await();
    return std::exchange(caught_, 0);
  }
  // Safe from any thread.
  void wake() {
    asio::post(io_, [] {});
  }

 private:
  void await() {
    io_.restart();
    signals_.async_wait(
        [this](boost::system::error_code /*error*/, int signal) { caught_ = signal; });
  }

  asio::io_context io_;
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
  int caught_ = 0;
};

}  // namespace

void run_service(const std::function<DaemonConfig()>& load, bool once) {
  // A closed socket or a limit on file size must fail the write, not end the daemon.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  Signals signals;
  DaemonConfig config = load();
  if (once && config.cluster)
    throw ConfigError("--once cannot be used with a cluster, whose sources move between workers");
  Service service(std::move(config), [&signals] { signals.wake(); });
  spdlog::info("started");
  notify_systemd("READY=1");

  std::chrono::microseconds period = once ? 100ms : 1s;
  if (watchdog_limit() > 0s) period = std::min(period, watchdog_limit() / 3);
  bool finished = false;
  while (true) {
    finished = once && service.finished();
    service.tick();
    if (finished) break;
    const int signal = signals.wait(period);
    if (signal == SIGHUP) {
      service.reload(load);
    } else if (signal != 0) {
      spdlog::info("stopping on {}", signal == SIGINT ? "SIGINT" : "SIGTERM");
      break;
    }
  }
  notify_systemd("STOPPING=1");
  if (finished) service.require_success();
}

}  // namespace topowatch
