#include "daemon/site/alert_writer.hpp"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/encoding.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "daemon/json.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {
namespace {

constexpr int kMostWaitingClips = 128;  // each holds some megabytes of packets

void announce(const Event& event, const AlertOptions& options, const std::string& summary) {
  if (const auto* changed = std::get_if<SceneChanged>(&event.what)) {
    spdlog::info("{}: {} at frame {} ({}): {}", event.source,
                 options.ends.empty() ? "changed" : "ended", changed->change.frame,
                 name_of(changed->change.kind), summary);
  } else {
    const bool good = std::holds_alternative<SourceRestored>(event.what);
    spdlog::log(good ? spdlog::level::info : spdlog::level::warn, "{}: {}", event.source, summary);
  }
}

}  // namespace

Event event_like(const Alert& alert) {
  const WallTime now = wall_time();
  if (alert.is_health()) {
    return {alert.source, now, SourceRestored{std::max(Seconds(now - alert.began()).count(), 0.0)},
            true};
  }
  const std::int64_t frame = alert.detected_frame.value_or(0);
  Change change{.frame = frame,
                .detected_frame = frame,
                .probability = 1,
                .interval = {frame, frame},
                .posterior = {{frame, 1}},
                .evidence = 1,
                .test = "none",
                .region = alert.region,
                .zone = alert.zone,
                .summary = alert.summary};
  change.kind = enum_named<ChangeKind>(kChangeKindNames, alert.kind).value_or(change.kind);
  return {alert.source, now, SceneChanged{std::move(change)}, true};
}

void announce_as_known(const std::string& source, const Change& change, const std::string& id) {
  spdlog::info("{}: the change at frame {} was reported before, as {}", source, change.frame, id);
}

// Encoding must not take the time that other cameras' alerts need. On Linux, each thread has a
// priority of its own.
AlertWriter::AlertWriter(std::filesystem::path state_dir, Store& store)
    : state_dir_(std::move(state_dir)), store_(store) {
  constexpr int kYielding = 19;
  clip_thread_.post([] { std::ignore = nice(kYielding); });
}

void AlertWriter::write_clip(const std::string& path, std::function<std::string()> make) {
  ++waiting_clips_;
  clip_thread_.post([this, path, clip = std::move(make)] {
    if (!stopping_) saving_clips_.attempt([&] { write_atomically(state_dir_ / path, clip()); });
    --waiting_clips_;
  });
}

std::string AlertWriter::write(const Event& event, AlertOptions options, const Annotate& annotate) {
  while (event.live && store_.find(options.id, event.source)) options.id = short_digest(options.id);
  // While alerts wait for room on the disk, pictures must not take it first.
  const auto* changed = std::get_if<SceneChanged>(&event.what);
  if (changed && store_.log().unwritten() == 0) {
    saving_pictures_.attempt([&] {
      options.pictures = save_pictures(state_dir_, options.id, *changed, options.pictures);
    });
    if (changed->clip && !changed->change.routine && waiting_clips_ < kMostWaitingClips)
      options.clip = clip_path(options.id);
  }
  options.public_url = public_url_.copy();
  const std::string site = (*sites_.lock())[event.source];
  Json record = alert_record(event, options);
  if (!site.empty()) record["site"] = site;
  if (annotate) annotate(event, record);
  store_.append(json_line(record));
  announce(event, options, record.at("summary").get<std::string>());
  if (changed && !options.clip.empty()) write_clip(options.clip, changed->clip);
  return options.id;
}

// The end's id follows from the start's. So if two workers log the end, the stream keeps only one.
void AlertWriter::close(const Alert& active, const Closing& why, const Annotate& annotate) {
  const std::optional<Incident> incident = store_.incident_of(active.id, active.source);
  write(event_like(active.is_health() && incident ? incident->start : active),
        {.id = short_digest("end of " + active.id),
         .ends = active.id,
         .closed = why.reason,
         .summary = why.summary},
        annotate);
}

void AlertWriter::close_all(const std::string& source, const Closing& why,
                            const Annotate& annotate) {
  for (const Incident& incident : store_.open(source)) {
    for (const Alert& alert : incident.active) close(alert, why, annotate);
  }
}

bool AlertWriter::was_reported(const Event& event, const AlertOptions& options) {
  const Alert change = read_alert(alert_line(event, options)).value_or(Alert{});
  const std::optional<std::string> earlier = legacy_.take(change, options.origin);
  const bool known = earlier || store_.was_reported(event.source, options.id) ||
                     store_.find(options.id, event.source);
  if (!known) return false;
  store_.set_reported(event.source, options.id);
  announce_as_known(event.source, std::get<SceneChanged>(event.what).change,
                    earlier.value_or(options.id));
  return true;
}

}  // namespace topowatch
