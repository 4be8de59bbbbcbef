#include "daemon/cluster/claimed_sources.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "daemon/json.hpp"

namespace topowatch {

std::vector<int> even_shares(int sources, const std::vector<WorkerLoad>& workers) {
  std::vector<std::size_t> order(workers.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, [&](std::size_t a, std::size_t b) { return workers[a].held > workers[b].held; });
  // Dealt like cards, round after round.
  std::vector<int> shares(workers.size());
  while (sources > 0 && !order.empty()) {
    std::erase_if(order, [&](std::size_t i) { return shares[i] >= workers[i].capacity; });
    for (auto i = order.begin(); i != order.end() && sources > 0; ++i, --sources) ++shares[*i];
  }
  return shares;
}

namespace {

constexpr std::chrono::seconds kPatience{5}, kLongestTerm{3600};
constexpr double kHandOverSeconds = 1;
// Long enough for a worker whose configuration still has a source to adopt it.
constexpr std::chrono::seconds kAbandonedAfter{8};

}  // namespace

void Adoption::observe(const std::vector<std::string>& free, Clock::time_point now) {
  if (now >= offer_at_) keys_.clear();
  if (free != free_) {
    free_ = free;
    free_since_ = now;
  }
  nobody_takes_ = now - free_since_ >= kPatience;
}

void Adoption::add(const std::string& key, Clock::time_point now) {
  if (keys_.empty()) {
    term_ = std::min(2 * term_, kLongestTerm);
    offer_at_ = now + term_;
  }
  keys_.insert(key);
}

ClaimedSources::ClaimedSources(const ClusterOptions& options, std::string member, Site& local,
                               const Follower& forwarder)
    : options_(options), member_(std::move(member)), local_(local), forwarder_(forwarder) {}

void ClaimedSources::start(const std::string& key, std::shared_ptr<HeldSource> held,
                           std::string baseline) {
  const MonitorOptions& options = sources_->at(key);
  const auto reads_the_same = [&](const auto& other) {
    return other.first != key && other.second.source.url == options.source.url;
  };
  local_.start(
      {.options = options,
       .baseline = std::move(baseline),
       .former_name = sources_->names.former_name(options.name),
       .shares_recording = std::any_of(sources_->begin(), sources_->end(), reads_the_same),
       .site_sources = sources_->size(),
       .on_baseline = [this, key](const std::string& bytes) { baselines_.offer(key, bytes); },
       .annotate = [this, held](
                       const Event& event,
                       Json& record) { held->annotate(event, stalls_.latest(), record); }});
  running_[options.name] = std::move(held);
}

void ClaimedSources::stop(const std::vector<std::string>& names) {
  for (auto& [name, bytes] : local_.stop(names))
    baselines_.offer(topic_level(name), std::move(bytes));
  for (const std::string& name : names) running_.erase(name);
}

void ClaimedSources::configure(std::shared_ptr<const SourceTable> sources) {
  if (sources == sources_) return;
  sources_ = std::move(sources);
  adoption_ = {};
  baselines_.begin_pruning();
  std::vector<MonitorOptions> own;
  for (const auto& [key, options] : *sources_) {
    if (running_.contains(options.name)) own.push_back(options);
  }
  const std::vector<std::string> outdated = local_.outdated(own);
  std::map<std::string, std::string> last = local_.stop(outdated);
  for (const std::string& name : outdated) {
    const std::string key = topic_level(name);
    const auto held = running_.extract(name);
    if (sources_->contains(key)) {
      start(key, held.mapped(), std::move(last[name]));
    } else {
      baselines_.forget(key);
    }
  }
}

void ClaimedSources::refresh(const SharedConnection& connection,
                             const std::stop_token& stop_token) {
  claims_.refresh(connection, stop_token);
  const bool superseded = !membership().capacities.contains(member_);
  if (superseded && !superseded_) {
    spdlog::error("cluster: another worker is also called {}, so this one stands by; rename one",
                  options_.worker);
  }
  superseded_ = superseded;

  std::vector<std::string> lost;
  for (const auto& [name, held] : running_) {
    if (superseded || membership().claim(topic_level(name)).member != member_) lost.push_back(name);
  }
  if (!lost.empty()) spdlog::warn("cluster: {} sources have passed to other workers", lost.size());
  stop(lost);
  for (const std::string& name : lost) adoption_.remove(topic_level(name));
  baselines_.keep_only([&](const std::string& key) { return membership().holder(key) == member_; });
}

bool ClaimedSources::misses_a_worker() const {
  std::set<std::string> present;
  for (const auto& [member, capacity] : membership().capacities) present.insert(worker_of(member));
  return std::ranges::any_of(membership().claims, [&](const auto& entry) {
    const std::string& member = entry.second.member;
    return !member.empty() && !present.contains(worker_of(member)) &&
           sources_->contains(entry.first);
  });
}

int ClaimedSources::own_share(const std::map<std::string, int>& held, int sources) const {
  std::vector<WorkerLoad> loads;
  for (const auto& [member, capacity] : membership().capacities) {
    loads.push_back({held.contains(member) ? held.at(member) : 0, capacity});
  }
  const auto& members = membership().capacities;
  return even_shares(sources, loads).at(std::distance(members.begin(), members.find(member_)));
}

bool ClaimedSources::balance(const SharedConnection& connection,
                             const std::stop_token& stop_token) {
  if (superseded_) return false;
  if (members_at_adoption_ != membership().capacities) adoption_ = {};
  members_at_adoption_ = membership().capacities;

  std::map<std::string, int> held;
  std::vector<std::string> own, free, surplus;
  for (const auto& [key, options] : *sources_) {
    const std::optional<std::string> holder = membership().holder(key);
    if (!holder) free.push_back(key);
    if (!holder || adoption_.keys().contains(key)) continue;
    ++held[*holder];
    if (holder == member_) own.push_back(key);
  }
  const int holding = static_cast<int>(own.size()),
            adopted = static_cast<int>(adoption_.keys().size());
  const int share = own_share(held, static_cast<int>(sources_->size()) - adopted);
  if (holding > share) surplus.assign(own.begin() + share, own.end());
  for (const auto& [key, claim] : membership().claims) {
    if (claim.member == member_ && !sources_->contains(key)) surplus.push_back(key);
  }
  hand_over(connection, surplus);
  take(connection, std::move(free), share - holding, options_.capacity - holding - adopted,
       stop_token);
  return !surplus.empty();
}

void ClaimedSources::take(const SharedConnection& connection, std::vector<std::string> free,
                          int wanted, int room, const std::stop_token& stop_token) {
  adoption_.observe(free, Clock::now());
  // Each worker tries the sources in a different order, or all would contend for the same one.
  std::shuffle(free.begin(), free.end(), std::minstd_rand(std::hash<std::string>{}(member_)));
  int taken = 0;
  for (const std::string& key : free) {
    if (taken >= room || stop_token.stop_requested()) break;
    const bool adopting = taken >= wanted;
    if (adopting && !adoption_.nobody_takes()) break;
    if (!claims_.take(connection, key)) continue;
    if (adopting) adoption_.add(key, Clock::now());
    ++taken;
  }
  if (taken > 0) spdlog::info("cluster: took {} sources", taken);
}

void ClaimedSources::start_claimed(const SharedConnection& connection,
                                   const std::stop_token& stop_token,
                                   std::function<void()> prepare) {
  for (const auto& [key, claim] : membership().claims) {
    if (superseded_ || stop_token.stop_requested()) return;
    if (claim.member != member_ || !sources_->contains(key)) continue;
    const std::string& name = sources_->at(key).name;
    if (running_.contains(name)) continue;
    if (prepare) std::exchange(prepare, {})();
    const std::string former = sources_->names.former_name(name);
    SharedBaseline baseline =
        baselines_.fetch(connection, key, former.empty() ? "" : topic_level(former));
    start(key, std::make_shared<HeldSource>(options_.worker, claim.revision, baseline.saved),
          std::move(baseline.bytes));
  }
}

void ClaimedSources::close_abandoned() {
  const auto earlier = std::exchange(abandoned_since_, {});
  if (membership().capacities.begin()->first != member_ || !local_.store().current()) return;
  const Annotate annotate = [this](const Event& /*event*/, Json& record) {
    record.update({{"worker", options_.worker}, {"claim", 0}});
  };
  for (const Incident& incident : local_.store().open()) {
    const std::string& name = incident.start.source;
    const std::optional<Closing> why = sources_->names.why_gone(name);
    if (!why || membership().holder(topic_level(name))) continue;
    const Clock::time_point since = earlier.contains(name) ? earlier.at(name) : Clock::now();
    abandoned_since_[name] = since;
    if (Clock::now() - since >= kAbandonedAfter) local_.writer().close_all(name, *why, annotate);
  }
}

void ClaimedSources::hand_over(const SharedConnection& connection,
                               const std::vector<std::string>& keys) {
  if (keys.empty()) return;
  std::vector<std::string> names;
  for (const std::string& key : keys) {
    if (sources_->contains(key)) names.push_back(sources_->at(key).name);
  }
  stop(names);
  wait_for_forwarder(deadline_in(kHandOverSeconds));
  send_baselines(connection, deadline_in(kHandOverSeconds));
  for (const std::string& key : keys) {
    claims_.give_up(connection, key);
    baselines_.forget(key);
  }
  spdlog::info("cluster: gave up {} sources", keys.size());
}

void ClaimedSources::send_baselines(const SharedConnection& connection,
                                    Clock::time_point deadline) {
  while (Clock::now() < deadline && baselines_.send_one(connection, forwarder_.position())) {
  }
}

void ClaimedSources::prune_baselines(const SharedConnection& connection) {
  baselines_.prune_one(connection, [&](const std::string& key) {
    return sources_->contains(key) || membership().holder(key);
  });
}

void ClaimedSources::wait_for_forwarder(Clock::time_point deadline) const {
  while (!forwarder_.settled() && Clock::now() < deadline) pause_for(Seconds(0.01));
}

}  // namespace topowatch
