#include "daemon/cluster/shared_state.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "base/timestamp.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "daemon/store/state/state_folder.hpp"

namespace topowatch {
namespace {

constexpr const char* kSavedHeader = "Topowatch-Saved";
constexpr std::size_t kRoomForHeaders = 512;
constexpr int kAttemptsToAmend = 10;
constexpr std::chrono::minutes kLatestClip{10};

WallTime time_of_saving(const StoredMessage& baseline) {
  return parse_timestamp(baseline.header(kSavedHeader)).value_or(baseline.stored);
}

}  // namespace

void SharedBaselines::offer(const std::string& key, std::string bytes) {
  if (log_.unwritten() > 0) return;
  auto waiting = std::make_shared<Waiting>(Waiting{{std::move(bytes), wall_time()}, log_.end()});
  const std::lock_guard lock(mutex_);
  waiting_[key] = std::move(waiting);
}

bool SharedBaselines::waits(const std::string& key) {
  const std::lock_guard lock(mutex_);
  return waiting_.contains(key);
}

SharedBaseline SharedBaselines::fetch(const SharedConnection& connection, const std::string& key,
                                      const std::string& former_key) {
  const Stream bucket(connection, {options_, Contents::baselines});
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

std::optional<SharedBaselines::Entry> SharedBaselines::next_due(LogPosition forwarded) {
  const std::lock_guard lock(mutex_);
  for (const auto& entry : waiting_) {
    if (entry.second->logged <= forwarded) return entry;
  }
  return std::nullopt;
}

bool SharedBaselines::send_one(const SharedConnection& connection, LogPosition forwarded) {
  const std::optional<Entry> due = next_due(forwarded);
  if (!due) return false;
  send(*connection, {connection, {options_, Contents::baselines}}, *due);
  const std::lock_guard lock(mutex_);
  if (waiting_.at(due->first) == due->second) waiting_.erase(due->first);
  return true;
}

void SharedBaselines::send(NatsConnection& connection, const Stream& bucket, const Entry& entry) {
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
  if (const auto revision = bucket.append(message, revisions_[key])) {
    revisions_[key] = *revision;
    return;
  }
  // This worker may have been frozen and replaced. The next round looks at the claims first.
  const std::optional<StoredMessage> other = bucket.last(message.subject);
  revisions_[key] = other ? other->sequence : 0;
  throw std::runtime_error("the baseline of " + key + " was written by someone else");
}

void SharedBaselines::forget(const std::string& key) {
  revisions_.erase(key);
  const std::lock_guard lock(mutex_);
  waiting_.erase(key);
}

void SharedBaselines::keep_only(const KeyTest& is_held) {
  const auto gone = [&](const auto& entry) { return !is_held(entry.first); };
  std::erase_if(revisions_, gone);
  const std::lock_guard lock(mutex_);
  std::erase_if(waiting_, gone);
}

void SharedBaselines::prune_one(const SharedConnection& connection, const KeyTest& is_wanted) {
  const Stream bucket(connection, {options_, Contents::baselines});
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

SharedActions::SharedActions(const NatsOptions& options, ActionStore& store)
    : layout_(options, Contents::actions), store_(store) {}

void SharedActions::refresh(const SharedConnection& connection) {
  const std::lock_guard lock(mutex_);
  const Stream bucket(connection, layout_);
  const StreamState state = bucket.state();
  if (state.created != created_ || state.last < read_to_) {
    for (const auto& own : store_.all()) {
      bucket.append({layout_.subject(topic_level(own->source)), encode_history(*own)}, 0);
    }
    created_ = state.created;
    read_to_ = 0;
  }
  while (read_to_ < state.last) {
    const std::optional<StoredMessage> next = bucket.after(read_to_);
    read_to_ = next ? next->sequence : state.last;
    try {
      if (next) store_.adopt(decode_history(next->data));
    } catch (const std::exception& error) {
      spdlog::error("cluster: a source's actions cannot be read, so its earlier ones hold: {}",
                    error.what());
    }
  }
}

void SharedActions::amend(const SharedConnection& connection, const std::string& source,
                          const HistoryEdit& edit) {
  const std::lock_guard lock(mutex_);
  const Stream bucket(connection, layout_);
  const std::string subject = layout_.subject(topic_level(source));
  for (int attempt = 0; attempt < kAttemptsToAmend; ++attempt) {
    const std::optional<StoredMessage> last = bucket.last(subject);
    ActionHistory history =
        last && !last->data.empty() ? decode_history(last->data) : *store_.of(source);
    edit(history);
    if (bucket.append({subject, encode_history(history)}, last ? last->sequence : 0)) {
      return store_.adopt(std::move(history));
    }
  }
  throw std::runtime_error("other workers keep changing this source's actions");
}

SharedClips::SharedClips(const Config& config)
    : state_dir_(config.state_dir), layout_(config.cluster.value().nats, Contents::clips) {
  layout_.keep_seconds = std::min(layout_.keep_seconds, config.retention.clips.max_age_seconds);
}

void SharedClips::expect(const Alert& alert) {
  const std::lock_guard lock(mutex_);
  if (is_clip_path(alert.clip)) expected_[alert.clip] = alert.time;
}

void SharedClips::send(const SharedConnection& connection, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  const std::map<std::string, WallTime> expected = expected_;
  lock.unlock();
  for (const auto& entry : expected) {
    const std::string& path = entry.first;
    if (Clock::now() > deadline) return;
    const std::optional<std::string> clip = load_picture(state_dir_, path);
    const bool sent = clip && sending_.attempt([&] { store(connection, path, *clip); });
    const std::lock_guard again(mutex_);
    if (sent || wall_time() - entry.second > kLatestClip) expected_.erase(path);
  }
}

// The oldest go, or clips would take the room of alerts and leases. A limit in the stream's own
// settings would not do: the servers refuse one that is more than they have free.
void SharedClips::store(const SharedConnection& connection, const std::string& path,
                        const std::string& clip) const {
  const Stream objects(connection, layout_);
  put_object(objects, path, clip);
  objects.purge("", std::max<std::uint64_t>(max_bytes_ / kObjectChunkBytes, 1));
}

std::optional<std::string> SharedClips::fetch(const SharedConnection& connection,
                                              const std::string& path) const {
  std::optional<std::string> clip = get_object({connection, layout_}, path);
  try {
    const std::lock_guard one_writer(mutex_);
    if (clip) write_atomically(state_dir_ / path, *clip);
  } catch (const std::system_error&) {
    return clip;  // on a full disk it is fetched each time
  }
  return clip;
}

}  // namespace topowatch
