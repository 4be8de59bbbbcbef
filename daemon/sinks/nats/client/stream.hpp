#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "daemon/sinks/nats/client/connection.hpp"

// Everything that a site keeps in JetStream.

namespace topowatch {

using Sequence = std::uint64_t;  // from 1; 0 stands for no message

inline constexpr double kLeaseSeconds = 6;

// A site has one stream for each.
enum class Contents { alerts, pictures, clips, actions, leases, claims, baselines };

struct StoredMessage : NatsMessage {
  std::string key;  // its subject, without the stream's prefix
  Sequence sequence = 0;
  WallTime stored;
};

struct StreamState {
  std::int64_t created = 0;  // tells a stream from an earlier one of the same name
  Sequence last = 0;
  std::vector<std::string> keys;  // those with a message, if they were asked for
};

// The servers answer, but have no room for the message.
struct StreamFull : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A JetStream stream, made when it is found missing. All reads go to its leader and leave nothing
// on the servers, so a change of leader has no consumer to lose. Calls throw std::runtime_error.
class Stream {
 public:
  // A stream that this makes keeps its messages for the site's `keep`, or for `longest_seconds` if
  // that is less. Leases expire, and the other key-value buckets keep their values for ever.
  Stream(SharedConnection connection, Contents contents, double longest_seconds = HUGE_VAL);

  [[nodiscard]] std::string subject(const std::string& key) const { return prefix_ + key; }
  [[nodiscard]] StreamState state(bool with_keys = false) const;
  [[nodiscard]] std::optional<StoredMessage> last(const std::string& key) const;
  [[nodiscard]] std::optional<StoredMessage> at(Sequence sequence) const;
  // The first message after `sequence`, of that key or of any, without its headers.
  [[nodiscard]] std::optional<StoredMessage> after(Sequence sequence,
                                                   const std::string& key = {}) const;

  // With `expected`, it is a compare-and-set: it gives nothing, and writes nothing, unless that is
  // the key's last message.
  std::optional<Sequence> append(const std::string& key, std::string data, NatsHeaders headers = {},
                                 std::optional<Sequence> expected = {}) const;
  // Removes all but the last `kept` messages of a key, or of the stream if `key` is empty.
  void purge(const std::string& key, std::uint64_t kept = 0) const;

  // For pictures and clips. libnats 3.4 has no object store, so these write and read the layout
  // that NATS specifies for one (ADR-20), and its other clients can read the objects.
  static constexpr std::size_t kChunkBytes = 128 << 10;  // no message of an object is larger
  // Objects never change: a name that is taken keeps what it has.
  void put_object(const std::string& name, const std::string& bytes) const;
  // Nothing unless it is there and whole.
  [[nodiscard]] std::optional<std::string> get_object(const std::string& name) const;

 private:
  enum class Use { log, key_value, objects };

  void create() const;
  [[nodiscard]] std::string key_of(const std::string& subject) const {
    return subject.starts_with(prefix_) ? subject.substr(prefix_.size()) : "";
  }
  [[nodiscard]] bool was_ever_written() const;
  [[nodiscard]] std::optional<StoredMessage> stored(natsStatus status, natsMsg* raw) const;

  SharedConnection connection_;
  std::string bucket_, name_, prefix_;
  Use use_ = Use::log;
  double keep_seconds_;  // 0: for ever
};

}  // namespace topowatch
