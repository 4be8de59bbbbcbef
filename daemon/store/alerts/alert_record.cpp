#include "daemon/store/alerts/alert_record.hpp"

#include <fcntl.h>
#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <filesystem>

#include "base/encoding.hpp"
#include "base/file.hpp"
#include "base/secrets.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"

namespace topowatch {
namespace {

struct Account {
  std::string summary;  // in one sentence
  double delay = 0;     // seconds from what happened to its event
};

// Each adds the fields of its type of event.
Account add_details(Json& record, const SceneChanged& what) {
  const Change& change = what.change;
  record["frame"] = change.frame;
  record["detected_frame"] = change.detected_frame;
  add_dating(record, change);
  record["detected_seconds"] = to_decimals(change.detected_seconds, 3);
  record["evidence"] = to_decimals(change.evidence, 3);
  record["test"] = change.test;
  record["kind"] = name_of(change.kind);
  record["region"] = {{"x", to_decimals(change.region.x, 4)},
                      {"y", to_decimals(change.region.y, 4)},
                      {"width", to_decimals(change.region.width, 4)},
                      {"height", to_decimals(change.region.height, 4)},
                      {"area", to_decimals(change.region.area, 4)}};
  record["zone"] = or_null(change.zone);
  record["during_gap"] = change.during_gap;
  record["shape"] = name_of(change.shape);
  record["opens"] = change.opens;
  record["routine"] = change.routine;
  record["unconfirmed"] = change.unconfirmed;
  if (!what.file.empty())
    record.update({{"file", what.file}, {"file_seconds", to_decimals(what.file_seconds, 3)}});
  return {change.summary, change.detected_seconds - change.seconds};
}

Account add_details(Json& record, const SourceLost& what) {
  record["reason"] = scrub(what.reason);
  if (what.flapping) record["flapping"] = true;
  return {"The source was lost: " + scrub(what.reason), what.silent_seconds};
}

Account add_details(Json& record, const SourceRestored& what) {
  record["outage_seconds"] = to_decimals(what.outage_seconds, 3);
  return {fmt::format("The source is back after {:.0f} s.", what.outage_seconds), what.up_seconds};
}

Account add_details(Json& record, const SourceFrozen& what) {
  record["still_seconds"] = to_decimals(what.still_seconds, 3);
  return {fmt::format("The picture has not changed at all for {:.0f} s.", what.still_seconds),
          what.still_seconds};
}

}  // namespace

std::string recording_origin(const std::string& input) {
  namespace fs = std::filesystem;
  constexpr std::size_t kFingerprintBytes = 256 << 10;
  std::error_code unreadable;
  const fs::path path = fs::canonical(input, unreadable);
  if (unreadable) return scrub(input);
  fs::path first = path;
  for (const fs::directory_entry& entry : fs::directory_iterator(path, unreadable)) {
    const bool shown = !entry.path().filename().string().starts_with('.');
    if (shown && entry.is_regular_file(unreadable) && (first == path || entry.path() < first)) {
      first = entry.path();
    }
  }
  try {
    if (!fs::is_regular_file(first)) return path.string();  // a pipe can be read only once
    return path.string() + '\n' + short_digest(File(first, O_RDONLY).read(0, kFingerprintBytes));
  } catch (const std::system_error&) {
    return path.string();
  }
}

std::string change_id(const std::string& origin, const std::string& key) {
  return short_digest(origin + '\n' + key);
}

std::string alert_id(const Event& event, const std::string& origin) {
  if (const auto* changed = std::get_if<SceneChanged>(&event.what)) {
    return change_id(origin, changed->change.key);
  }
  return short_digest(fmt::format("{}\n{} {}\n", event.source, event.what.index(),
                                  event.time.time_since_epoch().count()));
}

Json alert_record(const Event& event, const AlertOptions& options) {
  Json record = record_head(options.id, kAlertTypes[event.what.index()], event.source, event.time);
  const Account account =
      std::visit([&](const auto& what) { return add_details(record, what); }, event.what);
  const auto* changed = std::get_if<SceneChanged>(&event.what);
  const Seconds delay(std::max(0.0, account.delay));
  if (changed && changed->taken) {
    record["changed_at"] = format_timestamp(*changed->taken);
  } else if (event.live) {
    record["changed_at"] =
        format_timestamp(event.time - std::chrono::round<std::chrono::milliseconds>(delay));
  }
  if (changed && !changed->change.ends.empty())
    record["ends"] = change_id(options.origin, changed->change.ends);
  if (changed && !options.ends.empty()) record["ends"] = options.ends;
  if (!options.closed.empty()) record["closed"] = options.closed;
  record["summary"] = options.closed.empty() ? account.summary : options.summary;
  for (const char* role : {"before", "after", "marked"}) {
    if (options.pictures.contains(role)) record["pictures"][role] = options.pictures.at(role);
  }
  if (!options.clip.empty()) record["clip"] = options.clip;
  if (const std::string& url = options.public_url; !url.empty()) {
    record["link"] = url.substr(0, url.find_last_not_of('/') + 1) + "/#/alerts/" + options.id;
  }
  return record;
}

std::string alert_line(const Event& event, const AlertOptions& options) {
  return json_line(alert_record(event, options));
}

}  // namespace topowatch
