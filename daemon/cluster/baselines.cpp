#include "daemon/cluster/baselines.hpp"

#include <spdlog/spdlog.h>

#include "base/clock.hpp"
#include "base/timestamp.hpp"
#include "daemon/nats/layouts.hpp"
#include "daemon/state/baseline_store.hpp"

namespace topowatch {
namespace {

constexpr const char* kSavedHeader = "Topowatch-Saved";
constexpr std::size_t kRoomForHeaders = 512;

WallTime time_of_saving(const StoredMessage& baseline) {
  return parse_timestamp(baseline.header(kSavedHeader)).value_or(baseline.stored);
}

}  // namespace

void Baselines::offer(const std::string& key, std::string bytes) {
  if (log_.unwritten() > 0) return;
  auto waiting = std::make_shared<Waiting>(Waiting{{std::move(bytes), wall_time()}, log_.end()});
  const std::lock_guard lock(mutex_);
  waiting_[key] = std::move(waiting);
}

bool Baselines::waits(const std::string& key) {
  const std::lock_guard lock(mutex_);
  return waiting_.contains(key);
}

SharedBaseline Baselines::fetch(const std::shared_ptr<NatsConnection>& connection,
                                const std::string& key, const std::string& former_key) {
  const Stream bucket(connection, baselines_layout(options_));
  std::optional<StoredMessage> shared = bucket.last(bucket.layout().subject(key));
  revisions_[key] = shared ? shared->sequence : 0;
  auto former =
      former_key.empty() ? std::nullopt : bucket.last(bucket.layout().subject(former_key));
  if (former && former->sequence > revisions_[key]) shared = std::move(former);
  const std::lock_guard lock(mutex_);
  if (const auto own = waiting_.find(key); own != waiting_.end()) return own->second->baseline;
  if (!shared) return {.saved = wall_time()};
  const WallTime saved = time_of_saving(*shared);
  return {std::move(shared->data), saved};
}

std::optional<Baselines::Entry> Baselines::next_due(LogPosition forwarded) {
  const std::lock_guard lock(mutex_);
  for (const auto& entry : waiting_) {
    if (entry.second->logged <= forwarded) return entry;
  }
  return std::nullopt;
}

bool Baselines::send_one(const std::shared_ptr<NatsConnection>& connection, LogPosition forwarded) {
  const std::optional<Entry> due = next_due(forwarded);
  if (!due) return false;
  send(*connection, {connection, baselines_layout(options_)}, *due);
  const std::lock_guard lock(mutex_);
  if (waiting_.at(due->first) == due->second) waiting_.erase(due->first);
  return true;
}

void Baselines::send(NatsConnection& connection, const Stream& bucket, const Entry& entry) {
  const auto& [key, waiting] = entry;
  const SharedBaseline& baseline = waiting->baseline;
  if (baseline.bytes.size() + kRoomForHeaders > connection.largest_message()) {
    spdlog::error(
        "cluster: the baseline of {} has {} bytes, so it cannot follow the source to another "
        "worker; raise max_payload on the NATS servers",
        key, baseline.bytes.size());
    return;
  }
  const NatsMessage message{bucket.layout().subject(key),
                            baseline.bytes,
                            {{kSavedHeader, format_timestamp(baseline.saved)}}};
  if (const auto revision = bucket.append_after(revisions_[key], message)) {
    revisions_[key] = *revision;
    return;
  }
  // This worker may have been frozen and replaced. The next round looks at the claims first.
  const std::optional<StoredMessage> other = bucket.last(message.subject);
  revisions_[key] = other ? other->sequence : 0;
  throw std::runtime_error("the baseline of " + key + " was written by someone else");
}

void Baselines::forget(const std::string& key) {
  revisions_.erase(key);
  const std::lock_guard lock(mutex_);
  waiting_.erase(key);
}

void Baselines::keep_only(const KeyTest& is_held) {
  const auto gone = [&](const auto& entry) { return !is_held(entry.first); };
  std::erase_if(revisions_, gone);
  const std::lock_guard lock(mutex_);
  std::erase_if(waiting_, gone);
}

void Baselines::prune_one(const std::shared_ptr<NatsConnection>& connection,
                          const KeyTest& is_wanted) {
  const Stream bucket(connection, baselines_layout(options_));
  if (!unseen_) unseen_ = bucket.state(true).keys;
  std::erase_if(*unseen_, is_wanted);
  if (unseen_->empty()) return;
  const std::string subject = bucket.layout().subject(unseen_->back());
  unseen_->pop_back();
  const std::optional<StoredMessage> last = bucket.last(subject);
  if (last && time_of_saving(*last) < wall_time() - kRetiredBaselineAge) {
    bucket.purge(subject);
  }
}

}  // namespace topowatch
