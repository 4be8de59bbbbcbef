#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "daemon/site/running_source.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

struct LocalSiteOptions {
  std::filesystem::path state_dir;
  int threads = 0;             // workers; 0: one per core
  double stall_seconds = 120;  // work that waits this long without progress is stuck
  std::function<std::vector<SinkReport>()> sinks;  // for health(); optional
  // A source has ended, so tick() should come soon. From any thread.
  std::function<void()> on_news = [] {};
};

// The sources that run in this process. Their events become alerts in `store`, with pictures in the
// state folder. Safe from any thread.
class LocalSite : public Site {
 public:
  LocalSite(LocalSiteOptions options, Store& store);
  ~LocalSite() override { stop(outdated({})); }

  // Does not wait for the source to open. Its name must not be running.
  void start(Assignment assignment);
  // Stops these sources together, waits, and gives the last baseline of each that has one.
  std::map<std::string, std::string> stop(const std::vector<std::string>& names);
  // Ends what is open of a source that no one is to watch any more.
  void close_incidents(const std::string& source, const Closing& why,
                       const Annotate& annotate = {});
  [[nodiscard]] bool runs(const std::string& name) const { return find(name) != nullptr; }
  // The sources that have failed, or run otherwise than `configured` has it.
  [[nodiscard]] std::vector<std::string> outdated(
      const std::vector<MonitorOptions>& configured) const;

  void set_ready(bool ready) { ready_ = ready; }
  [[nodiscard]] AlertWriter& writer() { return writer_; }
  void set_reload_error(std::string error);
  // Called by the service loop about once a second. `advancing` lapses without it.
  void tick();

  [[nodiscard]] bool clips_wait() const { return writer_.clips_wait(); }
  [[nodiscard]] bool advancing() const;  // as health() has it, without touching the disk
  [[nodiscard]] SiteHealth health() const override;
  [[nodiscard]] std::vector<SourceReport> sources() const override;
  [[nodiscard]] Store& store() const override { return store_; }
  [[nodiscard]] std::optional<DetectorView> view(const std::string& source) override;
  [[nodiscard]] std::optional<std::string> latest_jpeg(const std::string& source) override;
  [[nodiscard]] std::optional<std::string> alert_file(const std::string& path) override;
  LessonResult teach(const Action& action) override;
  void amend(const std::string& source, const HistoryEdit& edit) override {
    store_.actions().amend(source, edit);
  }

 private:
  [[nodiscard]] std::vector<std::shared_ptr<RunningSource>> all() const;
  [[nodiscard]] std::shared_ptr<RunningSource> find(const std::string& name) const;

  const LocalSiteOptions options_;
  Store& store_;
  AlertWriter writer_;
  std::atomic<bool> ready_ = false, workers_asked_ = false;
  std::atomic<Clock::time_point> slowest_advanced_ = Clock::now(), workers_answered_ = Clock::now();
  WorkerPool pool_;

  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<RunningSource>> running_;
  std::string reload_error_;
};

}  // namespace topowatch
