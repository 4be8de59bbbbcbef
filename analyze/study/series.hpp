#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <string>
#include <vector>

#include "analyze/frames/preparation.hpp"
#include "analyze/study/request.hpp"
#include "core/pixels/appearance.hpp"

namespace topowatch {

// The sampler's memory grows with the values.
inline constexpr std::size_t kMaxFeatures = 2000;
inline constexpr std::size_t kMaxFeatureValues = 100'000'000;

// An input, or one of its particles, as the method sees it: a row of features for each frame, or
// each row of a table.
struct Series : Table {
  std::string source;        // holds no secret
  Eigen::MatrixXd features;  // what was measured, once screened
  std::vector<double> seconds;
  bool timed = false;  // the seconds are known, and not just assumed

  // The rest is only for frames.
  Preparation preparation;             // with at most one cutout
  std::vector<Appearance> appearance;  // of each frame
  StageOffsets stage_jumps;            // that were not taken out
  std::vector<PersistenceGrid> grids;  // of the persistence image
  std::string failure;                 // why the input ended early, if it did
};

// Throws std::invalid_argument or InputError past the limits.
void check_size(const Series& series, std::size_t rows, std::size_t features);
// Throws InputError for a series too short to judge. `rows` says what they are.
void check_length(const Series& series, const char* rows);

// False for a pipe, whose frames are gone once read.
bool can_reread(const Request& request);

// The first row at or after this frame.
int row_of(const Series& series, std::int64_t frame);
// The row at a place. Throws std::invalid_argument naming `flag` unless a change can be there.
int row_at(const Series& series, const std::string& place, const std::string& flag);

// One series, or one for each particle; not yet screened.
std::vector<Series> load_table(const Request& request);

// An empty series for the whole frame or for each region, with only its `preparation` filled in.
// With --align this reads the input, to find the stage's path.
std::vector<Series> plan_frames(const Request& request);

// Measures them all in one reading, and holds no more than a few frames at a time. They are not yet
// screened. Throws InputError for an input too short to judge.
void measure_frames(const Request& request, std::vector<Series>& all);

// Fills in `features` from what was measured, and says what it set aside. A table gets its squares
// and products here, so that they are those of the screened values.
void screen_series(const Request& request, Series& series);

}  // namespace topowatch
