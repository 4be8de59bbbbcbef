#include "daemon/nats/stream.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/clock.hpp"
#include "base/encoding.hpp"
#include "base/timestamp.hpp"
#include "daemon/nats/library.hpp"

namespace topowatch {
namespace {

// For how long the servers remember the ids of a log's messages.
constexpr double kDuplicateSeconds = 86400;
// From nats-server 2.11: the subject has grown by a message that is still being replicated.
constexpr int kLostRaceErr = 10164;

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

}  // namespace

Stream::Stream(std::shared_ptr<NatsConnection> connection, StreamLayout layout)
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
  // Just after a restart a server may not know of a stream that exists, so this is no "nothing".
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

std::optional<Sequence> Stream::publish(const NatsMessage& message,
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

void Stream::append(const NatsMessage& message) const {
  static_cast<void>(publish(message, std::nullopt));
}

std::optional<Sequence> Stream::append_after(Sequence expected, const NatsMessage& message) const {
  return publish(message, expected);
}

void Stream::purge(const std::string& subject) const {
  jsOptions options;
  jsOptions_Init(&options);
  options.Stream.Purge.Subject = subject.c_str();
  require(js_PurgeStream(connection_->jetstream_, layout_.name.c_str(), &options, nullptr),
          "remove from " + layout_.name);
}

void Stream::keep_last(std::uint64_t messages) const {
  jsOptions options;
  jsOptions_Init(&options);
  options.Stream.Purge.Keep = messages;
  require(js_PurgeStream(connection_->jetstream_, layout_.name.c_str(), &options, nullptr),
          "remove from " + layout_.name);
}

}  // namespace topowatch
