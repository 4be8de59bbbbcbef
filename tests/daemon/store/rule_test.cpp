// For every fault: it is logged once, it ends once, the phone hears of both, and the phone and the
// store agree on what is open. The page, the metrics and MQTT show what the store says.

#include <doctest/doctest.h>

#include <array>
#include <random>

#include "base/file.hpp"
#include "daemon/site/site.hpp"
#include "daemon/site/source_names.hpp"
#include "tests/daemon/full_disk.hpp"
#include "tests/daemon/store/simulated_site.hpp"
#include "tests/scratch_folder.hpp"

namespace topowatch::simulated {
namespace {

// Sanitizers make each sequence several times as slow.
#ifdef TOPOWATCH_SANITIZED
constexpr unsigned kSequences = 100;
#else
constexpr unsigned kSequences = 1000;
#endif
constexpr double kTickSeconds = 4;
constexpr std::array kFaultKinds{ChangeKind::covered, ChangeKind::moved};

using Faults = std::multiset<std::string>;  // kinds, and "outage"

std::string fault_in(const Alert& alert) { return alert.is_health() ? "outage" : alert.kind; }

struct StateFolder {
  explicit StateFolder(const StoreOptions& options) : own(options) {}
  Store own;
};

// One process, whose source is simulated.
struct Worker : StateFolder, Site {
  Worker(const std::filesystem::path& folder, bool clustered, Phone& phone)
      : StateFolder({.state_dir = folder, .clustered = clustered}),
        Site({.state_dir = folder, .threads = 1}, own),
        line(own, phone, [this] { return monitor ? std::set{name} : std::set<std::string>(); }) {}

  [[nodiscard]] std::vector<SourceReport> sources() const override {
    return {{.name = name, .status = {.state = SourceState::watching}}};
  }
  LessonResult teach(const Action& action) override {
    if (!action.undone) monitor->accept(action.id);
    std::erase_if(monitor->baseline.lessons,
                  [&](auto& lesson) { return action.undone && lesson.second == action.id; });
    return LessonResult::done;
  }

  std::string name;
  std::optional<Monitor> monitor;
  PhoneLine line;
};

class Sequence {
 public:
  explicit Sequence(unsigned seed) : random_(seed), clustered_(seed % 3 == 0) {
    source_.detector.hold_seconds = 1;
    if (seed % 2 == 0) source_.detector.zones = {{"left"}, {"right"}};
    for (std::size_t i = 0; i < (clustered_ ? 2 : 1); ++i) start_worker(i);
    start_source();
    tick();
  }

  // Gives the number of faults that it went through.
  std::size_t run(int steps) {
    for (int step = 0; step < steps; ++step) {
      take_step();
      settle();
      check();
    }
    camera_ = {};
    phone_.reachable = true;
    settle();
    check();
    check_log();
    return happened_.size();
  }

 private:
  bool chance(unsigned one_in) { return random_() % one_in == 0; }
  Worker& holder() { return *workers_[holder_]; }
  std::filesystem::path folder_of(std::size_t worker) {
    return folder_.path / std::to_string(worker);
  }

  void start_worker(std::size_t worker) {
    workers_[worker].emplace(folder_of(worker), clustered_, phone_);
    mirrored_[worker] = 0;
    exchange_alerts();
  }

  void start_source() {
    SimulatedClock::advance(Seconds(1));
    Worker& worker = holder();
    const SourceNames names(worker.own, {.sources = {source_}, .roster = {{source_.name}}});
    for (const Incident& incident : worker.own.open()) {
      const std::string& source = incident.start.source;
      if (const auto why = names.why_gone(source)) worker.writer().close_all(source, *why);
    }
    names.carry_over_actions(worker);
    worker.name = source_.name;
    worker.monitor.emplace(
        worker.own, worker.writer(),
        Assignment{.options = source_, .former_name = names.former_name(source_.name)}, saved_);
  }

  // What the forwarder, the stream, the mirror and the bucket of actions do.
  void exchange_alerts() {
    for (std::size_t i = 0; clustered_ && i < 2; ++i) {
      if (!workers_[i]) continue;
      Store& store = workers_[i]->own;
      forwarded_[i] = store.log().visit(forwarded_[i], [&](auto& one) { stream_.push_back(one); });
    }
    for (std::size_t i = 0; clustered_ && i < 2; ++i) {
      if (!workers_[i]) continue;
      Store& store = workers_[i]->own;
      while (mirrored_[i] < stream_.size()) store.copy_from_stream(stream_[mirrored_[i]++]);
      store.set_unmirrored_from(forwarded_[i]);
      store.set_current(true);
    }
  }

  void tick() {
    SimulatedClock::advance(Seconds(kTickSeconds));
    holder().monitor->look(camera_, kTickSeconds);
    if (holder().own.log().unwritten() == 0) saved_ = holder().monitor->baseline;
    for (auto& worker : workers_) {
      if (worker) worker->line.work();
    }
    if (holder().own.log().unwritten() == 0) exchange_alerts();
  }

  void settle() {
    follow_model();
    for (int i = 0; i < 6; ++i) tick();
  }

  void change_camera() {
    if (chance(3)) {
      camera_.down = !camera_.down;
    } else if (const ChangeKind kind = kFaultKinds[random_() % 2]; !camera_.faults.erase(kind)) {
      camera_.faults.insert(kind);
    }
  }

  // It strikes before the alert, before its baseline is saved, or before the phone has heard.
  void kill() {
    if (!chance(3)) holder().monitor->look(camera_, kTickSeconds);
    if (chance(2)) saved_ = holder().monitor->baseline;
    exchange_alerts();
    const std::size_t killed = holder_;
    const auto actions = holder().own.actions().of(source_.name);
    workers_[killed].reset();
    if (clustered_ && !chance(4)) holder_ = 1 - holder_;
    start_worker(killed);
    holder().own.actions().adopt(*actions);
    start_source();
  }

  void reload() {
    std::vector<ChangeKind>& mute = source_.detector.mute;
    if (chance(2)) {
      mute = mute.empty() ? std::vector{ChangeKind::moved} : std::vector<ChangeKind>();
    } else if (!clustered_) {
      source_.name += "x";
      wrong_.clear();  // what is wrong is an incident of the new name
    }
    start_source();
  }

  void act() {
    if (!last_accept_.empty() && chance(2)) {
      undo(holder(), last_accept_);
      std::erase_if(accepted_, [&](const auto& entry) { return entry.second == last_accept_; });
    } else if (!camera_.down && source_.detector.mute.empty()) {
      last_accept_ = perform(holder(), {.type = ActionType::accept, .source = source_.name}).id;
      for (const ChangeKind kind : seen_) accepted_.emplace(kind, last_accept_);
      if (clustered_) saved_ = holder().monitor->baseline;  // a worker answers only after that
      if (chance(2)) kill();
    }
  }

  void damage_database() {
    if (!phone_.reachable || clustered_) return;
    const std::size_t heard = phone_.messages.size();
    workers_[0].reset();
    write_atomically(folder_of(0) / "store.db", std::string(5000, 'x'));
    start_worker(0);
    start_source();
    settle();
    REQUIRE(phone_.messages.size() == heard);
  }

  void fill_disk() {
    {
      const FullDisk full;
      change_camera();
      settle();
    }
    check();
    SimulatedClock::advance(Seconds(60));
    for (auto& worker : workers_) {
      if (worker) worker->own.maintain();
    }
  }

  void take_step() {
    const unsigned choice = random_() % 12;
    steps_ += ' ' + std::to_string(choice);
    if (choice < 7) change_camera();
    if (choice >= 3 && choice < 7) kill();
    if (choice == 7) reload();
    if (choice == 8) act();
    if (choice == 9) phone_.reachable = !phone_.reachable;
    if (choice == 10) chance(2) ? damage_database() : act();
    if (choice == 11) fill_disk();
  }

  // While a camera is down, its view is known as it was last seen.
  void follow_model() {
    if (!camera_.down) seen_ = camera_.faults;
    std::erase_if(accepted_, [&](const auto& entry) { return !seen_.contains(entry.first); });
    Faults wrong;
    if (camera_.down) wrong.insert("outage");
    for (const ChangeKind kind : seen_) {
      const std::string name(name_of(kind));
      const bool counts =
          !accepted_.contains(kind) && !std::ranges::count(source_.detector.mute, kind);
      if (counts && (!camera_.down || wrong_.contains(name))) wrong.insert(name);
    }
    std::ranges::set_difference(wrong, wrong_, std::inserter(happened_, happened_.end()));
    wrong_ = wrong;
  }

  std::string story() {
    std::string text = "steps" + steps_ + "; wrong:";
    for (const std::string& fault : wrong_) text += ' ' + fault;
    holder().own.site_log().visit(0, [&](const Alert& alert) {
      text += fmt::format("\n{:.4} {} {} {} {} {:.4} {}", alert.id, alert.source, alert.type,
                          alert.kind, alert.zone, alert.ends, alert.closed);
    });
    return text;
  }

  void check() {
    Faults open;
    std::set<std::string> ids;
    for (const Incident& incident : holder().own.open()) {
      open.insert(fault_in(incident.start));
      ids.insert(incident.start.id);
    }
    INFO(story());
    REQUIRE(open == wrong_);
    if (!phone_.reachable) return;
    std::set<std::string> believed;
    for (const std::vector<Notification>& message : phone_.messages) {
      for (const Notification& news : message) {
        if (news.alert.type == kDiskFull) continue;
        const bool fresh = news.is_good() || believed.insert(news.incident()).second;
        REQUIRE((fresh || clustered_));  // a take-over may repeat one
        if (news.is_good()) believed.erase(news.incident());
      }
    }
    REQUIRE(believed == ids);
  }

  void check_log() {
    INFO(story());
    std::multiset<std::string> ends_heard;
    for (const std::vector<Notification>& message : phone_.messages) {
      for (const Notification& news : message) {
        if (news.is_good()) ends_heard.insert(news.incident());
      }
    }
    Faults logged;
    for (const Incident& incident : holder().own.page({.incidents = true, .limit = 1000}).rows) {
      logged.insert(fault_in(incident.start));
      REQUIRE(incident.end);
      const std::size_t heard = ends_heard.count(incident.start.id);
      REQUIRE((heard == 1 || (heard > 1 && clustered_)));
    }
    REQUIRE(logged == happened_);
    const std::size_t outages = happened_.count("outage");
    const std::size_t zones = std::max<std::size_t>(source_.detector.zones.size(), 1);
    REQUIRE(holder().own.page({}).total == 2 * (outages + zones * (happened_.size() - outages)));
  }

  std::mt19937 random_;
  const bool clustered_;
  const ScratchFolder folder_{ScratchFolder::kInMemory};
  Camera camera_;
  Phone phone_;
  MonitorOptions source_{.name = "gate", .source = {.url = "rtsp://camera.invalid"}};
  Baseline saved_;
  std::array<std::optional<Worker>, 2> workers_;
  std::size_t holder_ = 0;
  std::vector<Alert> stream_;
  std::array<LogPosition, 2> forwarded_{};
  std::array<std::size_t, 2> mirrored_{};

  // The model.
  std::set<ChangeKind> seen_;
  std::map<ChangeKind, std::string> accepted_;
  std::string last_accept_, steps_;
  Faults wrong_, happened_;
};

TEST_CASE("the rule holds over 1,000 sequences of faults, actions, kills, reloads and take-overs") {
  const SimulatedClock clock;
  const QuietLog quiet;
  std::size_t faults = 0;
  for (unsigned seed = 0; seed < kSequences; ++seed) {
    CAPTURE(seed);
    faults += Sequence(seed).run(8);
  }
  CHECK(faults > kSequences);
}

}  // namespace
}  // namespace topowatch::simulated
