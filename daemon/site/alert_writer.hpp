#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "base/guarded.hpp"
#include "base/threads.hpp"
#include "daemon/logging.hpp"
#include "daemon/site/legacy_changes.hpp"
#include "daemon/store/alerts/alert_record.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// May add fields to an event's record before it is logged.
using Annotate = std::function<void(const Event&, nlohmann::ordered_json& record)>;

// How one source is to run. The hooks are optional. They are never called two at once for one
// source, and never after stop() has returned.
struct Assignment {
  MonitorOptions options;
  std::string baseline;     // to start from; may be empty
  std::string former_name;  // if it was renamed
  // Another source reads the same recording, so this one's ids must also tell its name.
  bool shares_recording = false;
  std::size_t site_sources = 1;  // the more there are, the less often each saves its baseline
  // As MonitorHooks::on_baseline, but called less often. Do not save the baseline from stop() while
  // the log has unwritten alerts: the next start would not find their changes again.
  std::function<void(const std::string& baseline)> on_baseline;
  Annotate annotate;
};

// Why an incident ends though nobody has seen it mended: the record's `closed`, and its `summary`.
struct Closing {
  std::string reason, summary;
};

// An event of now, about the same change or outage as `alert`.
Event event_like(const Alert& alert);
void announce_as_known(const std::string& source, const Change& change, const std::string& id);

// Turns events into alerts: the pictures, the clip, the line in the log. Safe from any thread.
class AlertWriter {
 public:
  AlertWriter(std::filesystem::path state_dir, Store& store);
  ~AlertWriter() { stopping_ = true; }  // the clips that still wait are dropped

  // Gives the id, which for a live source is another if the one in `options` is taken.
  std::string write(const Event& event, AlertOptions options, const Annotate& annotate);
  void close(const Alert& active, const Closing& why, const Annotate& annotate);
  // Ends what is open of a source that no one is to watch any more.
  void close_all(const std::string& source, const Closing& why, const Annotate& annotate = {});
  // Whether this change of a recording was logged before.
  bool was_reported(const Event& event, const AlertOptions& options);
  // The id that a change has in the log, which is another if release 0.1.0 reported it.
  [[nodiscard]] std::string logged_id(const std::string& id) {
    return legacy_.known_as(id).value_or(id);
  }
  void set_public_url(std::string url) { public_url_.set(std::move(url)); }
  void set_site(const std::string& source, const std::string& site) {
    sites_->insert_or_assign(source, site);
  }
  [[nodiscard]] bool clips_wait() const { return waiting_clips_ > 0; }

 private:
  void write_clip(const std::string& path, std::function<std::string()> make);

  const std::filesystem::path state_dir_;
  Store& store_;
  LegacyChanges legacy_{store_};
  FailureReporter saving_pictures_{"saving pictures", "alerts go without them"};
  Guarded<std::string> public_url_;
  Guarded<std::map<std::string, std::string>> sites_;  // by source

  // Clips have a thread of their own, since one that must be encoded takes seconds.
  std::atomic<int> waiting_clips_ = 0;
  std::atomic<bool> stopping_ = false;
  FailureReporter saving_clips_{"saving clips", "alerts name clips that are not there"};
  ThreadPool clip_thread_{1};
};

}  // namespace topowatch
