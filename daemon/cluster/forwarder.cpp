#include "daemon/cluster/forwarder.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstdlib>

#include "base/timestamp.hpp"
#include "daemon/cluster/directory.hpp"
#include "daemon/cluster/lease.hpp"
#include "daemon/nats/layouts.hpp"
#include "daemon/sinks/nats/nats_sink.hpp"
#include "daemon/site/earlier_changes.hpp"

namespace topowatch {
namespace {

// The sequence of the source's previous alert, since JetStream cannot read a subject backwards.
constexpr const char* kPreviousHeader = "Topowatch-Previous";
constexpr std::chrono::minutes kClockDifference{1};
constexpr std::size_t kRememberedTwins = 1000;
constexpr const char* kTwinsNote = "cluster/twins";
constexpr const char* kOutageHeader = "Topowatch-Outage";

// "lost TIME" or "frozen TIME" while an outage is open after `alert`, for the stream's readers.
std::string outage_header(const Alert& alert, const std::string& previous) {
  if (!alert.is_health()) return previous;
  if (alert.is_end()) return {};
  return (alert.type == kSourceFrozen ? "frozen " : "lost ") +
         (previous.empty() ? format_timestamp(alert.time)
                           : previous.substr(previous.find(' ') + 1));
}

// Two workers watch one source when one was frozen or cut off, and a new holder finds a change
// again when the old one died before saving its baseline. An alert is therefore kept out of the
// stream if, and only if, the stream holds a twin of it that stands for no other alert of this log.
// Looking and writing are one step, because the write fails if the source's subject has grown.
class Forwarder : public NatsSink {
 public:
  Forwarder(const ClusterOptions& options, const std::filesystem::path& state_dir, Store& notes)
      : NatsSink({options.nats}, {.name = "alerts of " + options.worker, .state_dir = state_dir}),
        worker_(options.worker),
        notes_(notes),
        twins_(notes.note(kTwinsNote).value_or(SavedNumbers{})) {}

  void keep_up(const std::stop_token& stop) override {
    known_.clear();
    NatsSink::keep_up(stop);
  }

 private:
  struct Earlier {
    Alert alert;  // without its line
    Sequence sequence = 0, previous = 0;
    WallTime stored;
  };

  void store(const Alert& alert) override {
    if (twins_.contains(alert.id) || is_outdated(alert)) return;
    const Stream alerts = stream(alerts_layout);
    while (true) {
      NatsMessage message = message_for(alert);
      const std::optional<StoredMessage> last = alerts.last(message.subject);
      const Sequence previous = last ? remember(*last).sequence : 0;
      if (is_told(alert, history(alerts, previous, alert))) return;
      store_pictures(alert);
      message.headers.emplace_back(kPreviousHeader, std::to_string(previous));
      const std::string outage = outage_header(alert, last ? last->header(kOutageHeader) : "");
      if (!outage.empty()) message.headers.emplace_back(kOutageHeader, outage);
      if (alerts.append_after(previous, message)) return;
      if (const auto now = alerts.last(message.subject); (now ? now->sequence : 0) == previous) {
        throw std::runtime_error("the servers disagree about " + message.subject);
      }
    }
  }

  // That a worker lost a camera is no news once another one watches it.
  [[nodiscard]] bool is_outdated(const Alert& alert) const {
    if (!alert.is_health() || alert.claim == 0) return false;
    const Stream claims = stream(claims_layout);
    const auto claim = claims.last(claims.layout().subject(topic_level(alert.source)));
    if (!claim || claim->sequence == alert.claim || claim->stored > alert.time) return false;
    const std::string member = claimant(claim->data);
    return !member.empty() && worker_of(member) != worker_;
  }

  const Earlier& remember(const StoredMessage& message) {
    Earlier earlier{parse_alert(message.data).value_or(Alert{}), message.sequence,
                    std::strtoull(message.header(kPreviousHeader).c_str(), nullptr, 10),
                    message.stored};
    earlier.alert.line = std::string();
    if (earlier.previous >= earlier.sequence) earlier.previous = 0;
    return known_[message.sequence] = std::move(earlier);
  }

  // The source's alerts, newest first, as far back as `alert` or a twin of it could stand.
  std::vector<const Earlier*> history(const Stream& alerts, Sequence newest, const Alert& alert) {
    const bool recorded = alert.is_change() && !alert.changed_after;
    const WallTime since =
        recorded ? WallTime{} : alert.changed_after.value_or(alert.time) - kClockDifference;
    std::vector<const Earlier*> found;
    for (Sequence sequence = newest; sequence != 0; sequence = found.back()->previous) {
      if (!known_.contains(sequence)) {
        const std::optional<StoredMessage> message = alerts.at(sequence);
        if (!message) break;
        remember(*message);
      }
      if (known_.at(sequence).stored < since) break;
      found.push_back(&known_.at(sequence));
    }
    return found;
  }

  bool is_told(const Alert& alert, const std::vector<const Earlier*>& history) {
    const auto same = std::find_if(history.begin(), history.end(), [&](const Earlier* earlier) {
      return earlier->alert.id == alert.id ||
             (!alert.ends.empty() && earlier->alert.ends == alert.ends);
    });
    if (same != history.end()) {
      spdlog::info("cluster: alert {} stays out of the stream, which has it already", alert.id);
      return true;
    }
    const auto twin = std::find_if(history.rbegin(), history.rend(), [&](const Earlier* earlier) {
      const auto uses_it = [&](const auto& pair) { return pair.second == earlier->sequence; };
      return (are_twins(alert, earlier->alert) || retells(alert, earlier->alert)) &&
             std::none_of(twins_.begin(), twins_.end(), uses_it);
    });
    if (twin == history.rend()) return false;
    spdlog::info("cluster: alert {} stays out of the stream, where {} tells the same change",
                 alert.id, (*twin)->alert.id);
    if (twins_.size() >= kRememberedTwins) {
      twins_.erase(std::min_element(twins_.begin(), twins_.end(), [](const auto& a, const auto& b) {
        return a.second < b.second;
      }));
    }
    twins_[alert.id] = (*twin)->sequence;
    notes_.set_note(kTwinsNote, twins_);
    return true;
  }

  std::string worker_;
  Store& notes_;
  SavedNumbers twins_;                 // from an id of this log to its twin's sequence
  std::map<Sequence, Earlier> known_;  // spares a long backlog from reading the same again
};

}  // namespace

bool are_twins(const Alert& one, const Alert& other) {
  return one.changed_after && other.changed_after && one.claim != other.claim &&
         one.source == other.source && one.zone == other.zone && one.routine == other.routine &&
         one.is_end() == other.is_end() && *one.changed_after < other.time &&
         *other.changed_after < one.time;
}

std::unique_ptr<Follower> start_forwarder(const ClusterOptions& options,
                                          const std::filesystem::path& state_dir, Store& store) {
  const std::string name = "cluster/forwarded";
  const std::optional<SavedNumbers> note = store.note(name);
  return std::make_unique<Follower>(
      store,
      FollowerOptions{
          .name = "cluster",
          .note = name,
          .start = note ? read_position(*note, store.log()) : SinkPosition{store.log().end()},
          .longest_pause_seconds = 2},
      std::make_unique<Forwarder>(options, state_dir, store));
}

}  // namespace topowatch
