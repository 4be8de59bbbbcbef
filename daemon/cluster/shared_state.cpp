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
  waiting_->insert_or_assign(key, std::move(waiting));
}

SharedBaseline SharedBaselines::fetch(const SharedConnection& connection, const std::string& key,
                                      const std::string& former_key) {
  const Stream bucket(connection, Contents::baselines);
  std::optional<StoredMessage> shared = bucket.last(key);
  revisions_[key] = shared ? shared->sequence : 0;
  auto former = former_key.empty() ? std::nullopt : bucket.last(former_key);
  if (former && former->sequence > revisions_[key]) shared = std::move(former);
  if (const auto waiting = waiting_.lock(); waiting->contains(key))
    return waiting->at(key)->baseline;
  if (!shared) return {.saved = wall_time()};
  const WallTime saved = time_of_saving(*shared);
  return {std::move(shared->data), saved};
}

bool SharedBaselines::send_one(const SharedConnection& connection, LogPosition forwarded) {
  auto waiting = waiting_.lock();
  const auto found = std::ranges::find_if(
      *waiting, [&](const auto& entry) { return entry.second->logged <= forwarded; });
  if (found == waiting->end()) return false;
  const auto [key, due] = *found;
  waiting.reset();
  send(connection, key, due->baseline);
  // A newer one may have been offered meanwhile.
  if (const auto now = waiting_.lock(); now->at(key) == due) now->erase(key);
  return true;
}

void SharedBaselines::send(const SharedConnection& connection, const std::string& key,
                           const SharedBaseline& baseline) {
  if (baseline.bytes.size() + kRoomForHeaders > connection->largest_message()) {
    spdlog::error(
        "cluster: the baseline of {} has {} bytes, so it cannot follow the source to another "
        "worker; raise max_payload on the NATS servers",
        key, baseline.bytes.size());
    return;
  }
  const Stream bucket(connection, Contents::baselines);
  const NatsHeaders headers{{kSavedHeader, format_timestamp(baseline.saved)}};
  if (const auto revision = bucket.append(key, baseline.bytes, headers, revisions_[key])) {
    revisions_[key] = *revision;
    return;
  }
  // This worker may have been frozen and replaced. The next round looks at the claims first.
  const std::optional<StoredMessage> other = bucket.last(key);
  revisions_[key] = other ? other->sequence : 0;
  throw std::runtime_error("the baseline of " + key + " was written by someone else");
}

void SharedBaselines::forget(const std::string& key) {
  revisions_.erase(key);
  waiting_->erase(key);
}

void SharedBaselines::keep_only(const KeyTest& is_held) {
  const auto gone = [&](const auto& entry) { return !is_held(entry.first); };
  std::erase_if(revisions_, gone);
  std::erase_if(*waiting_.lock(), gone);
}

void SharedBaselines::prune_one(const SharedConnection& connection, const KeyTest& is_wanted) {
  const Stream bucket(connection, Contents::baselines);
  if (!unseen_) unseen_ = bucket.state(true).keys;
  std::erase_if(*unseen_, is_wanted);
  if (unseen_->empty()) return;
  const std::string key = unseen_->back();
  unseen_->pop_back();
  const std::optional<StoredMessage> last = bucket.last(key);
  if (last && time_of_saving(*last) < wall_time() - kRetiredBaselineAge) bucket.purge(key);
}

void SharedActions::refresh(const SharedConnection& connection) {
  const std::lock_guard lock(mutex_);
  const Stream bucket(connection, Contents::actions);
  const StreamState state = bucket.state();
  if (state.created != created_ || state.last < read_to_) {
    for (const auto& [source, own] : store_.all()) {
      bucket.append(topic_level(source), encode_history(*own), {}, 0);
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
  const Stream bucket(connection, Contents::actions);
  const std::string key = topic_level(source);
  for (int attempt = 0; attempt < kAttemptsToAmend; ++attempt) {
    const std::optional<StoredMessage> last = bucket.last(key);
    ActionHistory history =
        last && !last->data.empty() ? decode_history(last->data) : *store_.of(source);
    edit(history);
    if (bucket.append(key, encode_history(history), {}, last ? last->sequence : 0)) {
      return store_.adopt(std::move(history));
    }
  }
  throw std::runtime_error("other workers keep changing this source's actions");
}

void SharedClips::expect(const Alert& alert) {
  if (is_clip_path(alert.clip)) expected_->insert_or_assign(alert.clip, alert.time);
}

// The oldest clips are purged, to leave room for alerts and leases. The stream's own size limit
// cannot do that, since the servers refuse a limit that is more than they have free.
void SharedClips::send(const SharedConnection& connection, Clock::time_point deadline) {
  const Stream objects(connection, Contents::clips, max_age_seconds_);
  for (const auto& entry : expected_.copy()) {
    const std::string& path = entry.first;
    if (Clock::now() > deadline) return;
    const std::optional<std::string> clip = load_picture(state_dir_, path);
    const bool sent = clip && sending_.attempt([&] {
      objects.put_object(path, *clip);
      objects.purge("", std::max<std::uint64_t>(max_bytes_ / Stream::kChunkBytes, 1));
    });
    if (sent || wall_time() - entry.second > kLatestClip) expected_->erase(path);
  }
}

std::optional<std::string> SharedClips::fetch(const SharedConnection& connection,
                                              const std::string& path) const {
  std::optional<std::string> clip =
      Stream(connection, Contents::clips, max_age_seconds_).get_object(path);
  try {
    const std::lock_guard one_writer(writing_);
    if (clip) write_atomically(state_dir_ / path, *clip);
  } catch (const std::system_error&) {
    return clip;  // on a full disk it is fetched each time
  }
  return clip;
}

}  // namespace topowatch
