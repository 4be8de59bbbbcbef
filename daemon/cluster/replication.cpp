#include "daemon/cluster/replication.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstdlib>

#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "daemon/sinks/nats/nats_sink.hpp"
#include "daemon/site/legacy_changes.hpp"
#include "daemon/store/alerts/alert.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

constexpr auto kStall = 3s;
// For frames that waited in a queue, and for clocks that differ.
constexpr auto kSlack = 2s;
// After a stall or an outage, catching up with the camera takes about this long at most.
constexpr auto kCatchingUp = 10s;
// A change dated this soon after the source started here may have come during the take-over.
constexpr double kFirstFrameSeconds = 1;

// The sequence of the source's previous alert, since JetStream cannot read a subject backwards.
constexpr const char* kPreviousHeader = "Topowatch-Previous";
constexpr std::chrono::minutes kClockDifference{1};
constexpr std::size_t kRememberedDuplicates = 1000;
constexpr const char* kDuplicatesNote = "cluster/twins";
constexpr const char* kOutageHeader = "Topowatch-Outage";

constexpr int kMirrorBatch = 64;
constexpr double kPollSeconds = 0.5;
constexpr const char* kMirrorNote = "cluster/mirrored";

// "lost TIME" or "frozen TIME" while an outage is open after `alert`, for the stream's readers.
std::string outage_header(const Alert& alert, const std::string& previous) {
  if (!alert.is_health()) return previous;
  if (alert.is_end()) return {};
  return (alert.type == kSourceFrozen ? "frozen " : "lost ") +
         (previous.empty() ? format_timestamp(alert.time)
                           : previous.substr(previous.find(' ') + 1));
}

// Two workers can report one change: both watch the source while one is frozen or cut off, and a
// new holder finds a change again if the old one died before saving its baseline. So an alert is
// left out of the stream exactly when the stream holds a duplicate of it that is not yet matched
// with another alert of this log. The check and the write are atomic, since the write fails if the
// source's subject has grown.
class Forwarder : public NatsSink {
 public:
  Forwarder(const ClusterOptions& options, const std::filesystem::path& state_dir, Store& notes)
      : NatsSink({options.nats}, {.name = "alerts of " + options.worker, .state_dir = state_dir}),
        worker_(options.worker),
        notes_(notes),
        duplicates_(notes.note(kDuplicatesNote).value_or(SavedNumbers{})) {}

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
    if (duplicates_.contains(alert.id) || is_outdated(alert)) return;
    const Stream alerts = stream(Contents::alerts);
    const std::string key = topic_level(alert.source);
    while (true) {
      const std::optional<StoredMessage> last = alerts.last(key);
      const Sequence previous = last ? remember(*last).sequence : 0;
      if (is_in_stream(alert, history(alerts, previous, alert))) return;
      store_pictures(alert);
      NatsHeaders headers = headers_of(alert);
      headers.emplace_back(kPreviousHeader, std::to_string(previous));
      const std::string outage = outage_header(alert, last ? last->header(kOutageHeader) : "");
      if (!outage.empty()) headers.emplace_back(kOutageHeader, outage);
      if (alerts.append(key, alert.line, headers, previous)) return;
      if (const auto now = alerts.last(key); (now ? now->sequence : 0) == previous) {
        throw std::runtime_error("the servers disagree about " + alerts.subject(key));
      }
    }
  }

  // An alert about a camera's health is dropped if another worker had taken the source by then.
  [[nodiscard]] bool is_outdated(const Alert& alert) const {
    if (!alert.is_health() || alert.claim == 0) return false;
    const auto claim = stream(Contents::claims).last(topic_level(alert.source));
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

  // The source's alerts, newest first, as far back as `alert` or a duplicate of it could be.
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

  bool is_in_stream(const Alert& alert, const std::vector<const Earlier*>& history) {
    const auto same = std::ranges::find_if(history, [&](const Earlier* earlier) {
      return earlier->alert.id == alert.id ||
             (!alert.ends.empty() && earlier->alert.ends == alert.ends);
    });
    if (same != history.end()) {
      spdlog::info("cluster: alert {} stays out of the stream, which has it already", alert.id);
      return true;
    }
    const auto duplicate =
        std::find_if(history.rbegin(), history.rend(), [&](const Earlier* earlier) {
          const auto uses_it = [&](const auto& pair) { return pair.second == earlier->sequence; };
          return (are_duplicates(alert, earlier->alert) ||
                  matches_legacy_change(alert, earlier->alert)) &&
                 std::ranges::none_of(duplicates_, uses_it);
        });
    if (duplicate == history.rend()) return false;
    spdlog::info("cluster: alert {} stays out of the stream, where {} tells the same change",
                 alert.id, (*duplicate)->alert.id);
    if (duplicates_.size() >= kRememberedDuplicates) {
      duplicates_.erase(
          std::ranges::min_element(duplicates_, {}, &SavedNumbers::value_type::second));
    }
    duplicates_[alert.id] = (*duplicate)->sequence;
    notes_.set_note(kDuplicatesNote, duplicates_);
    return true;
  }

  std::string worker_;
  Store& notes_;
  SavedNumbers duplicates_;            // from an id of this log to its duplicate's sequence
  std::map<Sequence, Earlier> known_;  // spares a long backlog from reading the same again
};

}  // namespace

StallDetector::StallDetector()
    : thread_([this](const std::stop_token& stop) {
        while (pause_for(Seconds(1), stop)) {
          static_cast<void>(latest());
        }
      }) {}

UnseenSpan StallDetector::latest() {
  const std::lock_guard lock(mutex_);
  const WallTime now = wall_time();
  if (now - seen_ > kStall) latest_ = {seen_, now};
  seen_ = now;
  return latest_;
}

void HeldSource::annotate(const Event& event, const UnseenSpan& stall, Json& record) {
  record["worker"] = worker_;
  record["claim"] = claim_;
  if (std::holds_alternative<SourceLost>(event.what)) outage_ = {event.time, event.time};
  if (std::holds_alternative<SourceRestored>(event.what)) outage_.ended = event.time;
  // A recording's changes have the same ids on every worker, and need no comparing.
  if (const auto* changed = std::get_if<SceneChanged>(&event.what); changed && event.live) {
    record["changed_after"] = format_timestamp(changed_after(changed->change, event.time, stall));
  }
}

WallTime HeldSource::changed_after(const Change& change, WallTime reported,
                                   const UnseenSpan& stall) const {
  if (change.during_gap && change.seconds <= kFirstFrameSeconds) return inherited_;
  const auto taken = std::chrono::duration_cast<WallTime::duration>(
      Seconds(change.detected_seconds - change.seconds) + kSlack);
  WallTime after = reported - taken;
  if (after < stall.ended + kCatchingUp) after = std::min(after, stall.began - taken);
  if (change.during_gap && after < outage_.ended + kCatchingUp) {
    after = std::min(after, outage_.began - kCatchingUp);
  }
  return std::max(after, inherited_);
}

bool are_duplicates(const Alert& one, const Alert& other) {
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

Mirror::Mirror(const Lease& lease, Store& store, const Follower& forwarder,
               std::function<void(const Alert&)> on_copied)
    : lease_(lease),
      on_copied_(std::move(on_copied)),
      store_(store),
      forwarder_(forwarder),
      progress_(store.note(kMirrorNote).value_or(SavedNumbers{})) {
  if (progress_["log_end"] > store.site_log().end()) progress_.clear();  // the copy was removed
  store.set_unmirrored_from(forwarder.position());
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void Mirror::run(const std::stop_token& stop) {
  for (; !stop.stop_requested(); pause_for(Seconds(kPollSeconds), stop)) {
    if (!lease_.current()) continue;
    lease_.attempt([&](const auto& connection) {
      while (!stop.stop_requested() && copy_batch(connection, stop)) {
      }
    });
  }
}

bool Mirror::copy_batch(const SharedConnection& connection, const std::stop_token& stop) {
  const std::lock_guard lock(mutex_);
  const LogPosition forwarded = forwarder_.position();
  const Stream alerts(connection, Contents::alerts);
  const StreamState state = alerts.state();
  const auto created = static_cast<std::uint64_t>(state.created);
  if (progress_["created"] != created || state.last < progress_["sequence"]) {
    // A new stream, or one restored from a backup, whose older alerts are here already.
    progress_["created"] = created;
    progress_["sequence"] = 0;
    progress_["skip_to"] = progress_["stored"];
  }
  for (int i = 0; i < kMirrorBatch && progress_["sequence"] < state.last && !stop.stop_requested();
       ++i) {
    const std::optional<StoredMessage> next = alerts.after(progress_["sequence"]);
    if (next) copy(*next);
    progress_["sequence"] = next ? next->sequence : state.last;
  }
  progress_["log_end"] = store_.site_log().end();
  if (store_.site_log().unwritten() == 0) store_.set_note(kMirrorNote, progress_);
  const bool behind = progress_["sequence"] < state.last;
  if (!behind) store_.set_unmirrored_from(forwarded);
  store_.set_current(!behind);
  return behind;
}

void Mirror::copy(const StoredMessage& message) {
  const std::uint64_t stored = message.stored.time_since_epoch() / std::chrono::nanoseconds(1);
  if (stored <= progress_["skip_to"]) return;
  progress_["stored"] = stored;
  progress_["skip_to"] = 0;
  const std::optional<Alert> alert = parse_alert(message.data);
  if (!alert || alert->line.find('\n') != std::string::npos) return;
  store_.copy_from_stream(*alert);
  on_copied_(*alert);
}

}  // namespace topowatch
