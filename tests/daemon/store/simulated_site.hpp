#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/sinks/delivery/follower.hpp"
#include "daemon/sinks/notify/notifier.hpp"
#include "daemon/site/reconciler.hpp"

// A daemon without threads, cameras or a network, for tests on the simulated clock. The store, the
// reconciler, the follower and the sink for people are the real ones.

namespace topowatch::simulated {

struct Phone {
  bool reachable = true;
  bool refuses = false;
  std::vector<std::vector<Notification>> messages;
};

class PhoneSink : public Notifier {
 public:
  PhoneSink(SinkContext context, Phone& phone) : Notifier(std::move(context)), phone_(phone) {}
  std::string check() override { return {}; }

 private:
  void notify(const std::vector<Notification>& alike, const std::stop_token& /*stop*/) override {
    if (!phone_.reachable) throw std::runtime_error("no answer");
    if (phone_.refuses) throw Refused("no");
    phone_.messages.push_back(alike);
  }

  Phone& phone_;
};

// The phone's sink, following a store.
class PhoneLine {
 public:
  PhoneLine(Store& store, Phone& phone, std::function<std::set<std::string>()> running,
            const AlertFilter& filter = {}) {
    const auto sources = [running = std::move(running)] {
      SourceStates states;
      for (const std::string& name : running()) states.running[name] = {"watching"};
      return states;
    };
    const std::optional<SavedNumbers> note = store.note("sinks/phone");
    FollowerOptions options{
        .note = "sinks/phone",
        .start = note ? read_position(*note, store.log()) : SinkPosition{store.log().end()},
        .filter = filter,
        .threaded = false};
    options.filter.ends_pass = true;
    const SinkContext context{
        .name = "phone", .store = &store, .filter = filter, .sources = sources};
    follower.emplace(store, options, std::make_unique<PhoneSink>(context, phone));
  }

  void work() {
    try {
      while (follower->step({}) == 0) {
      }
    } catch (const std::runtime_error& failure) {
      if (failure.what() != std::string_view("no answer")) throw;
    }
  }

  std::optional<Follower> follower;
};

struct Camera {
  bool down = false;
  std::set<ChangeKind> faults;
};

// What a detector saves.
struct Baseline {
  std::vector<OpenChange> open;
  std::map<ChangeKind, std::string> lessons;  // faults that count as normal while they last
};

// Tells of a camera's faults as a monitor does. A change that it finds again gets another key.
class Monitor {
 public:
  Monitor(Store& store, AlertWriter& writer, const Assignment& assignment, Baseline saved)
      : baseline(std::move(saved)),
        options_(assignment.options),
        reconciler_(store, writer, assignment) {}

  void look(const Camera& camera, double seconds) {
    if (std::exchange(lost_, camera.down) != camera.down) {
      send(camera.down ? Event::What(SourceLost{"no answer"}) : Event::What(SourceRestored{}));
    }
    status_.state = camera.down ? SourceState::lost : SourceState::watching;
    if (!camera.down) judge(camera, seconds);
    after_gap_ = camera.down;
    status_.open = unmuted();
    for (const MissedLesson& missed : reconciler_.reconcile(status_)) accept(missed.lesson);
  }

  void accept(const std::string& lesson) {
    while (!baseline.open.empty()) {
      baseline.lessons[baseline.open.front().kind] = lesson;
      end(baseline.open.front());
    }
  }

  Baseline baseline;

 private:
  void judge(const Camera& camera, double seconds) {
    status_.live = true;
    status_.stream_seconds += seconds;
    status_.frames_analysed += 4;
    std::erase_if(baseline.lessons, [&](auto& one) { return !camera.faults.contains(one.first); });
    for (const OpenChange& change : std::vector(baseline.open)) {
      if (!camera.faults.contains(change.kind)) end(change);
    }
    for (const ChangeKind kind : camera.faults) {
      const bool known = std::ranges::count(baseline.open, kind, &OpenChange::kind) > 0;
      if (known || baseline.lessons.contains(kind)) continue;
      const std::vector<Zone>& zones = options_.detector.zones;
      for (const Zone& zone : zones.empty() ? std::vector<Zone>(1) : zones) {
        baseline.open.push_back({new_key(), kind, zone.name, "It is wrong."});
        Change change = change_of(baseline.open.back());
        change.opens = true;
        publish(change, unmuted());
      }
    }
  }

  void end(OpenChange ended) {
    std::erase(baseline.open, ended);
    Change change = change_of(ended);
    change.ends = std::exchange(change.key, new_key());
    std::vector<OpenChange> open = unmuted();
    open.insert(open.begin(), std::move(ended));
    publish(change, open);
  }

  [[nodiscard]] Change change_of(const OpenChange& open) const {
    return {.frame = status_.frames_analysed,
            .detected_frame = status_.frames_analysed,
            .seconds = status_.stream_seconds,
            .detected_seconds = status_.stream_seconds,
            .kind = open.kind,
            .zone = open.zone,
            .summary = open.summary,
            .during_gap = after_gap_,
            .key = open.key};
  }

  [[nodiscard]] bool is_muted(ChangeKind kind) const {
    return std::ranges::count(options_.detector.mute, kind) > 0;
  }

  [[nodiscard]] std::vector<OpenChange> unmuted() const {
    std::vector<OpenChange> open = baseline.open;
    std::erase_if(open, [&](const OpenChange& change) { return is_muted(change.kind); });
    return open;
  }

  void publish(const Change& change, const std::vector<OpenChange>& open) {
    if (!is_muted(change.kind)) send(SceneChanged{.change = change, .open = open});
  }
  void send(Event::What what) {
    reconciler_.take({options_.name, wall_time(), std::move(what), true});
  }
  static std::string new_key() {
    static int keys = 0;
    return std::to_string(++keys);
  }

  const MonitorOptions options_;
  Reconciler reconciler_;
  MonitorStatus status_;
  bool lost_ = false, after_gap_ = true;
};

}  // namespace topowatch::simulated
