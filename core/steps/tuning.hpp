#pragma once

#include <cstddef>

// Every number that decides what is a step and what a drift. A cost is -2 log likelihood, and a
// jitter is the deviation of the difference between neighbouring rows.
namespace topowatch::step_tests {

// Rows, and a share of all rows if that is more. Noise forgets its past within this time, which
// admits an autocorrelation of 0.9 in any series.
inline constexpr double kLongestMemory = 10;
inline constexpr double kLongestMemoryShare = 1.0 / 40;
// An outlier's distance from the median of its neighbours, in jitters: 3.5 deviations of white
// noise.
inline constexpr double kOutlierJitters = 2.5;
// Rows, unless changes may lie closer.
inline constexpr int kShortestPiece = 10;
// Rows. A longer run is a pair of steps.
inline constexpr int kLongestOutlier = 5;
// Rows on either side that give the jitter of a stretch which is noisier than the rest.
inline constexpr int kJitterReach = 15;
// A share of the series' deviation. A smooth curve is not cut into pieces to follow it more closely
// than this.
inline constexpr double kLeastJitter = 0.01;
// Rows. Each piece has its own variance, with the whole series' jitter worth this many rows.
inline constexpr double kPriorRows = 8;

// Costs, in units of log(rows) as in Schwarz's criterion. A piece has a place, a level and a
// variance. Curvature is dearer than a slope, so that a bend is not rounded off.
inline constexpr double kPieceCost = 3;
inline constexpr double kSlopeCost = 1;
inline constexpr double kCurveCost = 1.5;
// Rows. In a shorter series Schwarz's criterion is too lax, so the costs fall no further.
inline constexpr double kFewestCostedRows = 50;
// In so short a series, noise of autocorrelation 0.9 gives statistics that are too large by this
// share. The excess falls with the square of the length. bench_simulations measures the level.
inline constexpr double kShortSeriesExcess = 0.6;
// The cost of each parameter of the noise. It is low, as in Akaike's criterion, so that a doubtful
// movement counts as noise.
inline constexpr double kNoiseCost = 2;
// Noise with more repeated values, skewness or kurtosis than this is not normal. That does not
// matter if it is this small a share of the series' variance.
inline constexpr double kMostTies = 0.1;
inline constexpr double kMostSkewness = 0.6;
inline constexpr double kMostKurtosis = 4.5;
inline constexpr double kNegligibleNoise = 0.15;

// The cost by which a step between two levels must beat a line with a bend.
inline constexpr double kSharpness = 4;
// Welch's statistic that the rows next to a step must reach.
inline constexpr double kLeastContrast = 4;
// A share of the steeper slope. Two pieces whose slopes differ by less are one drift.
inline constexpr double kLeastBend = 1.0 / 3;
// A share of the series' total drift. A smaller rise or fall is not reported.
inline constexpr double kLeastDrift = 0.15;

// The share of a scene's feature votes that a step needs. Some features, such as a quantile that
// flips between two kinds of spot, jump while the scene only drifts. A real change shows in many.
inline constexpr double kQuorumShare = 1.0 / 7;
// The vote of a variance, skewness or kurtosis. One spot that crosses the edge moves them all.
inline constexpr double kVoteOfMoment = 0.4;
// A feature's vote for a step counts in full once its statistic is this many times the threshold.
inline constexpr double kFullVote = 1.5;
// Rows by which the features may differ on the place of one step.
inline constexpr int kStepSlack = 2;
// Bonferroni's factor for the shapes and spans that a drift may have.
inline constexpr double kDriftTries = 20;

// A wild value lies this many jitters from the median of its neighbours, which is 7 deviations of
// white noise, and this many times as far from it as the values around it usually do.
inline constexpr double kWildJitters = 5;
inline constexpr double kWildSpreads = 4;
// A share of a scene's features. A frame that is wild in this many is set aside whole.
inline constexpr double kWildShareOfScene = 1.0 / 3;
// A pattern must come this often to be a cycle.
inline constexpr double kFewestPeriods = 3;

// The rest is for a series that is tested as its rows arrive.

// Rows. Each value is ranked among this many before it, which bounds its normal score at 3.2.
inline constexpr std::size_t kReferenceRows = 640;
// Rows. A change too faint to show in this many is not looked for, and no test runs on fewer.
inline constexpr int kOldestChange = 96;
inline constexpr int kFewestRows = 24;
// Rows. Autocorrelation changes slowly, and is dear to measure.
inline constexpr int kRowsBetweenEstimates = 16;
// Lags over which a slow wander is averaged.
inline constexpr std::size_t kLags = 8;
// Sums over nearby lengths and times are nearly the same test. This many independent ones a row
// and feature bound the false-alarm rate that bench/false_alarms.cpp measures.
inline constexpr double kTestsPerRow = 1.5;

// The features that shifted most stand for all in the quick checks.
inline constexpr std::size_t kMostLeaders = 5;
// Rows and jitters. All trends are fitted only when the leaders' medians over so many rows on
// either side of one differ by this much, which white noise hardly ever brings about, and a leader
// has a step with this statistic.
inline constexpr int kRowsBesideStep = 20;
inline constexpr double kSuspiciousShift = 0.9;
inline constexpr double kSuspiciousStatistic = 25;
// The level at which a feature votes for a step. The clearest must also meet the budget.
inline constexpr double kVoteSignificance = 0.001;
// The same for a drift. It is lax, since an alarm has already shown that something moves.
inline constexpr double kDriftSignificance = 1;

}  // namespace topowatch::step_tests
