#include "daemon/cluster/directory.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "daemon/cluster/lease.hpp"
#include "daemon/nats/layouts.hpp"

namespace topowatch {

Claim Census::claim(const std::string& key) const {
  const auto found = claims.find(key);
  return found == claims.end() ? Claim{} : found->second;
}

std::optional<std::string> Census::holder(const std::string& key) const {
  const auto found = claims.find(key);
  if (found == claims.end() || !capacities.contains(found->second.member)) return std::nullopt;
  return found->second.member;
}

std::string claimant(const std::string& value) {
  auto claim = nlohmann::json::parse(value, nullptr, false);
  return claim.is_object() && claim["member"].is_string() ? claim["member"] : "";
}

Directory::Directory(NatsOptions options, std::string member)
    : options_(std::move(options)), member_(std::move(member)) {}

void Directory::refresh(const std::shared_ptr<NatsConnection>& connection,
                        const std::stop_token& stop) {
  // Claims first: whoever made one had a lease before, so no newcomer is taken for dead.
  read_claims({connection, claims_layout(options_)}, stop);
  census_.capacities = read_members({connection, leases_layout(options_)});
  if (std::exchange(news_replace_all_, false)) census_.claims.clear();
  for (auto& [key, claim] : std::exchange(news_, {})) {
    if (claim.revision > census_.claim(key).revision) census_.claims[key] = std::move(claim);
  }
}

std::map<std::string, int> Directory::read_members(const Stream& leases) const {
  std::vector<std::string> members = leases.state(true).keys;
  if (std::find(members.begin(), members.end(), member_) == members.end()) {
    throw std::runtime_error("this worker's own lease is not among the others yet");
  }
  std::sort(members.begin(), members.end());
  std::map<std::string, std::string> latest;
  for (const std::string& member : members) latest[worker_of(member)] = member;

  std::map<std::string, int> capacities;
  for (const auto& [worker, member] : latest) {
    if (const auto known = census_.capacities.find(member); known != census_.capacities.end()) {
      capacities.insert(*known);
    } else if (const auto lease = leases.last(leases.layout().subject(member))) {
      auto value = nlohmann::json::parse(lease->data, nullptr, false);
      if (value.is_object() && value["capacity"].is_number())
        capacities[member] = value["capacity"];
    }
  }
  return capacities;
}

void Directory::read_claims(const Stream& claims, const std::stop_token& stop) {
  const StreamState state = claims.state();
  if (state.created != created_ || state.last < read_to_) {
    created_ = state.created;
    read_to_ = 0;
    news_.clear();
    news_replace_all_ = true;
  }
  // A claim that is changed meanwhile moves past `state.last`, so this goes on to the very end.
  for (bool more = read_to_ < state.last; more;) {
    if (stop.stop_requested()) throw std::runtime_error("stopping");
    const std::optional<StoredMessage> next = claims.after(read_to_);
    more = next.has_value();
    if (next) news_[claims.layout().key(next->subject)] = {claimant(next->data), next->sequence};
    read_to_ = next ? next->sequence : std::max(read_to_, state.last);
  }
}

bool Directory::change(const Stream& claims, const std::string& key, NatsMessage message) {
  message.subject = claims.layout().subject(key);
  if (const auto revision = claims.append_after(census_.claim(key).revision, message)) {
    census_.claims[key] = {claimant(message.data), *revision};
    return true;
  }
  // Asking also mends the census if the key was removed by hand, which leaves no trace to read.
  const std::optional<StoredMessage> winner = claims.last(message.subject);
  census_.claims[key] = winner ? Claim{claimant(winner->data), winner->sequence} : Claim{};
  return false;
}

bool Directory::take(const std::shared_ptr<NatsConnection>& connection, const std::string& key) {
  const nlohmann::json claim{{"version", 1}, {"member", member_}};
  return change({connection, claims_layout(options_)}, key, {.data = claim.dump()});
}

void Directory::give_up(const std::shared_ptr<NatsConnection>& connection, const std::string& key) {
  change({connection, claims_layout(options_)}, key, {.headers = {{"KV-Operation", "DEL"}}});
}

}  // namespace topowatch
