#include "daemon/cluster/membership.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <random>

#include "base/clock.hpp"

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

SharedConnection Lease::connection() const {
  const std::lock_guard lock(mutex_);
  return connection_ && connection_->is_open() ? connection_ : nullptr;
}

bool Lease::current() const {
  const std::lock_guard lock(mutex_);
  return failures_ == 0 && renewed_ && Clock::now() - *renewed_ < kBreak;
}

void Lease::attempt(const std::function<void(const SharedConnection&)>& work) const {
  try {
    if (const auto open = connection()) work(open);
  } catch (const std::exception& failure) {
    spdlog::debug("cluster: {}", failure.what());
  }
}

bool Lease::can_detect_failures() const {
  if (!current()) return false;
  const std::lock_guard lock(mutex_);
  return Clock::now() >= detects_from_;
}

void Lease::resign() {
  thread_.request_stop();
  thread_.join();
  if (const auto open = connection()) Stream(open, Contents::leases).purge(member_);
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
  SharedConnection open = connection();
  if (!open) {
    open = NatsConnection::open(options_.nats, "topowatch worker " + options_.worker, stop);
    const std::lock_guard lock(mutex_);
    connection_ = open;
  }
  if (stop.stop_requested()) return;
  const nlohmann::json value{{"version", 1}, {"capacity", options_.capacity}};
  Stream(open, Contents::leases).append(member_, value.dump());

  const bool unbroken = current();
  {
    const std::lock_guard lock(mutex_);
    if (!unbroken) detects_from_ = deadline_in(kGraceSeconds);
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
  // Reconnect, since this server may be cut off from the rest of its cluster.
  if (failures % kFailuresOnOneServer == 0) hang_up();
}

Claim Membership::claim(const std::string& key) const {
  return claims.contains(key) ? claims.at(key) : Claim{};
}

std::optional<std::string> Membership::holder(const std::string& key) const {
  const std::string member = claim(key).member;
  return capacities.contains(member) ? std::optional(member) : std::nullopt;
}

std::string claimant(const std::string& value) {
  auto claim = nlohmann::json::parse(value, nullptr, false);
  return claim.is_object() && claim["member"].is_string() ? claim["member"] : "";
}

void ClaimTable::refresh(const SharedConnection& connection, const std::stop_token& stop) {
  // Claims first: whoever made one had a lease before, so no newcomer is taken for dead.
  read_claims({connection, Contents::claims}, stop);
  membership_.capacities = read_members({connection, Contents::leases});
  if (std::exchange(start_afresh_, false)) membership_.claims.clear();
  for (auto& [key, claim] : std::exchange(unapplied_, {})) {
    if (claim.revision > membership_.claim(key).revision)
      membership_.claims[key] = std::move(claim);
  }
}

std::map<std::string, int> ClaimTable::read_members(const Stream& leases) const {
  std::vector<std::string> members = leases.state(true).keys;
  if (std::ranges::count(members, member_) == 0) {
    throw std::runtime_error("this worker's own lease is not among the others yet");
  }
  std::ranges::sort(members);
  std::map<std::string, std::string> latest;
  for (const std::string& member : members) latest[worker_of(member)] = member;

  std::map<std::string, int> capacities;
  for (const auto& [worker, member] : latest) {
    if (membership_.capacities.contains(member)) {
      capacities[member] = membership_.capacities.at(member);
    } else if (const auto lease = leases.last(member)) {
      auto value = nlohmann::json::parse(lease->data, nullptr, false);
      if (value.is_object() && value["capacity"].is_number())
        capacities[member] = value["capacity"];
    }
  }
  return capacities;
}

void ClaimTable::read_claims(const Stream& claims, const std::stop_token& stop) {
  const StreamState state = claims.state();
  if (state.created != created_ || state.last < read_to_) {
    created_ = state.created;
    read_to_ = 0;
    unapplied_.clear();
    start_afresh_ = true;
  }
  // A claim that is changed meanwhile moves past `state.last`, so this goes on to the very end.
  for (bool more = read_to_ < state.last; more;) {
    if (stop.stop_requested()) throw std::runtime_error("stopping");
    const std::optional<StoredMessage> next = claims.after(read_to_);
    more = next.has_value();
    if (next) unapplied_[next->key] = {claimant(next->data), next->sequence};
    read_to_ = next ? next->sequence : std::max(read_to_, state.last);
  }
}

bool ClaimTable::change(const Stream& claims, const std::string& key, const std::string& value,
                        NatsHeaders headers) {
  if (const auto revision =
          claims.append(key, value, std::move(headers), membership_.claim(key).revision)) {
    membership_.claims[key] = {claimant(value), *revision};
    return true;
  }
  // Reading the claim also corrects a key that was removed by hand, which leaves no message.
  const std::optional<StoredMessage> winner = claims.last(key);
  membership_.claims[key] = winner ? Claim{claimant(winner->data), winner->sequence} : Claim{};
  return false;
}

bool ClaimTable::take(const SharedConnection& connection, const std::string& key) {
  const nlohmann::json claim{{"version", 1}, {"member", member_}};
  return change({connection, Contents::claims}, key, claim.dump());
}

void ClaimTable::give_up(const SharedConnection& connection, const std::string& key) {
  change({connection, Contents::claims}, key, "", {{"KV-Operation", "DEL"}});
}

}  // namespace topowatch
