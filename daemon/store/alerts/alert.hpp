#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.hpp"
#include "core/detector/interface/change.hpp"

namespace topowatch {

// In the order of Event::what. A log may hold further types, as from a later release's worker.
inline constexpr std::string_view kChangepoint = "changepoint", kSourceLost = "source_lost",
                                  kSourceRestored = "source_restored",
                                  kSourceFrozen = "source_frozen";
inline constexpr std::array kAlertTypes{kChangepoint, kSourceLost, kSourceRestored, kSourceFrozen};

inline std::int64_t to_milliseconds(WallTime time) {
  return time.time_since_epoch() / std::chrono::milliseconds(1);
}

// From "before", "after" and "marked" to the picture's path below the state folder.
using AlertPictures = std::map<std::string, std::string>;

// A line of the log, with the fields that it is chosen, listed and sent by. Absent ones are empty.
struct Alert {
  std::string line;  // one JSON object, without the line end
  std::string id, type, source, kind, zone, summary, link;
  WallTime time;                       // the epoch if it has none
  std::optional<WallTime> changed_at;  // when it happened; a recording does not tell
  std::string closed;                  // why it ends an incident that was not seen to be mended
  bool flapping = false;
  double still_seconds = 0;

  // Of a change. One that release 0.1.0 logged has no shape.
  std::string ends, shape, clip;
  bool opens = false, routine = false, unconfirmed = false;
  std::optional<std::int64_t> frame, detected_frame;
  Region region;
  AlertPictures pictures;

  // In a cluster only.
  std::uint64_t claim = 0;                // under which its worker held the source
  std::optional<WallTime> changed_after;  // the change happened between this and `time`

  [[nodiscard]] bool is_change() const { return type == kChangepoint; }
  [[nodiscard]] bool is_health() const {
    return type == kSourceLost || type == kSourceRestored || type == kSourceFrozen;
  }
  // Whether it says that a change or an outage is over.
  [[nodiscard]] bool is_end() const { return !ends.empty() || type == kSourceRestored; }
  // Whether a later alert will end what this one tells of.
  [[nodiscard]] bool stays_open() const { return opens || (is_health() && !is_end()); }
  // Lost (0), frozen (1) or flapping (2). Within one outage, only a change of this is logged and
  // sent. The number is stored.
  [[nodiscard]] std::uint64_t condition() const {
    return type == kSourceFrozen ? 1 : flapping ? 2 : 0;
  }
  // As near as the record tells.
  [[nodiscard]] WallTime began() const {
    return changed_at.value_or(time -
                               std::chrono::round<WallTime::duration>(Seconds(still_seconds)));
  }
  // It has a source, a type, and an id that is fit for a header.
  [[nodiscard]] bool is_deliverable() const;
};

// Nothing unless the line is a JSON object.
std::optional<Alert> read_alert(std::string line);
// Nothing unless it is deliverable, too.
std::optional<Alert> parse_alert(std::string line);

// An empty list or a missing time lets every alert pass.
struct AlertFilter {
  std::vector<std::string> sources, types, kinds;
  std::optional<WallTime> since;       // included
  std::optional<WallTime> until;       // not included
  bool kinds_stop_other_types = true;  // false: `kinds` judges only what has a kind
  std::optional<bool> routine;         // only those that are, or are not
  bool ends_pass = false;              // `types`, `kinds` and `routine` stop no end

  [[nodiscard]] bool passes(const Alert& alert) const;
  [[nodiscard]] bool passes_source(const std::string& name) const;
  // Lets only those of `names` pass that passed before. False if there are none.
  bool narrow_sources(std::vector<std::string> names);
  bool operator==(const AlertFilter&) const = default;
};

// A source's name as one level of an MQTT topic, NATS subject or key: of [A-Za-z0-9_-], and
// different for different names.
std::string topic_level(const std::string& name);

}  // namespace topowatch
