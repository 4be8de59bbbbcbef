#include "daemon/cluster/lease.hpp"

#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <random>

#include "base/clock.hpp"
#include "daemon/nats/layouts.hpp"

namespace topowatch {
namespace {

constexpr double kRenewSeconds = kLeaseSeconds / 4;
constexpr double kRetrySeconds = 0.5;
constexpr Seconds kBreak{kLeaseSeconds - kRenewSeconds};
constexpr double kGraceSeconds = 4;
constexpr int kFailuresOnOneServer = 3;
constexpr int kFailuresBetweenWarnings = 600;

std::string new_member(const std::string& worker) {
  const auto now = wall_time().time_since_epoch();
  return fmt::format("{}.{:014}-{:08x}", worker, now / std::chrono::milliseconds(1),
                     std::random_device{}());
}

}  // namespace

std::string worker_of(const std::string& member) { return member.substr(0, member.find('.')); }

Lease::Lease(ClusterOptions options, std::function<void()> on_contact)
    : options_(std::move(options)),
      member_(new_member(options_.worker)),
      on_contact_(std::move(on_contact)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

Lease::~Lease() {
  thread_.request_stop();
  hang_up();
}

std::shared_ptr<NatsConnection> Lease::connection() const {
  const std::lock_guard lock(mutex_);
  return connection_ && connection_->is_open() ? connection_ : nullptr;
}

bool Lease::current() const {
  const std::lock_guard lock(mutex_);
  return failures_ == 0 && renewed_ && Clock::now() - *renewed_ < kBreak;
}

void Lease::attempt(const std::function<void(const std::shared_ptr<NatsConnection>&)>& work) const {
  try {
    if (const auto open = connection()) work(open);
  } catch (const std::exception& failure) {
    spdlog::debug("cluster: {}", failure.what());
  }
}

bool Lease::can_judge_others() const {
  if (!current()) return false;
  const std::lock_guard lock(mutex_);
  return Clock::now() >= judges_from_;
}

void Lease::resign() {
  thread_.request_stop();
  thread_.join();
  const StreamLayout layout = leases_layout(options_.nats);
  if (const auto open = connection()) Stream(open, layout).purge(layout.subject(member_));
}

void Lease::hang_up() {
  if (const auto open = connection()) open->close();
}

void Lease::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    Clock::time_point next = deadline_in(kRenewSeconds);
    try {
      renew(stop);
    } catch (const std::exception& failure) {
      if (!stop.stop_requested()) note_failure(failure.what());
      next = deadline_in(kRetrySeconds);
    }
    pause_for(next - Clock::now(), stop);
  }
}

void Lease::renew(const std::stop_token& stop) {
  std::shared_ptr<NatsConnection> open = connection();
  if (!open) {
    open = NatsConnection::open(options_.nats, "topowatch worker " + options_.worker, stop);
    const std::lock_guard lock(mutex_);
    connection_ = open;
  }
  if (stop.stop_requested()) return;
  const StreamLayout layout = leases_layout(options_.nats);
  const nlohmann::json value{{"version", 1}, {"capacity", options_.capacity}};
  Stream(open, layout).append({layout.subject(member_), value.dump()});

  const bool unbroken = current();
  {
    const std::lock_guard lock(mutex_);
    if (!unbroken) judges_from_ = deadline_in(kGraceSeconds);
    renewed_ = Clock::now();
    failures_ = 0;
  }
  if (unbroken) return;
  spdlog::info("cluster: in contact with NATS, as the worker {}", options_.worker);
  on_contact_();
  if (std::exchange(version_checked_, true)) return;
  if (const std::string warning = open->server_warning(); !warning.empty())
    spdlog::warn("cluster: {}", warning);
}

void Lease::note_failure(const std::string& problem) {
  std::unique_lock lock(mutex_);
  const int failures = ++failures_;
  lock.unlock();
  spdlog::log(failures % kFailuresBetweenWarnings == 1 ? spdlog::level::warn : spdlog::level::debug,
              "cluster: {}; the sources held here are still watched", problem);
  // Its server may be the one that is cut off from the others.
  if (failures % kFailuresOnOneServer == 0) hang_up();
}

}  // namespace topowatch
