#pragma once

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

struct StreamLayout {
  enum class Use { log, key_value, objects };

  StreamLayout(const NatsOptions& options, Contents contents);

  std::string name;
  std::vector<std::string> prefixes;  // of its subjects, each ending in '.'
  Use use = Use::log;
  double keep_seconds = 0;  // 0: for ever
  int replicas = 0;         // as NatsOptions has it

  [[nodiscard]] std::string subject(const std::string& key) const { return prefixes.front() + key; }
  [[nodiscard]] std::string key(const std::string& subject) const {
    return subject.substr(prefixes.front().size());
  }
};

struct StoredMessage : NatsMessage {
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
  Stream(SharedConnection connection, StreamLayout layout);

  [[nodiscard]] const StreamLayout& layout() const { return layout_; }
  [[nodiscard]] StreamState state(bool with_keys = false) const;
  [[nodiscard]] std::optional<StoredMessage> last(const std::string& subject) const;
  [[nodiscard]] std::optional<StoredMessage> at(Sequence sequence) const;
  // The first message after `sequence` that `subjects` matches, without its headers.
  [[nodiscard]] std::optional<StoredMessage> after(Sequence sequence,
                                                   const std::string& subjects = ">") const;

  // With `expected`, it is a compare-and-set: it gives nothing, and writes nothing, unless that is
  // the subject's last message.
  std::optional<Sequence> append(const NatsMessage& message,
                                 std::optional<Sequence> expected = {}) const;
  // Removes all but the last `kept` messages of a subject, or of the stream if `subject` is empty.
  void purge(const std::string& subject, std::uint64_t kept = 0) const;

 private:
  void create() const;
  [[nodiscard]] bool was_ever_written() const;

  SharedConnection connection_;
  StreamLayout layout_;
};

// libnats 3.4 has no object store. These write and read the layout that NATS specifies for one
// (ADR-20), so that its other clients can read the objects.

// No message of a store is larger.
inline constexpr std::size_t kObjectChunkBytes = 128 << 10;

// Objects never change: a name that is taken keeps what it has.
void put_object(const Stream& store, const std::string& name, const std::string& bytes);
// Nothing unless it is there and whole.
std::optional<std::string> get_object(const Stream& store, const std::string& name);

}  // namespace topowatch
