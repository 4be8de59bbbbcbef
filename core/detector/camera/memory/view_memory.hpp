#pragma once

#include <deque>
#include <optional>
#include <string>

#include "core/detector/camera/measure/moment.hpp"
#include "core/detector/camera/measure/residuals.hpp"
#include "core/detector/camera/measure/texture.hpp"
#include "core/detector/camera/memory/days.hpp"

namespace topowatch::camera {

// How a picture follows from the one that was last taken for learning.
struct Link {
  BlockMap agreement = BlockMap::Ones();
  float light_jump = 0;
};

// One sample beside a camera's past.
struct Comparison {
  Moment moment;
  Alignment alignment;
  Frame frame;  // aligned to the past
  Texture texture;
  Link link;
  Measures measures;
  std::optional<Residuals> residuals;  // none while the view is still being learnt
  bool blank = false;

  [[nodiscard]] bool found() const { return alignment.peak >= kFoundPeak; }
  [[nodiscard]] PastMeasures record() const;
};

// How one view of a camera has looked: a bounded set of past pictures, old ones among them, which
// are aligned to each other, and the measures that each block has had in each light.
class ViewMemory {
 public:
  struct Reference {
    double elapsed = 0;
    Frame frame;
    Light light;
    std::shared_ptr<const Edges> edges;
  };
  // All that is saved.
  struct Past {
    std::vector<Reference> references;  // oldest first, as are the others
    std::deque<PastMeasures> records;
    Days days;
    std::string lesson;  // that made this view normal, if one did
  };

  ViewMemory() = default;
  // Of the references, only the times and frames are needed. Missing records are made from them.
  ViewMemory(Past past, const Canvas& canvas);

  // Enough is known for residuals.
  [[nodiscard]] bool learnt() const { return learnt_; }
  [[nodiscard]] bool is_older_than(double elapsed) const {
    return learnt_ && past_.references.front().elapsed < elapsed;
  }
  // `found` says that another memory has recognised the picture, however dark it is.
  [[nodiscard]] Comparison compare(const Frame& frame, const Bands& bands, const Moment& moment,
                                   const Canvas& canvas, bool found = false) const;
  // Call for every sample that is judged by this view, even if it is not to be learnt.
  void note(const Comparison& comparison, const Holds& holds);
  // The picture will be a reference after a delay. A `doubtful` one will be only if the view has
  // stayed doubtful, since otherwise it showed something that passed.
  void learn(const Comparison& comparison, bool doubtful, const Holds& holds, const Canvas& canvas);
  // For a picture that is known to be sound.
  void learn_now(const Comparison& comparison, const Canvas& canvas);
  // Keeps at least the oldest of everything.
  void forget_since(double elapsed, const Canvas& canvas);

  // The references whose light is most like this, the nearest first.
  [[nodiscard]] std::vector<const Reference*> lit_like(const Light& light, std::size_t most) const;
  [[nodiscard]] const Past& past() const { return past_; }
  [[nodiscard]] Past& past() { return past_; }

 private:
  struct Pending {
    Reference reference;
    PastMeasures record;
    Link link;
    std::int64_t sample = 0;
    bool doubtful = false;
  };
  struct RecentEdges {
    Moment moment;
    std::shared_ptr<const Edges> edges;
  };

  [[nodiscard]] Measures measures_of(const Texture& texture, double elapsed) const;
  [[nodiscard]] const Link& weakest_link(const Link& latest) const;
  [[nodiscard]] Residuals residuals_for(const Comparison& comparison) const;
  void admit(Reference reference, const PastMeasures& record, const Canvas& canvas);
  void add_pattern(const Reference& reference, double weight, const Canvas& canvas);

  Past past_;
  std::deque<Pending> pending_;
  std::deque<RecentEdges> recent_edges_;  // of the last moments
  cv::Mat1s pattern_;  // the sum over the references, to which samples are aligned
  cv::Mat anchor_;
  std::int64_t samples_ = 0;
  bool learnt_ = false;
};

// Drops the references that add the least, in light and in age.
void thin_references(std::vector<ViewMemory::Reference>& references, std::size_t most);

}  // namespace topowatch::camera
