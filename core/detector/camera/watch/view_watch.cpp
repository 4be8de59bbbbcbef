#include "core/detector/camera/watch/view_watch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace topowatch::camera {
namespace {

constexpr std::size_t kMostViews = 16;

}  // namespace

ViewWatch::ViewWatch(const DetectorOptions& options)
    : options_(&options),
      holds_(options, TimeScale::Pace::holds),
      days_(options, TimeScale::Pace::days) {}

ViewWatch::Assessment ViewWatch::assess_by(std::size_t view, const TimedFrame& picture,
                                           const Bands& bands, const Canvas& canvas) const {
  Comparison now =
      views_[view].compare(picture.frame, bands, picture.moment, canvas, picture.found);
  Scored sample{.row = {.moment = picture.moment, .light = now.texture.light, .frame = now.frame},
                .blank = now.blank,
                .found = now.found()};
  sample.row.sizes[static_cast<int>(Test::blank)] = -std::log1p(now.texture.range);
  if (now.residuals) {
    sample.residuals = std::make_shared<const Residuals>(*now.residuals);
    sample.row.sizes[static_cast<int>(Test::shift)] = canvas.share_of(now.alignment.offset);
  }
  return {view, std::move(now), holds_.score(std::move(sample), canvas)};
}

ViewWatch::Assessment ViewWatch::assess(const TimedFrame& picture, const Bands& bands,
                                        const Canvas& canvas) const {
  Assessment usual = assess_by(current_, picture, bands, canvas);
  if (!holds_.is_doubtful(usual.scored) || usual.scored.blank) return usual;
  for (std::size_t view = 0; view < views_.size(); ++view) {
    if (view == current_) continue;
    Assessment other = assess_by(view, picture, bands, canvas);
    if (other.scored.residuals && !holds_.is_doubtful(other.scored)) return other;
  }
  return usual;
}

void ViewWatch::take(Assessment assessment, bool learning, const Canvas& canvas) {
  current_ = assessment.view;
  const Comparison& now = latest_.emplace(std::move(assessment.comparison));
  const Holds holds = holds_of(*options_);
  learning = learning && !now.blank && now.texture.seen.sum() > 0;
  std::optional<Residuals> day;
  if (now.residuals) day = memory().past().days.observe(now.record(), now.texture.seen, learning);
  if ((new_day_row_ = day.has_value())) {
    days_.add(
        days_.score({.row = {.moment = now.moment, .features = assessment.scored.row.features},
                     .residuals = std::make_shared<const Residuals>(*day),
                     .found = true},
                    canvas));
  }
  memory().note(now, holds);
  if (learning) memory().learn(now, holds_.evidence(assessment.scored) >= 1, holds, canvas);
  holds_.add(std::move(assessment.scored));
}

std::vector<Detection> ViewWatch::detections(const Canvas& canvas, double share,
                                             bool only_shifts) const {
  std::vector<Detection> found = holds_.detections(canvas, share, only_shifts);
  if (!found.empty() || !new_day_row_ || share < 1) return found;
  found = days_.detections(canvas, share, only_shifts);
  // A day's best shows a fault only once it has lasted most of that day.
  for (Detection& detection : found) {
    Change& change = detection.dated.change;
    const Buffer& buffer = days_.buffer();
    const Moment& first =
        std::ranges::lower_bound(buffer.rows(), change.interval.first, {}, [](const Row& row) {
          return row.moment.frame;
        })->moment;
    detection.dated.onset = buffer.moment_at(first.elapsed - kDay);
    change.shape = Shape::drift;
    change.interval = {detection.dated.onset.frame, latest_->moment.frame};
  }
  return found;
}

void ViewWatch::add_view(ViewMemory view) {
  std::erase_if(views_, [](const ViewMemory& one) { return !one.learnt(); });
  if (views_.size() == kMostViews) {
    views_.erase(
        std::min_element(views_.begin() + 1, views_.end(), [](const auto& a, const auto& b) {
          return a.past().references.back().elapsed < b.past().references.back().elapsed;
        }));
  }
  views_.push_back(std::move(view));
  current_ = views_.size() - 1;
  start_afresh();
}

void ViewWatch::forget(const std::string& lesson) {
  if (std::erase_if(views_, [&](const ViewMemory& one) { return one.past().lesson == lesson; }) ==
      0)
    return;
  if (views_.empty()) views_.emplace_back();
  current_ = 0;
  start_afresh();
}

// The rows were residuals against another view.
void ViewWatch::start_afresh() {
  holds_ = TimeScale(*options_, TimeScale::Pace::holds);
  days_ = TimeScale(*options_, TimeScale::Pace::days);
  latest_.reset();
}

ViewMemory view_of(const std::vector<TimedFrame>& pictures, const Canvas& canvas) {
  ViewMemory view;
  for (const TimedFrame& picture : pictures) {
    const Comparison one =
        view.compare(picture.frame, Bands(picture.frame), picture.moment, canvas, picture.found);
    if (!one.blank) view.learn(one, false, {.view = 0}, canvas);
  }
  return view;
}

}  // namespace topowatch::camera
