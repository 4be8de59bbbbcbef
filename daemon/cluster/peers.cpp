#include "daemon/cluster/peers.hpp"

#include <algorithm>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "daemon/json.hpp"

namespace topowatch {
namespace {

constexpr int kVersion = 1;
constexpr std::size_t kSourcesInAMessage = 500;
constexpr std::size_t kMostPairs = 5000;
constexpr Seconds kFresh{0.5}, kUsable{3}, kPatienceWithPeer{0.3};
constexpr double kRequestPollSeconds = 0.25;

std::string encode(Json message) {
  message["version"] = kVersion;
  std::string bytes;
  Json::to_cbor(message, bytes);
  return bytes;
}

template <class Read>
auto decode(const std::string& bytes, const Read& read) -> std::optional<decltype(read(Json()))> {
  try {
    const Json message = Json::from_cbor(bytes);
    if (message.at("version") != kVersion) return std::nullopt;
    return read(message);
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

// Calls `visit(name, field)` for each number of a status, so that both directions agree.
template <class Status, class Visit>
void for_each_number(Status& status, const Visit& visit) {
  visit("read", status.frames_read);
  visit("analysed", status.frames_analysed);
  visit("dropped", status.frames_dropped);
  visit("damaged", status.frames_damaged);
  visit("reconnects", status.reconnects);
  visit("seconds", status.stream_seconds);
  visit("fps", status.frames_per_second);
  visit("lag", status.lag_seconds);
  visit("evidence", status.evidence);
}

Json status_entry(const SourceReport& source) {
  Json entry{{"state", name_of(source.status.state)},
             {"problem", scrub(source.status.problem)},
             {"alerts", source.alerts},
             {"open", source.open}};  // for workers of earlier releases
  for_each_number(source.status, [&](const char* name, auto value) { entry[name] = value; });
  return entry;
}

SourceReport read_status_entry(const Json& entry) {
  SourceReport remote{.status = MonitorStatus{.problem = entry.at("problem")},
                      .alerts = entry.at("alerts")};
  if (const auto state =
          enum_named<SourceState>(kSourceStateNames, entry.at("state").get<std::string>()))
    remote.status.state = *state;
  for_each_number(remote.status,
                  [&](const char* name, auto& value) { entry.at(name).get_to(value); });
  return remote;
}

Json health_entry(const SiteHealth& health) {
  Json sinks = Json::array();
  for (const SinkReport& sink : health.sinks) {
    sinks.push_back({sink.name, sink.backlog, sink.delivered, sink.failures, scrub(sink.problem),
                     sink.set_aside});
  }
  return {{"ready", health.ready},
          {"advancing", health.advancing},
          {"unwritten", health.unwritten_alerts},
          {"reload_error", health.reload_error},
          {"sinks", std::move(sinks)}};
}

SiteHealth read_health_entry(const Json& entry) {
  SiteHealth health{.ready = entry.at("ready"),
                    .advancing = entry.at("advancing"),
                    .unwritten_alerts = entry.at("unwritten"),
                    .reload_error = entry.at("reload_error")};
  for (const Json& sink : entry.at("sinks")) {
    health.sinks.push_back(
        {sink.at(0), sink.at(1), sink.at(2), sink.at(3), sink.at(4), sink.at(5)});
  }
  return health;
}

Json longest_lived(Diagram diagram) {
  if (diagram.size() > kMostPairs) {
    std::nth_element(diagram.begin(), diagram.begin() + kMostPairs, diagram.end(),
                     [](const PersistencePair& a, const PersistencePair& b) {
                       return a.death - a.birth > b.death - b.birth;
                     });
    diagram.resize(kMostPairs);
  }
  Json pairs = Json::array();
  for (const PersistencePair& pair : diagram) {
    pairs.push_back({pair.birth, pair.death, pair.birth_pixel, pair.death_pixel});
  }
  return pairs;
}

}  // namespace

std::vector<std::string> encode_status(const std::string& member, const SiteHealth& health,
                                       const std::vector<SourceReport>& sources) {
  std::vector<std::string> messages;
  auto source = sources.begin();
  do {
    Json entries = Json::object();
    for (; source != sources.end() && entries.size() < kSourcesInAMessage; ++source) {
      entries[source->name] = status_entry(*source);
    }
    messages.push_back(encode({{"member", member},
                               {"health", health_entry(health)},
                               {"sources", std::move(entries)},
                               {"complete", source == sources.end()}}));
  } while (source != sources.end());
  return messages;
}

std::optional<WorkerStatus> decode_status(const std::string& bytes) {
  return decode(bytes, [](const Json& message) {
    WorkerStatus worker{.member = message.at("member"), .complete = message.at("complete")};
    if (message.contains("health")) worker.health = read_health_entry(message["health"]);
    for (const auto& entry : message.at("sources").items()) {
      worker.sources[entry.key()] = read_status_entry(entry.value());
    }
    return worker;
  });
}

std::string encode_view(const DetectorView& view) {
  Json drivers = Json::array();
  for (const Driver& driver : view.drivers) {
    drivers.push_back({driver.feature, driver.snr, driver.rose});
  }
  return encode({{"evidence", view.evidence},
                 {"posterior", view.posterior},
                 {"drivers", std::move(drivers)},
                 {"diagrams", Json::array({longest_lived(view.diagrams[0]),
                                           longest_lived(view.diagrams[1])})}});
}

std::optional<DetectorView> decode_view(const std::string& bytes) {
  return decode(bytes, [](const Json& message) {
    DetectorView view;
    message.at("evidence").get_to(view.evidence);
    message.at("posterior").get_to(view.posterior);
    for (const Json& driver : message.at("drivers")) {
      view.drivers.push_back({driver.at(0), driver.at(1), driver.at(2)});
    }
    for (std::size_t dimension = 0; dimension < view.diagrams.size(); ++dimension) {
      for (const Json& pair : message.at("diagrams").at(dimension)) {
        view.diagrams[dimension].push_back({pair.at(0), pair.at(1), pair.at(2), pair.at(3)});
      }
    }
    return view;
  });
}

Peers::Peers(std::string site, const Lease& lease, const Site& own, Answer answer,
             std::function<void()> on_nudge)
    : site_(std::move(site)),
      lease_(lease),
      own_(own),
      answer_(std::move(answer)),
      on_nudge_(std::move(on_nudge)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

std::string Peers::subject(const std::string& member, const char* verb) const {
  return site_ + ".workers." + member + "." + verb;
}

void Peers::run(const std::stop_token& stop) {
  for (; !stop.stop_requested(); pause_for(Seconds(kRequestPollSeconds), stop)) {
    lease_.attempt([&](const auto& connection) {
      NatsInbox inbox(connection, subject(lease_.member(), "*"));
      while (!stop.stop_requested()) {
        if (const auto message = inbox.next(kRequestPollSeconds)) take(*connection, *message);
      }
    });
  }
}

void Peers::take(NatsConnection& connection, const NatsMessage& message) {
  const std::string verb = message.subject.substr(message.subject.rfind('.') + 1);
  if (verb == "nudge") {
    on_nudge_();
  } else if (verb == "ask-status") {
    for (std::string& part : encode_status(lease_.member(), own_.health(), own_.own_sources())) {
      connection.publish({subject(message.data, "status"), std::move(part)});
    }
  } else if (verb == "status") {
    if (auto part = decode_status(message.data)) keep(std::move(*part));
  } else if (!message.reply.empty()) {
    if (auto bytes = answer_(verb, message.data))
      connection.publish({message.reply, std::move(*bytes)});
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

void Peers::broadcast(const Membership& membership, const char* verb) const {
  lease_.attempt([&](const auto& connection) {
    for (const auto& [member, capacity] : membership.capacities) {
      if (member != lease_.member()) connection->publish({subject(member, verb), lease_.member()});
    }
  });
}

std::map<std::string, WorkerStatus> Peers::statuses(const Membership& membership) {
  std::unique_lock lock(mutex_);
  const Seconds age = Clock::now() - asked_;
  if (age < kFresh || !lease_.current()) return statuses_;
  asked_ = Clock::now();
  std::erase_if(statuses_,
                [&](const auto& old) { return !membership.capacities.contains(old.first); });
  awaited_.clear();
  for (const auto& [member, capacity] : membership.capacities) awaited_.insert(member);
  awaited_.erase(lease_.member());
  lock.unlock();
  broadcast(membership, "ask-status");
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
