#include "daemon/cluster/mirror.hpp"

#include "daemon/alerts/alert.hpp"
#include "daemon/nats/layouts.hpp"

namespace topowatch {
namespace {

constexpr int kMirrorBatch = 64;
constexpr double kPollSeconds = 0.5;
constexpr const char* kMirrorNote = "cluster/mirrored";

}  // namespace

Mirror::Mirror(NatsOptions options, const Lease& lease, Store& store, const Follower& forwarder,
               std::function<void(const Alert&)> on_copied)
    : options_(std::move(options)),
      lease_(lease),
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

bool Mirror::copy_batch(const std::shared_ptr<NatsConnection>& connection,
                        const std::stop_token& stop) {
  const std::lock_guard lock(mutex_);
  const LogPosition forwarded = forwarder_.position();
  const Stream alerts(connection, alerts_layout(options_));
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
