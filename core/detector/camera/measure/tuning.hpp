#pragma once

#include <array>
#include <cstddef>

// The numbers of the `camera` profile that are set by hand. They say what counts as a change, and
// how much is remembered. The numbers that weigh the evidence are fitted: see model/fitted.json.
// Levels are of 255, and a "log" is the natural logarithm of a ratio.
namespace topowatch::camera {

// How long a change must last, in seconds, unless `hold` is given.
inline constexpr double kViewHold = 3.5;   // longer than anyone takes to pass the lens
inline constexpr double kLightHold = 24;   // longer than headlights rest on a scene
inline constexpr double kObjectHold = 60;  // longer than people and cars wait
inline constexpr double kGoneHold = 10;    // someone who picks a thing up may put it back
// Samples, however slowly they come: a low sun dazzles a picture or three.
inline constexpr int kHoldSamples = 6;
// Blank pictures leave no doubt, so fewer do when they are seconds apart, as key frames are.
inline constexpr int kBlankSamples = 3;
// So many of a view's holds are waited for a picture that keeps changing to come to rest.
inline constexpr double kHandlingHolds = 3;
// A recording's end, and the clip of an object, cannot wait for more than this share of a hold.
inline constexpr double kEarlyShare = 1.0 / 3;

// A move, as a share of the view's longer side.
inline constexpr double kMovedShare = 0.045;  // more than a pole sways in a gale
inline constexpr double kNudgedShare = 0.02;  // enough, once it has stayed for an object's hold
// Phase correlation has found the view if its peak is this many deviations high, which noise does
// not reach. A far peak must beat the nearest by the factor, since a row of windows fits anywhere.
inline constexpr double kFoundPeak = 7, kShiftMargin = 1.3;

// Levels from a blank picture's darkest part to its brightest. An encoder flattens the dark more,
// so a dark picture needs more unless its edges are recognised.
inline constexpr double kBlankRange = 2.5, kDarkBlankRange = 7, kDarkLevel = 45;
inline constexpr double kWhiteLevel = 215;  // of the typical pixel: much of the picture is clipped

// The smallest object, as a share of its zone, unless `min_area` is given. Under a brief hold,
// people who pause would count. Between slow samples, shadows jump as things do.
inline constexpr double kSmallestObject = 0.005, kSmallestBriefObject = 0.015,
                        kSmallestSlowObject = 0.025;
inline constexpr float kObjectContrast = 0.2F;  // log: fainter things drown in changes of light
// A place where so many things have come in about so many seconds is a car park or a mooring.
inline constexpr double kHabitObjects = 2.5, kHabitSeconds = 3 * 86400;

// A switch of light, in logs. Automatic exposure alone swings the whole view this far.
inline constexpr double kExposureSwing = 0.7, kLightStep = 0.15;
inline constexpr double kSwitchSeconds = 1.2;  // lamps are quicker than this, and clouds slower
inline constexpr double kSwitchKept = 0.8;     // of its evidence, once exposure has answered it

// A picture becomes a reference only after this many seconds and samples, so that a fault which
// grows over a few minutes cannot hide behind its own beginning.
inline constexpr double kLearningDelay = 300;
inline constexpr int kLearningSamples = 9;
// Seconds. Weather does not last this long, so older pictures show what slow faults have changed.
inline constexpr double kWeatherSeconds = 3 * 86400;

// A fault comes and goes if it has begun so many times within so many seconds. It then ends only
// once it has stayed away for a while. The first row that fits counts. The last row must be the one
// with the most onsets.
struct Flapping {
  std::size_t onsets;
  double seconds;
  double patience = 0;  // that while, in seconds; 0 for three of the fault's usual periods
  bool only_slow = false;
};
inline constexpr std::array<Flapping, 3> kFlapping{
    {{2, 14 * 86400, 7 * 86400, true},  // mist in a housing thins in a dry spell
     {4, 180},
     {8, 86400}}};
// Seconds. A darkness of this length is a night. A longer one has lasted through the day.
inline constexpr double kShortestNight = 600, kLongestNight = 20 * 3600;
inline constexpr int kRoutineNights = 2;  // once may be someone's doing

// Seconds. What the names say, and not settings.
inline constexpr double kHour = 3600, kDay = 86400;

struct Holds {
  double view = kViewHold, light = kLightHold, object = kObjectHold;
};

}  // namespace topowatch::camera
