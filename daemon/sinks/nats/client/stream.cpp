#include "daemon/sinks/nats/client/stream.hpp"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/encoding.hpp"
#include "base/timestamp.hpp"
#include "daemon/sinks/nats/client/library.hpp"

namespace topowatch {
namespace {

// For how long the servers remember the ids of a log's messages.
constexpr double kDuplicateSeconds = 86400;
// From nats-server 2.11: the subject has grown by a message that is still being replicated.
constexpr int kLostRaceErr = 10164;
constexpr std::size_t kLargestObject = 64 << 20;
constexpr std::string_view kStreamPrefix = "OBJ_";

std::int64_t nanoseconds(double seconds) { return static_cast<std::int64_t>(seconds * 1e9); }

// Buckets have the settings that the clients of other languages give theirs.
jsStreamConfig config_of(const StreamLayout& layout) {
  using Use = StreamLayout::Use;
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = layout.name.c_str();
  config.Storage = js_FileStorage;
  config.MaxAge = nanoseconds(layout.keep_seconds);
  config.Replicas = layout.replicas > 0 ? layout.replicas : 3;
  if (layout.use == Use::log) {
    config.Duplicates = nanoseconds(std::min(kDuplicateSeconds, layout.keep_seconds));
  } else {
    config.Discard = js_DiscardNew;
    config.AllowRollup = true;
  }
  if (layout.use == Use::key_value) {
    config.MaxMsgsPerSubject = 1;
    config.DenyDelete = true;
  }
  return config;
}

void require_room(natsStatus status, jsErrCode code, const std::string& action) {
  try {
    require(status, action);
  } catch (const std::runtime_error& error) {
    for (const jsErrCode full :
         {JSStreamStoreFailedErr, JSStreamMessageExceedsMaximumErr, JSAccountResourcesExceededErr,
          JSInsufficientResourcesErr, JSStorageResourcesExceededErr}) {
      if (code == full) throw StreamFull(error.what());
    }
    throw;
  }
}

std::optional<StoredMessage> stored(natsStatus status, natsMsg* raw, const std::string& stream) {
  if (status == NATS_NOT_FOUND) return std::nullopt;
  require(status, "read " + stream);
  const RawMessage message(raw, natsMsg_Destroy);
  return StoredMessage{from_raw(message), natsMsg_GetSequence(raw),
                       WallTime(std::chrono::nanoseconds(natsMsg_GetTime(raw)))};
}

std::string info_subject(const Stream& store, const std::string& name) {
  return store.layout().subject(to_base64_url(name));
}

std::string chunk_subject(const Stream& store, const std::string& id) {
  return store.layout().prefixes.at(1) + id;
}

std::string digest_of(const std::string& bytes) {
  return "SHA-256=" + to_base64_url(sha256(bytes));
}

}  // namespace

StreamLayout::StreamLayout(const NatsOptions& options, Contents contents)
    : keep_seconds(options.keep_seconds), replicas(options.replicas) {
  constexpr std::array kNames{"alerts", "pictures", "clips",    "actions",
                              "leases", "claims",   "baselines"};
  const std::string bucket = options.site + "_" + kNames[static_cast<std::size_t>(contents)];
  if (contents == Contents::alerts) {
    name = bucket;
    prefixes = {options.site + ".alerts."};
  } else if (contents == Contents::pictures || contents == Contents::clips) {
    use = Use::objects;
    name = std::string(kStreamPrefix) + bucket;
    prefixes = {"$O." + bucket + ".M.", "$O." + bucket + ".C."};
  } else {
    use = Use::key_value;
    name = "KV_" + bucket;
    prefixes = {"$KV." + bucket + "."};
    keep_seconds = contents == Contents::leases ? kLeaseSeconds : 0;
  }
}

Stream::Stream(SharedConnection connection, StreamLayout layout)
    : connection_(std::move(connection)), layout_(std::move(layout)) {}

void Stream::create() const {
  std::vector<std::string> patterns = layout_.prefixes;
  std::vector<const char*> subjects(patterns.size());
  for (std::size_t i = 0; i < patterns.size(); ++i) subjects[i] = (patterns[i] += '>').c_str();
  jsStreamConfig config = config_of(layout_);
  config.Subjects = subjects.data();
  config.SubjectsLen = static_cast<int>(subjects.size());
  jsErrCode code{};
  natsStatus status = js_AddStream(nullptr, connection_->jetstream_, &config, nullptr, &code);
  if (code == JSStreamReplicasNotSupportedErr && layout_.replicas == 0) {
    config.Replicas = 1;
    status = js_AddStream(nullptr, connection_->jetstream_, &config, nullptr, &code);
  }
  if (code != JSStreamNameExistErr) require_room(status, code, "create the stream " + layout_.name);
}

StreamState Stream::state(bool with_keys) const {
  jsOptions options;
  jsOptions_Init(&options);
  if (with_keys) options.Stream.Info.SubjectsFilter = ">";
  jsStreamInfo* info = nullptr;
  const auto ask = [&] {
    return js_GetStreamInfo(&info, connection_->jetstream_, layout_.name.c_str(), &options,
                            nullptr);
  };
  natsStatus status = ask();
  if (status == NATS_NOT_FOUND) {
    create();
    status = ask();
  }
  require(status, "read " + layout_.name);
  const std::unique_ptr<jsStreamInfo, decltype(&jsStreamInfo_Destroy)> owner(info,
                                                                             jsStreamInfo_Destroy);
  // During an election a follower answers, from what it happens to have.
  if (info->Cluster && info->Cluster->ReplicasLen > 0 &&
      (!info->Cluster->Leader || *info->Cluster->Leader == '\0')) {
    throw std::runtime_error("cannot read " + layout_.name + ": it has no leader");
  }
  StreamState state{.created = info->Created, .last = info->State.LastSeq};
  for (int i = 0; info->State.Subjects && i < info->State.Subjects->Count; ++i) {
    state.keys.push_back(layout_.key(info->State.Subjects->List[i].Subject));
  }
  return state;
}

// nats-server 2.9.10 crashes if asked for a message of a stream that someone is just creating.
bool Stream::was_ever_written() const {
  std::unique_lock lock(connection_->mutex_);
  if (connection_->written_streams_.contains(layout_.name)) return true;
  lock.unlock();
  if (state().last == 0) return false;
  lock.lock();
  connection_->written_streams_.insert(layout_.name);
  return true;
}

std::optional<StoredMessage> Stream::last(const std::string& subject) const {
  if (!was_ever_written()) return std::nullopt;
  natsMsg* message = nullptr;
  jsErrCode code{};
  const natsStatus status = js_GetLastMsg(&message, connection_->jetstream_, layout_.name.c_str(),
                                          subject.c_str(), nullptr, &code);
  if (code != JSStreamNotFoundErr) return stored(status, message, layout_.name);
  // Just after a restart a server may not know of a stream that exists, so this is an error and not
  // an empty result.
  const std::lock_guard lock(connection_->mutex_);
  connection_->written_streams_.erase(layout_.name);
  throw std::runtime_error("cannot read " + layout_.name + ": it is missing");
}

std::optional<StoredMessage> Stream::at(Sequence sequence) const {
  natsMsg* message = nullptr;
  const natsStatus status = js_GetMsg(&message, connection_->jetstream_, layout_.name.c_str(),
                                      sequence, nullptr, nullptr);
  return stored(status, message, layout_.name);
}

// libnats 3.4 offers this only as a direct read, which a follower that lags may answer.
std::optional<StoredMessage> Stream::after(Sequence sequence, const std::string& subjects) const {
  const nlohmann::json question{{"seq", sequence + 1}, {"next_by_subj", subjects}};
  const auto reply =
      connection_->request({"$JS.API.STREAM.MSG.GET." + layout_.name, question.dump()},
                           kNatsTimeoutMilliseconds / 1000.0);
  if (!reply) require(NATS_TIMEOUT, "read " + layout_.name);
  const auto answer = nlohmann::json::parse(reply.value());
  if (const auto error = answer.find("error"); error != answer.end()) {
    if (error->value("err_code", 0) == JSNoMessageFoundErr) return std::nullopt;
    throw std::runtime_error("cannot read " + layout_.name + ": " +
                             error->value("description", ""));
  }
  const nlohmann::json& found = answer.at("message");
  StoredMessage message{NatsMessage{found.at("subject"), from_base64(found.value("data", ""))},
                        found.at("seq")};
  if (const auto time = parse_timestamp(found.value("time", ""))) message.stored = *time;
  return message;
}

std::optional<Sequence> Stream::append(const NatsMessage& message,
                                       std::optional<Sequence> expected) const {
  jsPubOptions options;
  jsPubOptions_Init(&options);
  options.ExpectLastSubjectSeq = expected.value_or(0);
  options.ExpectNoMessage = expected == Sequence{0};
  jsPubAck* receipt = nullptr;
  jsErrCode code{};
  const auto send = [&] {
    return js_PublishMsg(&receipt, connection_->jetstream_, to_raw(message).get(), &options, &code);
  };
  natsStatus status = send();
  if (status == NATS_NO_RESPONDERS) {
    static_cast<void>(state());  // makes the stream if that is what is missing
    status = send();
  }
  if (code == JSStreamWrongLastSequenceErr || static_cast<int>(code) == kLostRaceErr)
    return std::nullopt;
  require_room(status, code, "write to " + layout_.name);
  const Sequence sequence = receipt->Sequence;
  jsPubAck_Destroy(receipt);
  return sequence;
}

void Stream::purge(const std::string& subject, std::uint64_t kept) const {
  jsOptions options;
  jsOptions_Init(&options);
  if (!subject.empty()) options.Stream.Purge.Subject = subject.c_str();
  options.Stream.Purge.Keep = kept;
  require(js_PurgeStream(connection_->jetstream_, layout_.name.c_str(), &options, nullptr),
          "remove from " + layout_.name);
}

void put_object(const Stream& store, const std::string& name, const std::string& bytes) {
  if (store.last(info_subject(store, name))) return;
  // New for each attempt, so that the chunks of a broken one are never read. They expire.
  const std::string id = random_word();
  int chunks = 0;
  for (std::size_t start = 0; start < bytes.size(); start += kObjectChunkBytes, ++chunks) {
    store.append({chunk_subject(store, id), bytes.substr(start, kObjectChunkBytes)});
  }
  const nlohmann::json info{{"name", name},
                            {"bucket", store.layout().name.substr(kStreamPrefix.size())},
                            {"nuid", id},
                            {"size", bytes.size()},
                            {"chunks", chunks},
                            {"digest", digest_of(bytes)},
                            {"options", {{"max_chunk_size", kObjectChunkBytes}}}};
  store.append({info_subject(store, name), info.dump(), {{"Nats-Rollup", "sub"}}});
}

std::optional<std::string> get_object(const Stream& store, const std::string& name) {
  const std::optional<StoredMessage> stored = store.last(info_subject(store, name));
  if (!stored) return std::nullopt;
  const auto info = nlohmann::json::parse(stored->data, nullptr, false);
  if (!info.is_object() || info.value("deleted", false)) return std::nullopt;
  const std::size_t size = std::min(info.value("size", std::size_t{0}), kLargestObject);
  std::string bytes;
  for (Sequence read = 0; bytes.size() < size;) {
    const auto chunk = store.after(read, chunk_subject(store, info.value("nuid", "")));
    if (!chunk) return std::nullopt;
    bytes += chunk->data;
    read = chunk->sequence;
  }
  if (digest_of(bytes) != info.value("digest", "")) return std::nullopt;
  return bytes;
}

}  // namespace topowatch
