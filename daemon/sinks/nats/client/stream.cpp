#include "daemon/sinks/nats/client/stream.hpp"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/encoding.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

// For how long the servers remember the ids of a log's messages.
constexpr double kDuplicateSeconds = 86400;
// From nats-server 2.11: the subject has grown by a message that is still being replicated.
constexpr int kLostRaceErr = 10164;
constexpr std::size_t kLargestObject = 64 << 20;
// An object's keys begin with these: that of its description, and that of its chunks.
constexpr const char *kInfoKey = "M.", *kChunkKey = "C.";

std::int64_t nanoseconds(double seconds) { return static_cast<std::int64_t>(seconds * 1e9); }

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

std::string digest_of(const std::string& bytes) {
  return "SHA-256=" + to_base64_url(sha256(bytes));
}

}  // namespace

Stream::Stream(SharedConnection connection, Contents contents, double longest_seconds)
    : connection_(std::move(connection)),
      keep_seconds_(std::min(connection_->options_.keep_seconds, longest_seconds)) {
  constexpr std::array kNames{"alerts", "pictures", "clips",    "actions",
                              "leases", "claims",   "baselines"};
  const std::string& site = connection_->options_.site;
  bucket_ = site + "_" + kNames[static_cast<std::size_t>(contents)];
  if (contents == Contents::alerts) {
    name_ = bucket_;
    prefix_ = site + ".alerts.";
  } else if (contents == Contents::pictures || contents == Contents::clips) {
    use_ = Use::objects;
    name_ = "OBJ_" + bucket_;
    prefix_ = "$O." + bucket_ + ".";
  } else {
    use_ = Use::key_value;
    name_ = "KV_" + bucket_;
    prefix_ = "$KV." + bucket_ + ".";
    keep_seconds_ = contents == Contents::leases ? kLeaseSeconds : 0;
  }
}

// Buckets have the settings that the clients of other languages give theirs.
void Stream::create() const {
  const int replicas = connection_->options_.replicas;
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = name_.c_str();
  config.Storage = js_FileStorage;
  config.MaxAge = nanoseconds(keep_seconds_);
  config.Replicas = replicas > 0 ? replicas : 3;
  if (use_ == Use::log) {
    config.Duplicates = nanoseconds(std::min(kDuplicateSeconds, keep_seconds_));
  } else {
    config.Discard = js_DiscardNew;
    config.AllowRollup = true;
  }
  if (use_ == Use::key_value) {
    config.MaxMsgsPerSubject = 1;
    config.DenyDelete = true;
  }
  const std::string all = subject(">"), infos = subject(kInfoKey) + ">",
                    chunks = subject(kChunkKey) + ">";
  std::vector subjects{all.c_str()};
  if (use_ == Use::objects) subjects = {infos.c_str(), chunks.c_str()};
  config.Subjects = subjects.data();
  config.SubjectsLen = static_cast<int>(subjects.size());
  jsErrCode code{};
  natsStatus status = js_AddStream(nullptr, connection_->jetstream_, &config, nullptr, &code);
  if (code == JSStreamReplicasNotSupportedErr && replicas == 0) {
    config.Replicas = 1;
    status = js_AddStream(nullptr, connection_->jetstream_, &config, nullptr, &code);
  }
  if (code != JSStreamNameExistErr) require_room(status, code, "create the stream " + name_);
}

StreamState Stream::state(bool with_keys) const {
  jsOptions options;
  jsOptions_Init(&options);
  if (with_keys) options.Stream.Info.SubjectsFilter = ">";
  jsStreamInfo* info = nullptr;
  const auto ask = [&] {
    return js_GetStreamInfo(&info, connection_->jetstream_, name_.c_str(), &options, nullptr);
  };
  natsStatus status = ask();
  if (status == NATS_NOT_FOUND) {
    create();
    status = ask();
  }
  require(status, "read " + name_);
  const std::unique_ptr<jsStreamInfo, decltype(&jsStreamInfo_Destroy)> owner(info,
                                                                             jsStreamInfo_Destroy);
  // During an election a follower answers, from what it happens to have.
  if (info->Cluster && info->Cluster->ReplicasLen > 0 &&
      (!info->Cluster->Leader || *info->Cluster->Leader == '\0')) {
    throw std::runtime_error("cannot read " + name_ + ": it has no leader");
  }
  StreamState state{.created = info->Created, .last = info->State.LastSeq};
  for (int i = 0; info->State.Subjects && i < info->State.Subjects->Count; ++i) {
    state.keys.push_back(key_of(info->State.Subjects->List[i].Subject));
  }
  return state;
}

// nats-server 2.9.10 crashes if asked for a message of a stream that someone is just creating.
bool Stream::was_ever_written() const {
  if (connection_->written_streams_->contains(name_)) return true;
  if (state().last == 0) return false;
  connection_->written_streams_->insert(name_);
  return true;
}

std::optional<StoredMessage> Stream::stored(natsStatus status, natsMsg* raw) const {
  if (status == NATS_NOT_FOUND) return std::nullopt;
  require(status, "read " + name_);
  const RawMessage message(raw, natsMsg_Destroy);
  return StoredMessage{from_raw(message), key_of(natsMsg_GetSubject(raw)), natsMsg_GetSequence(raw),
                       WallTime(std::chrono::nanoseconds(natsMsg_GetTime(raw)))};
}

std::optional<StoredMessage> Stream::last(const std::string& key) const {
  if (!was_ever_written()) return std::nullopt;
  natsMsg* message = nullptr;
  jsErrCode code{};
  const natsStatus status = js_GetLastMsg(&message, connection_->jetstream_, name_.c_str(),
                                          subject(key).c_str(), nullptr, &code);
  if (code != JSStreamNotFoundErr) return stored(status, message);
  // Just after a restart a server may not know of a stream that exists, so this is an error and not
  // an empty result.
  connection_->written_streams_->erase(name_);
  throw std::runtime_error("cannot read " + name_ + ": it is missing");
}

std::optional<StoredMessage> Stream::at(Sequence sequence) const {
  natsMsg* message = nullptr;
  const natsStatus status =
      js_GetMsg(&message, connection_->jetstream_, name_.c_str(), sequence, nullptr, nullptr);
  return stored(status, message);
}

// libnats 3.4 offers this only as a direct read, which a follower that lags may answer.
std::optional<StoredMessage> Stream::after(Sequence sequence, const std::string& key) const {
  const nlohmann::json question{{"seq", sequence + 1},
                                {"next_by_subj", key.empty() ? ">" : subject(key)}};
  const auto reply = connection_->request({"$JS.API.STREAM.MSG.GET." + name_, question.dump()},
                                          kNatsTimeoutMilliseconds / 1000.0);
  if (!reply) require(NATS_TIMEOUT, "read " + name_);
  const auto answer = nlohmann::json::parse(reply.value());
  if (const auto error = answer.find("error"); error != answer.end()) {
    if (error->value("err_code", 0) == JSNoMessageFoundErr) return std::nullopt;
    throw std::runtime_error("cannot read " + name_ + ": " + error->value("description", ""));
  }
  const nlohmann::json& found = answer.at("message");
  return StoredMessage{NatsMessage{found.at("subject"), from_base64(found.value("data", ""))},
                       key_of(found.at("subject")), found.at("seq"),
                       parse_timestamp(found.value("time", "")).value_or(WallTime{})};
}

std::optional<Sequence> Stream::append(const std::string& key, std::string data,
                                       NatsHeaders headers,
                                       std::optional<Sequence> expected) const {
  const NatsMessage message{subject(key), std::move(data), std::move(headers)};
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
  require_room(status, code, "write to " + name_);
  const Sequence sequence = receipt->Sequence;
  jsPubAck_Destroy(receipt);
  return sequence;
}

void Stream::purge(const std::string& key, std::uint64_t kept) const {
  jsOptions options;
  jsOptions_Init(&options);
  const std::string only = subject(key);
  if (!key.empty()) options.Stream.Purge.Subject = only.c_str();
  options.Stream.Purge.Keep = kept;
  require(js_PurgeStream(connection_->jetstream_, name_.c_str(), &options, nullptr),
          "remove from " + name_);
}

void Stream::put_object(const std::string& name, const std::string& bytes) const {
  if (last(kInfoKey + to_base64_url(name))) return;
  // New for each attempt, so that the chunks of a broken one are never read. They expire.
  const std::string id = random_word();
  int chunks = 0;
  for (std::size_t start = 0; start < bytes.size(); start += kChunkBytes, ++chunks) {
    append(kChunkKey + id, bytes.substr(start, kChunkBytes));
  }
  const nlohmann::json info{{"name", name},
                            {"bucket", bucket_},
                            {"nuid", id},
                            {"size", bytes.size()},
                            {"chunks", chunks},
                            {"digest", digest_of(bytes)},
                            {"options", {{"max_chunk_size", kChunkBytes}}}};
  append(kInfoKey + to_base64_url(name), info.dump(), {{"Nats-Rollup", "sub"}});
}

std::optional<std::string> Stream::get_object(const std::string& name) const {
  const std::optional<StoredMessage> found = last(kInfoKey + to_base64_url(name));
  if (!found) return std::nullopt;
  const auto info = nlohmann::json::parse(found->data, nullptr, false);
  if (!info.is_object() || info.value("deleted", false)) return std::nullopt;
  const std::size_t size = std::min(info.value("size", std::size_t{0}), kLargestObject);
  std::string bytes;
  for (Sequence read = 0; bytes.size() < size;) {
    const auto chunk = after(read, kChunkKey + info.value("nuid", ""));
    if (!chunk) return std::nullopt;
    bytes += chunk->data;
    read = chunk->sequence;
  }
  if (digest_of(bytes) != info.value("digest", "")) return std::nullopt;
  return bytes;
}

}  // namespace topowatch
