#include "daemon/site/reconciler.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

namespace topowatch {
namespace {

// A detector gets twice a change's hold to find it again, or to find it gone. Where no hold is
// configured, these estimate the detector's own.
constexpr double kUsualViewHold = 5, kUsualObjectHold = 75;
// It also gets this many frames, since stream time alone can pass in an outage or between two
// frames of a slow source.
constexpr std::int64_t kFramesToDecide = 4;
constexpr double kFirstSeconds = 2;
constexpr std::uint64_t kMostAliases = 64;

// Whether this run saw the view before the change, which then cannot be one that an earlier run
// logged. Objects and drifts are dated too loosely to tell.
bool began_in_sight(const Change& change) {
  return !change.during_gap && change.seconds > kFirstSeconds && change.shape == Shape::step &&
         change.kind != ChangeKind::object;
}

}  // namespace

Reconciler::Reconciler(Store& store, AlertWriter& writer, Assignment assignment)
    : store_(store), writer_(writer), assignment_(std::move(assignment)) {}

void Reconciler::take(const Event& event) {
  const auto* changed = std::get_if<SceneChanged>(&event.what);
  changed ? take_change(event, *changed) : take_health(event);
}

void Reconciler::take_health(const Event& event) {
  const std::optional<Incident> open = open_outage();
  const AlertOptions options{.id = alert_id(event, name_)};
  if (const auto* restored = std::get_if<SourceRestored>(&event.what)) {
    outage_.reset();
    if (!open) return;
    const double length = Seconds(event.time - open->start.began()).count() - restored->up_seconds;
    const SourceRestored whole{std::max(length, 0.0), restored->up_seconds};
    return log({name_, event.time, whole, true}, options);
  }
  outage_ = event;
  const Alert news = read_alert(alert_line(event, options)).value_or(Alert{});
  if (!open || open->active.back().condition() != news.condition()) return log(event, options);
  spdlog::warn("{}: still down since alert {}: {}", name_, open->start.id, news.summary);
}

void Reconciler::take_change(const Event& event, const SceneChanged& changed) {
  const Change& change = changed.change;
  recorded_ = !event.live;
  AlertOptions options{.id = change_id(origin(), change.key), .origin = origin()};
  if (recorded_ && writer_.was_reported(event, options)) return;
  bool news = true;
  if (!change.ends.empty()) {
    const Pairs pairs = pair_up(changed.open);
    news = pairs.contains(change.ends);
    options.ends = news ? pairs.at(change.ends).id : id_of(change.ends);
    // What release 0.1.0 reported of a recording is not known to be open.
    news |= recorded_ && !store_.find(options.ends, name_).value_or(Alert{}).opens;
  } else if (event.live) {
    news = is_news(changed, options.id);
  }
  const auto earlier =
      change.opens ? take_awaited(name_of(change.kind), change.zone) : std::nullopt;
  if (earlier && earlier->pictures.contains("before"))
    options.pictures["before"] = earlier->pictures.at("before");
  if (news) log(event, options);
  if (recorded_) store_.set_reported(name_, options.id);
}

// A change is found again if the last run ended between logging it and saving the baseline.
bool Reconciler::is_news(const SceneChanged& changed, const std::string& id) {
  const Change& change = changed.change;
  const Pairs pairs = pair_up(changed.open);
  std::string known;
  if (const auto pair = pairs.find(change.key); pair != pairs.end()) {
    known = pair->second.id;
    if (known != id && began_in_sight(change)) {
      close(pair->second, {"unseen", "It ended while the source was not watched."});
      return true;
    }
  } else if (change.opens ? !lesson_that_settled(id).empty() : !!store_.find(id, name_)) {
    known = id;
  }
  if (!known.empty()) announce_as_known(name_, change, known);
  return known.empty();
}

std::vector<MissedLesson> Reconciler::reconcile(const MonitorStatus& status) {
  if (!store_.current()) return {};
  earlier_differences_ = std::exchange(differences_, {});
  if (!std::exchange(settings_applied_, true)) close_unwatched();
  reconcile_outage(status);
  if (status.frames_analysed == 0) return {};
  recorded_ = !status.live;
  const Pairs pairs = pair_up(status.open);
  close_unseen(status, pairs);
  std::vector<MissedLesson> missed;
  for (const OpenChange& change : status.open) {
    std::string lesson = lesson_that_settled(id_of(change.key));
    if (!lesson.empty()) {
      missed.push_back({std::move(lesson), change.key});
    } else if (!pairs.contains(change.key) && status.state != SourceState::ended) {
      reopen(status, change);
    }
  }
  return missed;
}

void Reconciler::reconcile_outage(const MonitorStatus& status) {
  const std::optional<Incident> open = open_outage();
  if (outage_ && !open) return take_health({name_, wall_time(), outage_->what, true});
  if (outage_ || !open || status.frames_analysed == 0) return;
  // A folder is read from its start, and its old pictures prove nothing.
  if (status.taken && *status.taken <= open->start.began()) return;
  // Detecting again that a picture is frozen takes time, so wait before ending the outage.
  const bool frozen = open->active.back().type == kSourceFrozen;
  const double proof = 1 + (frozen ? 2 * assignment_.options.frozen_seconds : 0);
  const double up = status.stream_seconds - since_when("outage", status).seconds;
  if (up >= proof || status.taken || status.state == SourceState::ended) {
    const double seconds = std::min(up, Seconds(wall_time() - started_).count());
    take_health({name_, wall_time(), SourceRestored{.up_seconds = seconds}, true});
  }
}

void Reconciler::close_unwatched() {
  for (const Alert& alert : active_changes()) {
    if (const auto why = why_unwatched(alert)) close(alert, *why);
  }
}

void Reconciler::close_unseen(const MonitorStatus& status, const Pairs& pairs) {
  for (const Alert& alert : active_changes()) {
    const auto is_it = [&](const auto& pair) { return pair.second.id == alert.id; };
    if (std::ranges::any_of(pairs, is_it)) continue;
    if (!has_lasted(alert.id, status, seconds_to_decide(alert.kind))) continue;
    close(alert, {"unseen",
                  "It is no longer seen: it ended while the source was not watched, or the scene "
                  "was learnt afresh."});
  }
}

// Logs a change that the monitor has open and the store has not, as after a kind is unmuted or the
// source is renamed.
void Reconciler::reopen(const MonitorStatus& status, const OpenChange& change) {
  const std::string& former = assignment_.former_name;
  std::optional<Alert> earlier = store_.find(id_of(change.key), name_);
  const bool renamed = !earlier && !former.empty();
  if (renamed) earlier = store_.find(change_id(former, change.key), former);
  Alert again = earlier.value_or(Alert{.kind = std::string(name_of(change.kind))});
  again.source = name_;
  again.summary = change.summary;
  // Without zones the whole view is watched, and a fault of the view is still one.
  const bool whole = assignment_.options.detector.zones.empty() && again.kind != "object";
  again.zone = whole ? "" : change.zone;
  if (why_unwatched(again)) return;
  const bool logged = whole && std::ranges::count(active_changes(), again.kind, &Alert::kind) > 0;
  if (logged && !change.zone.empty()) return;
  const bool at_once = (renamed && earlier) || take_awaited(again.kind, again.zone);
  if (!at_once && !has_lasted(change.key, status, seconds_to_decide(again.kind))) return;
  Event event = event_like(again);
  auto& changed = std::get<SceneChanged>(event.what);
  changed.change.opens = true;
  changed.change.key = change.key;
  if (renamed && earlier) changed.taken = earlier->changed_at;
  log(event, {.id = change_id(name_, change.key), .pictures = again.pictures});
}

Reconciler::Progress Reconciler::since_when(const std::string& difference,
                                            const MonitorStatus& status) {
  earlier_differences_.emplace(difference, Progress{status.stream_seconds, status.frames_analysed});
  return differences_[difference] = earlier_differences_[difference];
}

bool Reconciler::has_lasted(const std::string& difference, const MonitorStatus& status,
                            double seconds) {
  if (status.state == SourceState::ended) return true;
  // Only current pictures count. A recording has none, and a folder only once it has caught up.
  const bool present = status.live || (status.taken >= started_ && status.queued_seconds == 0);
  if (!present || status.state != SourceState::watching) return false;
  const Progress since = since_when(difference, status);
  return status.stream_seconds - since.seconds >= seconds &&
         status.frames_analysed - since.frames >= kFramesToDecide;
}

const std::string& Reconciler::origin() {
  if (recorded_ && !recording_origin_) {
    recording_origin_ = recording_origin(assignment_.options.source.url) +
                        (assignment_.shares_recording ? name_ : "");
  }
  return recorded_ ? *recording_origin_ : name_;
}

std::string Reconciler::id_of(const std::string& key) {
  const auto alias = aliases_.lower_bound(key + '\n');
  if (alias != aliases_.end() && alias->first.starts_with(key + '\n'))
    return alias->first.substr(key.size() + 1);
  return writer_.logged_id(change_id(origin(), key));
}

void Reconciler::set_id_of(const std::string& key, const std::string& id) {
  if (id_of(key) == id) return;
  aliases_.erase(key + '\n' + id_of(key));
  std::erase_if(aliases_, [](const auto& alias) { return alias.second >= kMostAliases; });
  for (auto& alias : aliases_) ++alias.second;
  aliases_[key + '\n' + id] = 1;
  store_.set_note("aliases/" + name_, aliases_);
}

std::optional<Incident> Reconciler::open_outage() {
  for (Incident& incident : store_.open(name_)) {
    if (incident.start.is_health()) return std::move(incident);
  }
  return std::nullopt;
}

std::vector<Alert> Reconciler::active_changes() {
  std::vector<Alert> alerts;
  for (const Incident& incident : store_.open(name_)) {
    if (incident.start.is_health()) continue;
    alerts.insert(alerts.end(), incident.active.begin(), incident.active.end());
  }
  return alerts;
}

// By id, and then by kind and place: a change that is found again may get another key.
Reconciler::Pairs Reconciler::pair_up(const std::vector<OpenChange>& open) {
  std::vector<Alert> unpaired = active_changes();
  Pairs pairs;
  for (const bool by_id : {true, false}) {
    for (const OpenChange& change : open) {
      const std::string id = id_of(change.key);
      const auto alert = std::ranges::find_if(unpaired, [&](const Alert& one) {
        if (by_id) return one.id == id;
        return one.kind == name_of(change.kind) && (one.zone == change.zone || one.zone.empty());
      });
      if (alert == unpaired.end() || pairs.contains(change.key)) continue;
      set_id_of(change.key, alert->id);
      pairs[change.key] = std::move(*alert);
      unpaired.erase(alert);
    }
  }
  return pairs;
}

std::optional<Closing> Reconciler::why_unwatched(const Alert& alert) const {
  const DetectorOptions& detector = assignment_.options.detector;
  for (const ChangeKind kind : detector.mute) {
    if (name_of(kind) == alert.kind) return {{"muted", "Changes of this kind are now muted."}};
  }
  if (!alert.zone.empty() && std::ranges::count(detector.zones, alert.zone, &Zone::name) == 0)
    return {{"zone_removed", "The zone was removed."}};
  if (hides(detector.ignore, alert.region)) return {{"masked", "A mask now hides the place."}};
  return std::nullopt;
}

double Reconciler::seconds_to_decide(std::string_view kind) const {
  const double usual = kind == "object" ? kUsualObjectHold : kUsualViewHold;
  return kFirstSeconds + 2 * assignment_.options.detector.hold_seconds.value_or(usual);
}

// The lesson from before this run that ended the change `id`, if any. Later ones have reached the
// detector, or are on their way.
std::string Reconciler::lesson_that_settled(const std::string& id) const {
  const auto history = store_.actions().of(name_);
  for (const Action& action : history->actions) {
    const bool holds = action.learnt && !action.undone && action.time < started_;
    if (holds && std::ranges::count(action.settled, id) > 0) return action.id;
  }
  return {};
}

void Reconciler::await_again(const Action& undone) {
  awaited_.clear();
  awaited_until_ = deadline_in(seconds_to_decide("object"));
  for (const std::string& id : undone.settled) {
    if (auto alert = store_.find(id)) awaited_.push_back(std::move(*alert));
  }
}

std::optional<Alert> Reconciler::take_awaited(std::string_view kind, const std::string& zone) {
  const auto found = std::ranges::find_if(
      awaited_, [&](const Alert& alert) { return alert.kind == kind && alert.zone == zone; });
  if (found == awaited_.end() || Clock::now() > awaited_until_) return std::nullopt;
  Alert alert = std::move(*found);
  awaited_.erase(found);
  return alert;
}

void Reconciler::log(const Event& event, AlertOptions options) {
  const std::string id = writer_.write(event, std::move(options), assignment_.annotate);
  const auto* changed = std::get_if<SceneChanged>(&event.what);
  if (changed && changed->change.opens) set_id_of(changed->change.key, id);
  ++alerts_;
}

void Reconciler::close(const Alert& active, const Closing& why) {
  writer_.close(active, why, assignment_.annotate);
  ++alerts_;
}

}  // namespace topowatch
