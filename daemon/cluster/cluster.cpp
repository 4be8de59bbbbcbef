#include "daemon/cluster/cluster.hpp"

#include <spdlog/spdlog.h>

#include "base/text.hpp"
#include "daemon/cluster/claimed_sources.hpp"
#include "daemon/cluster/peers.hpp"
#include "daemon/cluster/replication.hpp"
#include "daemon/cluster/shared_state.hpp"
#include "daemon/json.hpp"
#include "daemon/sinks/nats/client/stream.hpp"
#include "daemon/sinks/nats/nats_sink.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

constexpr double kRoundSeconds = 1;
constexpr double kLessonSeconds = 10;
constexpr int kFailedRoundsToWarn = 10;
// A worker has a second to stop. These are the deadlines of its steps.
constexpr double kForwardSeconds = 0.3, kBaselineSeconds = 0.7, kLeaveSeconds = 1;
// The answers to "teach", in the order of LessonResult.
constexpr std::array<std::string_view, 3> kLessonAnswers{"no", "yes", "nothing"};

class Worker final : public Site {
 public:
  Worker(const Config& config, const SiteOptions& options, Store& own)
      : Site(options, own),
        cluster_(config.cluster.value()),
        forwarder_(start_forwarder(cluster_, config.state_dir, own)),
        clips_(config) {}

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
    table->names = SourceNames(store(), config);
    std::vector<SourceReport> listed;
    for (const MonitorOptions& source : config.sources) {
      table->emplace(topic_level(source.name), source);
      listed.push_back({.name = source.name,
                        .profile = source.detector.profile,
                        .masks = masks_of(source.detector),
                        .remote = true});
    }
    table_.set(std::move(table));
    listed_.set(std::move(listed));
    wakeup_.wake();
    if (thread_.joinable()) return;
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  [[nodiscard]] SiteHealth health() const override {
    SiteHealth health = Site::health();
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
    for (SourceReport& report : own_sources()) own[report.name] = report;
    const std::shared_ptr<const Membership> known = membership();
    std::map<std::string, WorkerStatus> others = peers_.statuses(*known);
    std::vector<SourceReport> reports = listed_.copy();
    for (SourceReport& report : reports) {
      if (const auto here = own.find(report.name); here != own.end()) {
        report = std::move(here->second);
        report.worker = cluster_.worker;
      } else if (const auto holder = known->holder(topic_level(report.name))) {
        const SourceReport& remote = others[*holder].sources[report.name];
        report.status = remote.status;
        report.alerts = remote.alerts;
        report.worker = worker_of(*holder);
      } else {
        report.status = {.state = SourceState::connecting, .problem = "no worker holds it"};
      }
      if (report.remote) report.set_open(store().open(report.name));
    }
    return reports;
  }

  [[nodiscard]] std::optional<DetectorView> view(const std::string& source) override {
    const std::optional<std::string> holder = other_holder(source);
    return holder ? decode_view(peers_.ask(*holder, "ask-view", source).value_or(""))
                  : Site::view(source);
  }

  [[nodiscard]] std::optional<std::string> latest_jpeg(const std::string& source) override {
    const std::optional<std::string> holder = other_holder(source);
    return holder ? peers_.ask(*holder, "ask-picture", source) : Site::latest_jpeg(source);
  }

  [[nodiscard]] std::optional<std::string> alert_file(const std::string& path) override {
    std::optional<std::string> bytes = Site::alert_file(path);
    if (bytes || !lease_.current() || !(is_picture_path(path) || is_clip_path(path))) return bytes;
    lease_.attempt([&](const auto& connection) {
      bytes = is_clip_path(path) ? clips_.fetch(connection, path)
                                 : Stream(connection, Contents::pictures).get_object(path);
    });
    return bytes;
  }

  LessonResult teach(const Action& action) override {
    static_cast<void>(contact());  // or it could not be recorded
    const std::optional<std::string> holder = other_holder(action.source);
    if (!holder) return teach_here(action);
    const auto reply = peers_.ask(*holder, "teach", json_line(action_json(action)), kLessonSeconds);
    if (const auto result = enum_named<LessonResult>(kLessonAnswers, reply.value_or("")))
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
    const LessonResult result = Site::teach(action);
    const Clock::time_point deadline = deadline_in(kLessonSeconds / 2);
    while (claimed_.baseline_waits(action.source) && Clock::now() < deadline &&
           leaving_since_.load() == Clock::time_point{}) {
      wakeup_.wake();
      pause_for(Seconds(0.05));
    }
    return result;
  }

  std::optional<std::string> answer(const std::string& verb, const std::string& data) {
    if (verb == "ask-picture") return Site::latest_jpeg(data).value_or("");
    if (verb == "ask-view") {
      const std::optional<DetectorView> seen = Site::view(data);
      return seen ? encode_view(*seen) : "";
    }
    if (verb != "teach") return std::nullopt;
    const LessonResult result = teach_here(read_action(Json::parse(data)));
    return std::string(kLessonAnswers[static_cast<int>(result)]);
  }

  [[nodiscard]] std::shared_ptr<const Membership> membership() const { return membership_.copy(); }

  [[nodiscard]] std::optional<std::string> other_holder(const std::string& source) const {
    std::optional<std::string> holder = membership()->holder(topic_level(source));
    return holder == lease_.member() ? std::nullopt : holder;
  }

  void run(const std::stop_token& stop) {
    for (int failed = 0; !stop.stop_requested();
         wakeup_.wait_until(deadline_in(kRoundSeconds), stop)) {
      try {
        claimed_.configure(table_.copy());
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
    membership_.set(std::make_shared<const Membership>(claimed_.membership()));
    // Sources are watched even while this bucket cannot be made, as when a server is down.
    lease_.attempt([this](const auto& open) { shared_actions_.refresh(open); });
    lease_.attempt(
        [this](const auto& /*open*/) { table_.copy()->names.carry_over_actions(*this); });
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

  const ClusterOptions cluster_;
  Wakeup wakeup_, left_;
  std::atomic<Clock::time_point> leaving_since_;

  Guarded<std::shared_ptr<const SourceTable>> table_;
  Guarded<std::vector<SourceReport>> listed_;  // in the configuration's order
  Guarded<std::shared_ptr<const Membership>> membership_{std::make_shared<Membership>()};

  std::unique_ptr<Follower> forwarder_;
  SharedClips clips_;
  Lease lease_{cluster_, [this] { wakeup_.wake(); }};
  Mirror mirror_{lease_, store(), *forwarder_, std::bind_front(&SharedClips::expect, &clips_)};
  SharedActions shared_actions_{store().actions()};
  ClaimedSources claimed_{cluster_, lease_.member(), *this, *forwarder_};
  mutable Peers peers_{cluster_.nats.site, lease_, *this, std::bind_front(&Worker::answer, this),
                       [this] { wakeup_.wake(); }};
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<Site> join_cluster(const Config& config, const SiteOptions& options, Store& store) {
  return std::make_unique<Worker>(config, options, store);
}

std::string check_cluster(const ClusterOptions& options) {
  const std::string found = NatsSink({options.nats}, {.name = "check"}).check();
  const std::string warning =
      NatsConnection::open(options.nats, "topowatch check", {})->server_warning();
  return warning.empty() ? found : found + "; but " + warning;
}

}  // namespace topowatch
