#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analyze/method/analysis.hpp"
#include "analyze/study/request.hpp"
#include "analyze/study/scene.hpp"
#include "analyze/study/series.hpp"
#include "core/pixels/changed_places.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

// The frames' mean brightness on either side of a change, in the source's units.
struct BrightnessChange {
  double before = 0, after = 0;
};

struct Candidate {
  ChangeAnalysis analysis;
  double p_value = 1;                          // the test's, times the number of particles
  bool significant = false;                    // the data hold evidence of a change here
  std::vector<int> ranking;                    // every feature, by falling signal-to-noise ratio
  std::optional<BrightnessChange> brightness;  // if it plainly changed too
  std::vector<ChangedPlace> places;            // within the frame
  std::optional<Scene> scene;

  [[nodiscard]] int end_row() const {
    return analysis.first_row + static_cast<int>(analysis.fitted.size());
  }
};

// All that `analyze` has to say about an input, or about one of its particles.
struct Study {
  Request request;
  Series series;
  int particles = 1;                  // that were tested together
  std::vector<Candidate> candidates;  // in order; exactly one unless several were sought
};

// The inputs of --each. A folder of single pictures is one movie. Any other folder stands for its
// movies, or else for its tables or its subfolders, whichever are more, in natural order.
std::vector<std::string> expand_inputs(const std::vector<std::string>& given,
                                       const SourceOptions& options);

// Analyses an input. Gives one study, or one for each region or particle.
std::vector<Study> conduct_studies(const Request& request);

// Whether a step with evidence was found at about this row.
bool has_step_near(const Study& study, int row);

// Gives each candidate its change of brightness, and warns of the jumps where nothing was found.
// A faint step that a fading picture explains loses its evidence.
void account_for_brightness(Study& study);

// The rows at which fine structure plainly steps, and no clear step was dated.
std::vector<int> unseen_texture_steps(const Study& study);

inline constexpr std::size_t kMostScenes = 20;

// Reads the frames around the changes again, and gives the candidates their places and, if wanted,
// their scenes: all of them, or the kMostScenes with the most evidence. Does nothing for a table or
// a pipe.
void locate_in_frames(Study& study, bool with_scenes);

// Runs jobs on this many threads; 0 is one for each core.
ParallelFor on_threads(int threads);

// The posterior mean, in the input's own frames.
double mean_frame(const Series& series, const ChangeAnalysis& analysis);

}  // namespace topowatch
