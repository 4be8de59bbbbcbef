#include "daemon/cluster/peers.hpp"

#include <nlohmann/json.hpp>

namespace topowatch {
namespace {

constexpr Seconds kFresh{0.5}, kUsable{3}, kPatienceWithPeer{0.3};
constexpr double kRequestPollSeconds = 0.25;

}  // namespace

Peers::Peers(std::string site, const Lease& lease, Site& local, PeerHooks hooks)
    : site_(std::move(site)),
      lease_(lease),
      local_(local),
      hooks_(std::move(hooks)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

std::string Peers::subject(const std::string& member, const char* verb) const {
  return site_ + ".workers." + member + "." + verb;
}

void Peers::run(const std::stop_token& stop) {
  for (; !stop.stop_requested(); pause_for(Seconds(kRequestPollSeconds), stop)) {
    lease_.attempt([&](const auto& connection) {
      NatsInbox inbox(connection, subject(lease_.member(), "*"));
      while (!stop.stop_requested()) {
        if (const auto message = inbox.next(kRequestPollSeconds)) answer(*connection, *message);
      }
    });
  }
}

void Peers::answer(NatsConnection& connection, const NatsMessage& message) {
  const std::string verb = message.subject.substr(message.subject.rfind('.') + 1);
  if (verb == "nudge") {
    hooks_.on_nudge();
  } else if (verb == "ask-status") {
    for (std::string& part : encode_status(lease_.member(), hooks_.health(), local_.sources())) {
      connection.publish({subject(message.data, "status"), std::move(part)});
    }
  } else if (verb == "status") {
    if (auto part = decode_status(message.data)) keep(std::move(*part));
  } else if (verb == "ask-view" && !message.reply.empty()) {
    const std::optional<DetectorView> seen = local_.view(message.data);
    connection.publish({message.reply, seen ? encode_view(*seen) : ""});
  } else if (verb == "ask-picture" && !message.reply.empty()) {
    connection.publish({message.reply, local_.latest_jpeg(message.data).value_or("")});
  } else if (verb == "teach" && !message.reply.empty()) {
    const Taught taught = hooks_.teach(read_action(nlohmann::ordered_json::parse(message.data)));
    connection.publish({message.reply, std::string(kTaughtAnswers[static_cast<int>(taught)])});
  }
}

void Peers::keep(WorkerStatus part) {
  const std::lock_guard lock(mutex_);
  part.sources.merge(arriving_[part.member].sources);
  arriving_.erase(part.member);
  if (part.complete) awaited_.erase(part.member);
  const std::string member = part.member;
  auto& shelf = part.complete ? statuses_ : arriving_;
  shelf[member] = std::move(part);
  answered_.notify_all();
}

void Peers::tell_others(const Census& census, const char* verb) const {
  lease_.attempt([&](const auto& connection) {
    for (const auto& [member, capacity] : census.capacities) {
      if (member != lease_.member()) connection->publish({subject(member, verb), lease_.member()});
    }
  });
}

std::map<std::string, WorkerStatus> Peers::statuses(const Census& census) {
  std::unique_lock lock(mutex_);
  const Seconds age = Clock::now() - asked_;
  if (age < kFresh || !lease_.current()) return statuses_;
  asked_ = Clock::now();
  std::erase_if(statuses_, [&](const auto& old) { return !census.capacities.contains(old.first); });
  awaited_.clear();
  for (const auto& [member, capacity] : census.capacities) awaited_.insert(member);
  awaited_.erase(lease_.member());
  lock.unlock();
  tell_others(census, "ask-status");
  lock.lock();
  if (age > kUsable) answered_.wait_for(lock, kPatienceWithPeer, [&] { return awaited_.empty(); });
  return statuses_;
}

std::optional<std::string> Peers::ask(const std::string& member, const char* verb,
                                      const std::string& data, double seconds) const {
  std::optional<std::string> bytes;
  lease_.attempt([&](const auto& connection) {
    bytes = connection->request({subject(member, verb), data}, seconds);
  });
  return bytes == "" ? std::nullopt : bytes;
}

}  // namespace topowatch
