#include "daemon/site/history/historian.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/file.hpp"
#include "base/timestamp.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

// A finding must show in most of this many pictures. While they disagree, they are taken more
// often.
constexpr std::size_t kInspectionsKept = 3;
constexpr double kUnsureSeconds = 3, kSureSeconds = 120, kRemoteSeconds = 1800;
constexpr double kInspectingShare = 0.1;  // of one core, at most

Presence presence_of(const SourceReport& source) {
  switch (source.status.state) {
    case SourceState::learning:
    case SourceState::watching:
      return Presence::watched;
    case SourceState::connecting:
      return source.remote && !source.worker ? Presence::absent : Presence::connecting;
    case SourceState::ended:
      return Presence::absent;
    default:
      return Presence::lost;
  }
}

}  // namespace

Historian::Historian(const Config& config, Site& site)
    : place_{config.state_dir, config.cluster.has_value()},
      site_(site),
      journal_(history_folder(config.state_dir)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

std::filesystem::path Historian::pinned_path(const std::string& source) const {
  return place_.state_dir / "references" / (safe_file_name(source) + ".jpg");
}

Config Historian::configure(Config config) {
  std::map<std::string, Camera> cameras;
  for (const RosterEntry& source : config.roster) cameras[source.name].details.site = source.site;
  for (MonitorOptions& source : config.sources) {
    if (source.detector.profile != Profile::camera) continue;
    Camera& camera = cameras[source.name];
    ReferencePicture& reference = source.detector.reference;
    if (reference.picture) camera.details.reference = "configured";
    try {
      const auto pinned = reference.picture || place_.clustered
                              ? std::nullopt
                              : read_if_present(pinned_path(source.name));
      if (pinned) {
        reference.picture = std::make_shared<const Picture>(decode_jpeg(*pinned));
        camera.details.reference = "pinned";
      }
    } catch (const std::runtime_error& error) {
      spdlog::error("{}: {}; pin the view again", pinned_path(source.name).string(), error.what());
    }
    camera.reference = reference;
  }
  roster_.set(config.roster);
  retention_.set(config.retention.history);
  const auto known = cameras_.lock();
  for (auto& [name, camera] : cameras) {
    const auto old = known->find(name);
    if (old == known->end() || old->second.reference != camera.reference) continue;
    camera.details.inspection = old->second.details.inspection;
    old->second.details = camera.details;
    camera = std::move(old->second);
  }
  *known = std::move(cameras);
  return config;
}

void Historian::pin(const std::string& source, bool pinned) {
  const auto refuse = [](const char* why) { throw ActionRefused(ActionRefused::kImpossible, why); };
  if (std::ranges::count(roster(), source, &RosterEntry::name) == 0)
    throw ActionRefused(ActionRefused::kUnknown, "there is no source of that name");
  if (place_.clustered) refuse("a cluster's workers share only a 'reference' in the configuration");
  if (details_of(source).reference == "configured")
    refuse("its reference is in the configuration; change or remove 'reference' there");
  const std::optional<std::string> jpeg = site_.latest_jpeg(source);
  if (pinned && !jpeg) refuse("the source has given no picture yet");
  if (pinned && std::ranges::any_of(inspect_picture(decode_jpeg(*jpeg)).flaws, [](Flaw flaw) {
        return flaw == Flaw::dark || flaw == Flaw::featureless;
      }))
    refuse("the picture shows too little to be a reference; pin it in a good light");
  try {
    const std::lock_guard one_writer(pinning_);
    if (pinned) write_atomically(pinned_path(source), *jpeg);
    if (!pinned) std::filesystem::remove(pinned_path(source));
  } catch (const std::system_error& error) {
    throw ActionRefused(ActionRefused::kUnavailable, error.what());
  }
  spdlog::info("{}: its reference picture was {}", source, pinned ? "pinned" : "removed");
  pins_changed_ = true;
}

Historian::Details Historian::details_of(const std::string& source) const {
  const auto known = cameras_.lock();
  return known->contains(source) ? known->at(source).details : Details{};
}

// Asking a cluster for its sources costs a message to each worker.
void Historian::run(const std::stop_token& stop) {
  const double round = place_.clustered ? 10 : 1;
  for (Seconds pause(0.3); pause_for(pause, stop); pause = Seconds(round)) {
    std::vector<SourceReport> sources;
    keeping_.attempt([&] { note_states(sources = site_.sources()); });
    const Clock::time_point deadline = deadline_in(kInspectingShare * round);
    for (const SourceReport& source : sources) {
      if (Clock::now() > deadline || stop.stop_requested()) break;
      if (is_due(source)) inspecting_.attempt([&] { inspect(source); });
    }
    prune_when_due();
  }
}

void Historian::note_states(const std::vector<SourceReport>& sources) {
  std::map<std::string, Presence> states;
  for (const SourceReport& source : sources) states[source.name] = presence_of(source);
  journal_.note(states, wall_time());
}

bool Historian::is_due(const SourceReport& source) const {
  const auto known = cameras_.lock();
  const auto camera = known->find(source.name);
  if (camera == known->end() || source.profile != Profile::camera) return false;
  if (source.status.state == SourceState::ended) return camera->second.hour.empty();
  return presence_of(source) == Presence::watched &&
         (Clock::now() >= camera->second.due || source.open.size() != camera->second.open);
}

void Historian::inspect(const SourceReport& source) {
  auto before = cameras_.lock();
  if (!before->contains(source.name)) return;
  Camera& asked = before->at(source.name);
  const ReferencePicture reference = asked.reference;
  asked.due = deadline_in(kUnsureSeconds);
  asked.open = source.open.size();
  before.reset();
  const std::optional<std::string> jpeg = site_.latest_jpeg(source.name);
  if (!jpeg) return;
  const Masks masks = in_effect(source.masks, site_.store().actions().of(source.name)->masks());
  Inspection found = inspect_picture(decode_jpeg(*jpeg), reference, masks.ignore);
  // A picture that matches the reference nowhere may just be the camera's view at night. So it
  // counts as moved only while the detector, which knows that view, has a change open.
  if (found.other_view && source.open.empty()) std::erase(found.flaws, Flaw::moved);
  const WallTime now = wall_time();

  auto after = cameras_.lock();
  if (!after->contains(source.name) || after->at(source.name).reference != reference) return;
  Camera& camera = after->at(source.name);
  if (camera.latest.size() == kInspectionsKept) camera.latest.erase(camera.latest.begin());
  camera.latest.push_back(found);
  const Inspection typical = camera.details.inspection.emplace(typical_of(camera.latest));
  if (camera.latest.size() == kInspectionsKept && found.flaws == typical.flaws)
    camera.due = deadline_in(source.remote ? kRemoteSeconds : kSureSeconds);
  const std::string hour = format_timestamp(now).substr(0, 13);
  const std::string last_hour = std::exchange(camera.hour, hour);
  after.reset();
  if (last_hour == hour || !has_room(place_.state_dir)) return;
  const CameraHistory history(place_.state_dir, source.name);
  history.add_hour(now, typical, *jpeg);
  if (last_hour.empty()) history.set_reference(reference);
}

void Historian::prune_when_due() {
  if (Clock::now() < prune_at_) return;
  prune_at_ = deadline_in(6 * 3600);
  inspecting_.attempt(
      [&] { prune_history(place_.state_dir, retention_.copy(), site_.store().retention_time()); });
}

}  // namespace topowatch
