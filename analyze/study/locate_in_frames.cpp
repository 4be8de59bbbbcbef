#include <algorithm>
#include <array>
#include <cmath>
#include <list>
#include <set>
#include <vector>

#include "analyze/frames/preparation.hpp"
#include "analyze/method/segment_fit.hpp"
#include "analyze/study/scene.hpp"
#include "analyze/study/study.hpp"
#include "core/embedding/diagram_features.hpp"
#include "core/embedding/feature_names.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

constexpr int kAveragedFrames = 10;  // on each side of a change
constexpr int kMarkedFrames = 4;
constexpr int kComparedSide = 1024;
constexpr std::size_t kShownPairs = 300;

constexpr std::size_t kTriedPairs = 16;  // of a diagram; shorter-lived ones move no statistic much
constexpr std::size_t kMostSpots = 200;  // of a persistence image
constexpr double kSlightShare = 0.25;

Spot spot_at(const EmbeddedFrame& frame, std::int32_t pixel, int dimension, double weight) {
  return {frame.left + pixel % frame.image.width, frame.top + pixel / frame.image.width, dimension,
          weight};
}

// Sorts by falling lifetime and keeps the first `count`.
Diagram longest_lived(Diagram diagram, std::size_t count) {
  std::ranges::stable_sort(diagram, std::greater(),
                           [](const PersistencePair& pair) { return pair.death - pair.birth; });
  diagram.resize(std::min(count, diagram.size()));
  return diagram;
}

// Maps a candidate's coefficients back to pixels. For the persistence image that is the paper's
// way: the pairs in cells whose coefficient is significantly positive. For f_stat it is the pairs
// without which the frame's log odds of "after" would fall most.
class SpotFinder {
 public:
  SpotFinder(const Study& study, const Candidate& candidate) : study_(study) {
    const std::vector<Coefficient>& coefficients = candidate.analysis.coefficients;
    const int cells = static_cast<int>(study.series.grids.size()) * kPersistenceImageCells;
    for (int cell = 0; cell < cells; ++cell) {
      const bool positive = coefficients[cell].probability_positive > 1 - study.request.cell_alpha;
      if (positive && coefficients[cell].mean_after > coefficients[cell].mean_before)
        cells_.push_back(cell);
    }
    const int first = candidate.analysis.first_row;
    for (Eigen::Index i = 0; i < study.series.features.cols(); ++i) {
      const Eigen::ArrayXd column = with_neutral_gaps(
          study.series.features.col(i).segment(first, candidate.end_row() - first));
      const double deviation = std::sqrt((column - column.mean()).square().mean());
      const bool varies = deviation > 1e-12 * std::abs(column.mean());
      slopes_.push_back(varies ? coefficients[i].beta.mean / deviation : 0);
    }
  }

  [[nodiscard]] bool applies() const {
    return study_.request.embed.embedding.kind != Embedding::mean_brightness;
  }

  [[nodiscard]] const std::vector<int>& significant_cells() const { return cells_; }

  [[nodiscard]] std::vector<Spot> find(const EmbeddedFrame& frame) {
    return study_.series.grids.empty() ? by_influence(frame) : in_significant_cells(frame);
  }

 private:
  [[nodiscard]] std::vector<Spot> in_significant_cells(const EmbeddedFrame& frame) const {
    std::vector<Spot> spots;
    for (int scale = 0; scale < std::ssize(frame.diagrams); ++scale) {
      for (const PersistencePair& pair : longest_lived(frame.diagrams[scale][0], kMostSpots)) {
        const std::optional<int> cell = nearest_cell(pair, study_.series.grids[scale]);
        if (!cell || !std::ranges::binary_search(cells_, scale * kPersistenceImageCells + *cell))
          continue;
        spots.push_back(spot_at(frame, pair.birth_pixel, 0, pair.death - pair.birth));
      }
    }
    return spots;
  }

  [[nodiscard]] std::vector<Spot> by_influence(const EmbeddedFrame& frame) {
    std::vector<Spot> spots;
    for (std::size_t scale = 0; scale < frame.diagrams.size(); ++scale) {
      for (const int dimension : {0, 1}) {
        Diagrams fewer = frame.diagrams[scale];
        Diagram& rest = fewer[dimension];
        rest = longest_lived(rest, rest.size());
        for (std::size_t i = 0; i < std::min(kTriedPairs, rest.size()); ++i) {
          const PersistencePair pair = rest[i];
          rest.erase(rest.begin() + i);
          const double weight = log_odds_lost(frame, scale, fewer);
          rest.insert(rest.begin() + i, pair);
          const std::int32_t pixel = dimension == 0 ? pair.birth_pixel : pair.death_pixel;
          if (weight > 0) spots.push_back(spot_at(frame, pixel, dimension, weight));
        }
      }
    }
    return spots;
  }

  [[nodiscard]] double log_odds_lost(const EmbeddedFrame& frame, std::size_t scale,
                                     const Diagrams& fewer) {
    constexpr std::size_t kCount = PersistenceStatistics::kCount;
    std::vector<double> features(frame.features.begin(), frame.features.end());
    statistics_.compute(fewer, std::span(features).subspan(scale * kCount, kCount));
    if (study_.request.embed.embedding.polynomial) {
      expand_polynomial(std::span(features).first(frame.diagrams.size() * kCount), features);
    }
    double lost = 0;
    for (std::size_t i = 0; i < features.size(); ++i)
      lost += slopes_[i] * (frame.features[i] - features[i]);
    return lost;
  }

  const Study& study_;
  std::vector<int> cells_;
  std::vector<double> slopes_;  // log odds per unit of each feature
  PersistenceStatistics statistics_;
};

// Drops the spots that are slight beside the strongest of all the frames.
void keep_strong_spots(std::vector<MarkedFrame>& frames) {
  double strongest = 0;
  for (const MarkedFrame& frame : frames) {
    for (const Spot& spot : frame.spots) strongest = std::max(strongest, spot.weight);
  }
  for (MarkedFrame& frame : frames) {
    std::erase_if(frame.spots,
                  [&](const Spot& spot) { return spot.weight < kSlightShare * strongest; });
  }
}

// Pixel by pixel, over the frames that have a value there. A change of size starts it afresh.
class Average {
 public:
  void add(const Image& frame, std::int64_t index) {
    if (frame.width != mean_.width || frame.height != mean_.height) {
      mean_ = frame;
      counts_.assign(frame.pixels.size(), 0);
      first_ = index;
    }
    last_ = index;
    for (std::size_t i = 0; i < counts_.size(); ++i) {
      if (!std::isfinite(frame.pixels[i])) continue;
      float& mean = mean_.pixels[i];
      mean = ++counts_[i] == 1 ? frame.pixels[i] : mean + (frame.pixels[i] - mean) / counts_[i];
    }
  }

  [[nodiscard]] const Image& image() const { return mean_; }

  [[nodiscard]] AveragedFrames describe(FrameEmbedder& embedder) const {
    embedder.embed(mean_);
    const Diagrams& diagrams = embedder.diagrams();
    return {first_,
            last_,
            {longest_lived(diagrams[0], kShownPairs), longest_lived(diagrams[1], kShownPairs)}};
  }

 private:
  Image mean_;
  std::vector<std::uint8_t> counts_;
  std::int64_t first_ = 0, last_ = 0;
};

class SceneBuilder {
 public:
  SceneBuilder(const Study& study, Candidate& candidate, bool with_scene)
      : study_(study), candidate_(candidate), with_scene_(with_scene), spots_(study, candidate) {
    // The rows on either side of a step, or the first and the last of a drift.
    const ChangeAnalysis& analysis = candidate.analysis;
    const int half = std::min(kAveragedFrames, (candidate.end_row() - analysis.first_row) / 2);
    const bool drift = analysis.shape == Shape::drift;
    const int before_end = drift ? analysis.first_row + half : analysis.mode;
    const int after = drift ? candidate.end_row() - half : analysis.mode;
    const auto all = study.series.frames.begin();
    frames_.assign(all + std::max(analysis.first_row, before_end - kAveragedFrames),
                   all + before_end);
    count_before_ = std::ssize(frames_);
    frames_.insert(frames_.end(), all + after,
                   all + std::min(candidate.end_row(), after + kAveragedFrames));
  }

  [[nodiscard]] const std::vector<std::int64_t>& frames() const { return frames_; }

  // True once the candidate has its scene.
  bool add(const EmbeddedFrame& frame) {
    const auto found = std::ranges::find(frames_, frame.stamp.index);
    if (found == frames_.end()) return false;
    const std::ptrdiff_t offset = found - frames_.begin() - count_before_;
    if (with_scene_) (offset < 0 ? before_ : after_).add(frame.image, frame.stamp.index);
    add_to_half(frame, offset);
    if (with_scene_ && spots_.applies() && offset >= -kMarkedFrames && offset < kMarkedFrames) {
      scene_.frames.push_back({frame.stamp.index, spots_.find(frame)});
      small_frames_.push_back(shrink_to_fit(frame.image, kFramePictureSide));
    }
    if (*found != frames_.back()) return false;
    if (candidate_.significant && candidate_.analysis.shape == Shape::step) find_places(frame);
    if (!before_.image().pixels.empty()) finish(frame);
    return true;
  }

 private:
  // The frames on each side are averaged in two halves. A wild frame is left out of them.
  void add_to_half(const EmbeddedFrame& frame, std::ptrdiff_t offset) {
    const Series& series = study_.series;
    if (std::isnan(series.features(row_of(series, frame.stamp.index), 0))) return;
    const std::ptrdiff_t count_after = std::ssize(frames_) - count_before_;
    const int half =
        offset < 0 ? (-2 * offset > count_before_ ? 0 : 1) : (2 * offset < count_after ? 2 : 3);
    halves_[half].add(shrink_to_fit(frame.image, kComparedSide), frame.stamp.index);
  }

  void find_places(const EmbeddedFrame& last) {
    const Image& first = halves_[0].image();
    const auto is_alike = [&](const Average& half) {
      return half.image().width == first.width && half.image().height == first.height;
    };
    if (first.pixels.empty() || !std::ranges::all_of(halves_, is_alike)) return;
    candidate_.places =
        find_changed_places({first, halves_[1].image()}, {halves_[2].image(), halves_[3].image()});
    const double scale = static_cast<double>(last.image.width) / first.width;
    for (ChangedPlace& place : candidate_.places) {
      place.x = last.left + (place.x + 0.5) * scale - 0.5;
      place.y = last.top + (place.y + 0.5) * scale - 0.5;
      place.radius *= scale;
    }
  }

  // A change with a fixed place is circled there in every frame. Otherwise the persistence pairs
  // locate it.
  void circle_places() {
    if (candidate_.places.empty() || !study_.series.grids.empty()) return;
    for (MarkedFrame& marked : scene_.frames) {
      marked.spots.clear();
      for (const ChangedPlace& place : candidate_.places) {
        marked.spots.push_back(
            {static_cast<int>(std::lround(place.x)), static_cast<int>(std::lround(place.y)),
             place.difference > 0 ? 1 : 0, std::abs(place.difference), place.radius});
      }
    }
  }

  void finish(const EmbeddedFrame& last) {
    scene_.left = last.left;
    scene_.top = last.top;
    scene_.width = last.image.width;
    scene_.height = last.image.height;
    const double sigma = study_.request.embed.embedding.sigmas.front();
    FrameEmbedder embedder({.sigmas = {sigma}});
    scene_.before = before_.describe(embedder);
    scene_.after = after_.describe(embedder);
    scene_.significant_cells = spots_.significant_cells();
    keep_strong_spots(scene_.frames);
    circle_places();
    draw_scene(before_.image(), after_.image(), small_frames_, sigma, scene_);
    candidate_.scene = std::move(scene_);
  }

  const Study& study_;
  Candidate& candidate_;
  bool with_scene_;
  std::vector<std::int64_t> frames_;
  std::ptrdiff_t count_before_ = 0;
  SpotFinder spots_;
  Average before_, after_;
  std::array<Average, 4> halves_;  // early and late before the change, then after it
  std::vector<Image> small_frames_;
  Scene scene_;
};

std::vector<Candidate*> clearest_candidates(Study& study, bool only_significant) {
  std::vector<Candidate*> candidates;
  candidates.reserve(study.candidates.size());
  for (Candidate& candidate : study.candidates) {
    if (candidate.significant || !only_significant) candidates.push_back(&candidate);
  }
  std::ranges::stable_sort(candidates, std::greater(),
                           [](const Candidate* one) { return one->analysis.test.statistic; });
  candidates.resize(std::min(candidates.size(), kMostScenes));
  return candidates;
}

}  // namespace

void locate_in_frames(Study& study, bool with_scenes) {
  const Request& request = study.request;
  if (request.table_input || !can_reread(request)) return;
  std::list<SceneBuilder> builders;
  std::set<std::int64_t> wanted;
  for (Candidate* candidate : clearest_candidates(study, !with_scenes || study.particles > 1)) {
    const auto& frames = builders.emplace_back(study, *candidate, with_scenes).frames();
    wanted.insert(frames.begin(), frames.end());
  }
  if (wanted.empty()) return;
  const auto source = open_source(request.source);
  Preparation preparation = study.series.preparation;
  preparation.wanted = std::move(wanted);
  EmbedOptions options = request.embed;
  options.grids = study.series.grids;
  if (!with_scenes) {  // the cheapest, as places need only the pixels
    options.embedding.kind = Embedding::mean_brightness;
    options.grids.clear();
  }
  const std::vector<Cutout>& cutouts = study.series.preparation.cutouts;
  if (!cutouts.empty()) options.region.clear();
  PreparedSource prepared(*source, std::move(preparation));
  embed_source(prepared, options, [&](EmbeddedFrame frame) {
    if (!cutouts.empty())
      std::tie(frame.left, frame.top) = std::pair(cutouts[0].left(), cutouts[0].top());
    builders.remove_if([&](SceneBuilder& builder) { return builder.add(frame); });
  });
}

}  // namespace topowatch
