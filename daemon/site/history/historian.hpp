#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "config/config.hpp"
#include "daemon/logging.hpp"
#include "daemon/site/history/camera_history.hpp"
#include "daemon/site/history/state_journal.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

// Inspects each camera's latest picture now and then, and keeps the history, on a thread of its
// own. A worker of a cluster does so for the other workers' cameras too. Safe from any thread.
class Historian {
 public:
  // What it knows of a source.
  struct Details {
    std::string site;
    std::optional<Inspection> inspection;  // of the last few pictures
    std::string_view reference;            // "configured", "pinned" or empty
  };

  Historian(const Config& config, Site& site);

  // Returns `config` with each pinned picture set as its source's reference.
  [[nodiscard]] Config configure(Config config);
  // Whether a picture was pinned or unpinned since the last call, so that configure() is due.
  bool take_pins() { return pins_changed_.exchange(false); }
  // Makes the latest picture the reference, or removes that one. Throws ActionRefused.
  void pin(const std::string& source, bool pinned);

  [[nodiscard]] Details details_of(const std::string& source) const;
  [[nodiscard]] Roster roster() const { return roster_.copy(); }
  [[nodiscard]] const StatePlace& place() const { return place_; }

 private:
  struct Camera {
    Details details;
    ReferencePicture reference;
    std::vector<Inspection> latest;
    Clock::time_point due;
    std::size_t open = 0;  // changes, at the last inspection
    std::string hour;      // the last that was kept
  };

  void run(const std::stop_token& stop);
  void note_states(const std::vector<SourceReport>& sources);
  void inspect(const SourceReport& source);
  void prune_when_due();
  [[nodiscard]] bool is_due(const SourceReport& source) const;
  [[nodiscard]] std::filesystem::path pinned_path(const std::string& source) const;

  const StatePlace place_;
  Site& site_;
  StateJournal journal_;
  FailureReporter keeping_{"keeping the history", "reports will count this time as unwatched"};
  FailureReporter inspecting_{"keeping a camera's quality", "its history will have a gap"};
  Clock::time_point prune_at_ = deadline_in(60);
  std::atomic<bool> pins_changed_ = false;

  std::mutex pinning_;
  Guarded<Roster> roster_;
  Guarded<Retention> retention_;
  Guarded<std::map<std::string, Camera>> cameras_;

  std::jthread thread_;
};

}  // namespace topowatch
