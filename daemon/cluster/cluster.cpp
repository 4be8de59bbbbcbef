#include "daemon/cluster/cluster.hpp"

#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "daemon/cluster/claimed_sources.hpp"
#include "daemon/cluster/peers.hpp"
#include "daemon/cluster/replication.hpp"
#include "daemon/cluster/shared_state.hpp"
#include "daemon/sinks/nats/client/stream.hpp"
#include "daemon/sinks/nats/nats_sink.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch {
namespace {

constexpr double kRoundSeconds = 1;
constexpr double kLessonSeconds = 10;
constexpr int kFailedRoundsToWarn = 10;
// A worker has a second to stop. These are the deadlines of its steps.
constexpr double kForwardSeconds = 0.3, kBaselineSeconds = 0.7, kLeaveSeconds = 1;

class Worker : public Coordinator, public Site {
 public:
  Worker(const Config& config, LocalSite& local)
      : options_(config.cluster.value()),
        local_(local),
        forwarder_(start_forwarder(options_, config.state_dir, local.store())),
        clips_(config),
        lease_(options_, [this] { wakeup_.wake(); }),
        mirror_(options_.nats, lease_, local.store(), *forwarder_,
                [this](const Alert& alert) { clips_.expect(alert); }),
        shared_actions_(options_.nats, local.store().actions()),
        claimed_(options_, lease_.member(), local, *forwarder_),
        peers_(options_.nats.site, lease_, local,
               {.health = [this] { return Worker::health(); },
                .teach = [this](const Action& action) { return teach_here(action); },
                .on_nudge = [this] { wakeup_.wake(); }}) {}

  ~Worker() override {
    leaving_since_ = Clock::now();
    mirror_.request_stop();
    peers_.request_stop();
    if (thread_.request_stop()) left_.wait_until(deadline_in(kLeaveSeconds));
    forwarder_->request_stop();
    lease_.hang_up();
  }

  void configure(const Config& config) override {
    clips_.set_max_bytes(config.retention.clips.max_bytes);
    auto table = std::make_shared<SourceTable>();
    table->names = SourceNames(local_.store(), config);
    std::vector<SourceReport> listed;
    for (const MonitorOptions& source : config.sources) {
      table->emplace(topic_level(source.name), source);
      listed.push_back({.name = source.name,
                        .profile = source.detector.profile,
                        .ignore = source.detector.ignore,
                        .zones = source.detector.zones,
                        .remote = true});
    }
    const std::lock_guard lock(mutex_);
    table_ = std::move(table);
    listed_ = std::move(listed);
    wakeup_.wake();
    if (thread_.joinable()) return;
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  Site& site() override { return *this; }

  [[nodiscard]] SiteHealth health() const override {
    SiteHealth health = local_.health();
    health.clustered = true;
    health.cluster_connected = lease_.current();
    health.sinks.push_back(forwarder_->report());
    return health;
  }

  [[nodiscard]] std::map<std::string, SiteHealth> other_workers() const override {
    std::map<std::string, SiteHealth> workers;
    for (const auto& [member, status] : peers_.statuses(*membership())) {
      if (status.health) workers[worker_of(member)] = *status.health;
    }
    return workers;
  }

  [[nodiscard]] std::vector<SourceReport> sources() const override {
    std::map<std::string, SourceReport> own;
    for (SourceReport& report : local_.sources()) own[report.name] = report;
    const std::shared_ptr<const Membership> known = membership();
    std::map<std::string, WorkerStatus> others = peers_.statuses(*known);
    std::vector<SourceReport> reports = shared(listed_);
    for (SourceReport& report : reports) {
      if (const auto here = own.find(report.name); here != own.end()) {
        report = std::move(here->second);
        report.worker = options_.worker;
      } else if (const auto holder = known->holder(topic_level(report.name))) {
        const RemoteStatus& remote = others[*holder].sources[report.name];
        report.status = remote.status;
        report.alerts = remote.alerts;
        report.worker = worker_of(*holder);
      } else {
        report.status = {.state = SourceState::connecting, .problem = "no worker holds it"};
      }
      if (report.remote) report.set_open(local_.store().open(report.name));
    }
    return reports;
  }

  [[nodiscard]] Store& store() const override { return local_.store(); }

  [[nodiscard]] std::optional<DetectorView> view(const std::string& source) override {
    const std::optional<std::string> holder = other_holder(source);
    return holder ? decode_view(peers_.ask(*holder, "ask-view", source).value_or(""))
                  : local_.view(source);
  }

  [[nodiscard]] std::optional<std::string> latest_jpeg(const std::string& source) override {
    const std::optional<std::string> holder = other_holder(source);
    return holder ? peers_.ask(*holder, "ask-picture", source) : local_.latest_jpeg(source);
  }

  [[nodiscard]] std::optional<std::string> alert_file(const std::string& path) override {
    std::optional<std::string> bytes = local_.alert_file(path);
    if (bytes || !lease_.current() || !(is_picture_path(path) || is_clip_path(path))) return bytes;
    lease_.attempt([&](const auto& connection) {
      bytes = is_clip_path(path)
                  ? clips_.fetch(connection, path)
                  : get_object({connection, {options_.nats, Contents::pictures}}, path);
    });
    return bytes;
  }

  LessonResult teach(const Action& action) override {
    static_cast<void>(contact());  // or it could not be recorded
    const std::optional<std::string> holder = other_holder(action.source);
    if (!holder) return teach_here(action);
    const auto answer =
        peers_.ask(*holder, "teach", json_line(action_json(action)), kLessonSeconds);
    if (const auto result = enum_named<LessonResult>(kLessonAnswers, answer.value_or("")))
      return *result;
    throw ActionRefused(
        ActionRefused::kUnavailable,
        "the worker " + worker_of(*holder) + ", which holds the source, does not answer");
  }

  void amend(const std::string& source, const HistoryEdit& edit) override {
    shared_actions_.amend(contact(), source, edit);
    peers_.nudge(*membership());
  }

 private:
  [[nodiscard]] SharedConnection contact() const {
    if (auto connection = lease_.connection(); connection && lease_.current()) return connection;
    throw ActionRefused(ActionRefused::kUnavailable, "this worker cannot reach NATS");
  }

  // Waits until the baseline with the lesson is in NATS, so that it survives this worker.
  LessonResult teach_here(const Action& action) {
    const LessonResult result = local_.teach(action);
    const Clock::time_point deadline = deadline_in(kLessonSeconds / 2);
    while (claimed_.baseline_waits(action.source) && Clock::now() < deadline &&
           leaving_since_.load() == Clock::time_point{}) {
      wakeup_.wake();
      pause_for(Seconds(0.05));
    }
    return result;
  }

  template <class Value>
  Value shared(const Value& value) const {
    const std::lock_guard lock(mutex_);
    return value;
  }

  [[nodiscard]] std::shared_ptr<const Membership> membership() const { return shared(membership_); }

  [[nodiscard]] std::optional<std::string> other_holder(const std::string& source) const {
    std::optional<std::string> holder = membership()->holder(topic_level(source));
    return holder == lease_.member() ? std::nullopt : holder;
  }

  void run(const std::stop_token& stop) {
    for (int failed = 0; !stop.stop_requested();
         wakeup_.wait_until(deadline_in(kRoundSeconds), stop)) {
      try {
        claimed_.configure(shared(table_));
        const SharedConnection connection = lease_.connection();
        if (connection && lease_.current()) round(connection, stop);
        failed = 0;
      } catch (const std::exception& failure) {
        spdlog::log(++failed == kFailedRoundsToWarn ? spdlog::level::warn : spdlog::level::debug,
                    "cluster: {}", failure.what());
      }
    }
    leave();
    left_.wake();
  }

  void round(const SharedConnection& connection, const std::stop_token& stop) {
    claimed_.refresh(connection, stop);
    const bool newcomer = membership()->capacities.empty();
    const bool may_balance =
        lease_.can_detect_failures() || (lease_.current() && !claimed_.misses_a_worker());
    const bool gave_up = may_balance && claimed_.balance(connection, stop);
    if (newcomer || gave_up) peers_.nudge(claimed_.membership());
    {
      auto copy = std::make_shared<const Membership>(claimed_.membership());
      const std::lock_guard lock(mutex_);
      membership_ = std::move(copy);
    }
    // Sources are watched even while this bucket cannot be made, as when a server is down.
    lease_.attempt([this](const auto& open) { shared_actions_.refresh(open); });
    lease_.attempt(
        [this](const auto& /*open*/) { shared(table_)->names.carry_over_actions(*this); });
    // Copies the stream first, or the source would log again what its last holder left open.
    claimed_.start_claimed(connection, stop, [&] { mirror_.copy_batch(connection, stop); });
    if (may_balance) claimed_.close_abandoned();
    claimed_.send_baselines(connection, deadline_in(kRoundSeconds / 4));
    claimed_.prune_baselines(connection);
    clips_.send(connection, deadline_in(kRoundSeconds / 4));
  }

  void leave() {
    const auto after = [&](double seconds) {
      return leaving_since_.load() + std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
    };
    claimed_.stop_all();
    const SharedConnection connection = lease_.connection();
    if (!connection) return;
    try {
      claimed_.wait_for_forwarder(after(kForwardSeconds));
      claimed_.send_baselines(connection, after(kBaselineSeconds));
    } catch (const std::exception& failure) {
      spdlog::warn("cluster: {}; the next holders start from earlier baselines", failure.what());
    }
    try {
      lease_.resign();
      peers_.nudge(claimed_.membership());
    } catch (const std::exception& failure) {
      spdlog::warn("cluster: {}; the sources pass on when the lease expires", failure.what());
    }
  }

  const ClusterOptions options_;
  LocalSite& local_;
  Wakeup wakeup_, left_;
  std::atomic<Clock::time_point> leaving_since_;

  mutable std::mutex mutex_;
  std::shared_ptr<const SourceTable> table_;
  std::vector<SourceReport> listed_;  // in the configuration's order
  std::shared_ptr<const Membership> membership_ = std::make_shared<Membership>();

  std::unique_ptr<Follower> forwarder_;
  SharedClips clips_;
  Lease lease_;
  Mirror mirror_;
  SharedActions shared_actions_;
  ClaimedSources claimed_;
  mutable Peers peers_;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<Coordinator> join_cluster(const Config& config, LocalSite& local) {
  return std::make_unique<Worker>(config, local);
}

std::string check_cluster(const ClusterOptions& options) {
  const std::string found = NatsSink({options.nats}, {.name = "check"}).check();
  const std::string warning =
      NatsConnection::open(options.nats, "topowatch check", {})->server_warning();
  return warning.empty() ? found : found + "; but " + warning;
}

}  // namespace topowatch
