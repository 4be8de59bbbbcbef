#pragma once

#include <cstddef>

#include "core/steps/tuning.hpp"

// When the `lab` profile runs the step tests, and on which rows. Each comment begins with its unit.
// A hold is the time for which a change must last.
namespace topowatch::lab {

// Rows. A hold takes in at least this many, however slowly frames come.
inline constexpr double kFewestRowsPerHold = 10;
// Holds. The test of the bands needs seven eighths of a window to differ. With this window, that is
// a change that has lasted one hold.
inline constexpr double kWindowHolds = 8.0 / 7;
// Holds between the baseline and the window, for a change to complete itself in.
inline constexpr double kTransitionHolds = 0.3;
// By this share the bands' margins are wider while the baseline is one hold old.
inline constexpr double kYoungBaselineMargin = 0.6;
// Holds. How far back "before" reaches for the bands; noise needs many rows to show its range.
inline constexpr double kBaselineHolds = 24;
// Rows. BCLR wants as many before the oldest change as after it, and the page's chain 64 more.
inline constexpr std::size_t kHistoryRows = 2 * step_tests::kOldestChange + 64;
// Rows. An alarm is checked this often, and a step sought. The ranks can fire so early that too few
// changed rows are there to date the change by.
inline constexpr int kRowsBetweenTests = 8;
// Rows. Trends are fitted to so many of the latest.
inline constexpr std::size_t kStepRows = 160;
// Rows. In a scene that drifts, an alarm waits this long for a step to show.
inline constexpr int kRowsToTellDriftBy = 24;

// A share of the zone. Fewer changed pixels may be noise, and give the change no place.
inline constexpr double kLeastPlacedArea = 0.00375;

}  // namespace topowatch::lab
