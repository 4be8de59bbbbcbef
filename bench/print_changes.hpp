#pragma once

#include <iostream>
#include <latch>
#include <string>

#include "pipeline/monitor/monitor.hpp"

// Scans the input, prints what the scorecards read of each change, and gives the exit code.
inline int print_changes(const std::string& input, const topowatch::DetectorOptions& detector) {
  using namespace topowatch;
  const auto print = [](const Event& event) {
    const auto* changed = std::get_if<SceneChanged>(&event.what);
    if (changed == nullptr) return;
    const Change& change = changed->change;
    std::cout << std::boolalpha << R"({"type": "changepoint", "frame": )" << change.frame
              << R"(, "detected_frame": )" << change.detected_frame << R"(, "interval": [)"
              << change.interval.first << ", " << change.interval.second << R"(], "kind": ")"
              << name_of(change.kind) << R"(", "shape": ")" << name_of(change.shape)
              << R"(", "evidence": )" << change.evidence << R"(, "id": ")" << change.key
              << R"(", "ends": ")" << change.ends << R"(", "routine": )" << change.routine
              << R"(, "unconfirmed": )" << change.unconfirmed << "}\n";
  };
  ThreadPool pool(1);
  std::latch ended(1);
  const Monitor monitor({.source = {.url = input}, .detector = detector}, pool,
                        {.on_event = print, .on_end = [&] { ended.count_down(); }});
  ended.wait();
  return monitor.status().state == SourceState::failed ? 1 : 0;
}
