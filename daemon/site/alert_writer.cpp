#include "daemon/site/alert_writer.hpp"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <tuple>
#include <utility>

#include "base/encoding.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"

namespace topowatch {

// Encoding must not take the time that other cameras' alerts need. On Linux, each thread has a
// priority of its own.
ClipWriter::ClipWriter() {
  constexpr int kYielding = 19;
  thread_.post([] { std::ignore = nice(kYielding); });
}

void ClipWriter::write(std::filesystem::path file, std::function<std::string()> make) {
  ++waiting_;
  thread_.post([this, path = std::move(file), clip = std::move(make)] {
    if (!stopping_) saving_.attempt([&] { write_atomically(path, clip()); });
    --waiting_;
  });
}

namespace {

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

std::string AlertWriter::write(const Event& event, AlertOptions options, const Annotate& annotate) {
  while (event.live && store_.find(options.id, event.source)) options.id = short_digest(options.id);
  // While alerts wait for room on the disk, pictures must not take it first.
  const auto* changed = std::get_if<SceneChanged>(&event.what);
  if (changed && store_.log().unwritten() == 0) {
    saving_pictures_.attempt([&] {
      options.pictures = save_pictures(state_dir_, options.id, *changed, options.pictures);
    });
    if (changed->clip && !changed->change.routine && clips_.has_room())
      options.clip = clip_path(options.id);
  }
  std::string site;
  {
    const std::lock_guard lock(mutex_);
    options.public_url = public_url_;
    site = sites_[event.source];
  }
  nlohmann::ordered_json record = alert_record(event, options);
  if (!site.empty()) record["site"] = site;
  if (annotate) annotate(event, record);
  store_.append(json_line(record));
  announce(event, options, record.at("summary").get<std::string>());
  if (changed && !options.clip.empty()) clips_.write(state_dir_ / options.clip, changed->clip);
  return options.id;
}

// The id is the same on every worker, so a site's stream takes only one of them.
void AlertWriter::close(const Alert& active, const Closing& why, const Annotate& annotate) {
  const std::optional<Incident> incident = store_.incident_of(active.id, active.source);
  write(event_like(active.is_health() && incident ? incident->start : active),
        {.id = short_digest("end of " + active.id),
         .ends = active.id,
         .closed = why.reason,
         .summary = why.summary},
        annotate);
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

void AlertWriter::set_public_url(std::string url) {
  const std::lock_guard lock(mutex_);
  public_url_ = std::move(url);
}

void AlertWriter::set_site(const std::string& source, std::string site) {
  const std::lock_guard lock(mutex_);
  sites_[source] = std::move(site);
}

}  // namespace topowatch
