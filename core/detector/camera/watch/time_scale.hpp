#pragma once

#include <memory>

#include "core/detector/camera/watch/buffer.hpp"

namespace topowatch::camera {

// One sample's residuals, and what the regression makes of them.
struct Scored {
  Row row;
  std::shared_ptr<const Residuals> residuals;  // null while the view is being learnt
  Eigen::VectorXd probabilities;               // of the regression's classes; empty likewise
  bool blank = false;
  bool found = false;  // alignment has recognised the view

  [[nodiscard]] double odds() const { return row.columns[kOddsColumn]; }  // of any fault, as a log
  [[nodiscard]] double shift() const { return row.sizes[static_cast<int>(Test::shift)]; }
};

// A fault that has lasted its hold.
struct Detection {
  const Fault* fault = nullptr;
  Dated dated;
  cv::Mat1b lost;     // the blocks that a local fault takes
  bool slow = false;  // it was found on the scale of days
};

// The detector at one time scale: residuals are scored, go into the sliding buffer, and BCLR says
// whether a change in them has lasted.
class TimeScale {
 public:
  enum class Pace { holds, days };

  TimeScale(const DetectorOptions& options, Pace pace);

  // Fills in the sample's columns and probabilities.
  [[nodiscard]] Scored score(Scored sample, const Canvas& canvas) const;
  void add(Scored sample);

  // Of an alert from this one sample, if it lasted: by any fault, or by those with the view's hold.
  [[nodiscard]] double evidence(const Scored& sample) const;
  [[nodiscard]] bool is_doubtful(const Scored& sample, bool urgently = false) const;
  // Whether the sample shows that this fault is not there.
  [[nodiscard]] bool is_free_of(const Fault& fault, const Scored& sample) const;

  // The faults that have lasted this share of their holds. A shift may come with one other.
  [[nodiscard]] std::vector<Detection> detections(const Canvas& canvas, double share,
                                                  bool only_shifts) const;
  // When the fault went, if it has stayed away for its hold.
  [[nodiscard]] std::optional<Dated> mended(const Fault& fault) const;

  [[nodiscard]] const Scored* latest() const {
    return recent_.empty() ? nullptr : &recent_.back().sample;
  }
  [[nodiscard]] Buffer& buffer() { return buffer_; }
  [[nodiscard]] const Buffer& buffer() const { return buffer_; }
  [[nodiscard]] const BetaPrior& prior_of(std::string_view fault) const;

 private:
  struct Recent {
    Moment moment;
    Scored sample;
  };
  using Held = std::vector<const Recent*>;

  // Of the faults that need no longer a hold than this.
  [[nodiscard]] double odds_within(double hold, const Eigen::VectorXd& probabilities) const;
  [[nodiscard]] const Fault& likeliest(const Eigen::VectorXd& probabilities) const;
  [[nodiscard]] bool must_wait(const Fault& fault) const;
  [[nodiscard]] bool was_sound_before(const Moment& onset) const;
  [[nodiscard]] double measured_evidence(const Fault& fault, const Scored& sample) const;
  [[nodiscard]] std::optional<Detection> measured(const Fault& fault, double share) const;
  [[nodiscard]] std::optional<Detection> regressed(double hold, double share,
                                                   const Canvas& canvas) const;
  [[nodiscard]] std::optional<Detection> confirmed(const Fault& fault, const Held& held,
                                                   double hold, double evidence) const;

  const ScaleFit* scale_;
  std::vector<const Fault*> classes_;  // null for the first
  bool topology_;
  Pace pace_;
  double sensitivity_;
  Holds holds_;
  Buffer buffer_;
  std::deque<Recent> recent_;  // of the longest hold
};

Holds holds_of(const DetectorOptions& options);
bool uses_topology(const DetectorOptions& options);

}  // namespace topowatch::camera
