#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/threads.hpp"
#include "core/detector/detector.hpp"
#include "pipeline/monitor/event.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

enum class SourceState { connecting, learning, watching, lost, frozen, ended, failed };
inline constexpr std::array<std::string_view, 7> kSourceStateNames{
    "connecting", "learning", "watching", "lost", "frozen", "ended", "failed"};
constexpr std::string_view name_of(SourceState state) {
  return kSourceStateNames[static_cast<std::size_t>(state)];
}

struct MonitorStatus : ReaderProgress {
  SourceState state = SourceState::connecting;
  std::string problem;  // why it is lost or has failed, or what is wrong with its link or its view
  std::vector<OpenChange> open;
  std::int64_t frames_analysed = 0;
  double frames_per_second = 0;  // read lately, by the wall clock
  double queued_seconds = 0;     // of the lag, since it was decoded; 0 if none waits for analysis
  double evidence = 0;
  bool judged = false;         // a test has run; if not, a recording was too short
  std::exception_ptr failure;  // what `problem` tells of, once it has failed
};

// One source: its reader thread, its bounded queue and its detector. Safe from any thread.
class Monitor {
 public:
  // Starts at once. `baseline` is one that on_baseline gave, or empty.
  Monitor(MonitorOptions options, ThreadPool& pool, MonitorHooks hooks, std::string baseline = {});
  ~Monitor();  // stops and waits; no hook runs afterwards

  void request_stop();  // does not wait, so that many monitors can stop together
  [[nodiscard]] MonitorStatus status() const;
  [[nodiscard]] std::string latest_jpeg() const;  // empty before the first picture
  [[nodiscard]] DetectorView view();
  // For the next few seconds, frames between key frames are decoded for latest_jpeg() too.
  void note_viewer();
  [[nodiscard]] std::string baseline();  // as of now; empty while there is none

  // Call about once a second. A reader that hangs cannot say so itself. Unless the source is busy,
  // `inspect` is then called as a hook would be, with a status whose events are all out.
  void check_health(const std::function<void(const MonitorStatus&)>& inspect = {});

  // As ChangeDetector's. Each returns once its events and the new baseline have gone to the hooks.
  bool accept(const std::string& lesson);  // false while no frame has been judged
  bool dismiss(const std::string& lesson, const std::string& key);  // false if not dismissible
  bool forget(const std::string& lesson);  // false if the baseline did not hold it
  [[nodiscard]] std::vector<std::string> dismissible() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace topowatch
