#include "core/detector/camera/objects/object_search.hpp"

#include <algorithm>
#include <climits>
#include <numeric>
#include <opencv2/imgproc.hpp>
#include <span>

namespace topowatch::camera {
namespace {

constexpr std::size_t kBackgroundPictures = 5;  // their median leaves out passers-by
constexpr std::size_t kMostComparedFrames = 32, kMostCandidates = 4;
constexpr int kFramesPerHold = 30;    // a quiet camera's key frames, for the usual hold
constexpr int kTrafficFrames = 400;   // about an hour of video, so that a rush hour shows
constexpr int kRim = kBlockSide / 2;  // pixels around a patch, by which its light is known

cv::Mat median_picture(std::vector<cv::Mat> pictures) {
  for (std::size_t sorted = 0; sorted <= pictures.size() / 2; ++sorted) {
    for (std::size_t other = sorted + 1; other < pictures.size(); ++other) {
      cv::Mat lesser, greater;
      cv::min(pictures[sorted], pictures[other], lesser);
      cv::max(pictures[sorted], pictures[other], greater);
      pictures[sorted] = lesser;
      pictures[other] = greater;
    }
  }
  return pictures[pictures.size() / 2];
}

// The pixels that differ in the latest frame, and in all the others but one.
cv::Mat1b lasting_pixels(const std::vector<const ObjectSearch::ComparedFrame*>& held) {
  const cv::Mat1b latest = held.back()->differs.unpacked();
  cv::Mat1b count = latest.clone();
  for (const auto* compared : held) count += compared->differs.unpacked();
  cv::Mat1b mask = (count >= kHoldSamples) & (latest > 0);
  // Thin outlines come from a trembling mount, and parts of a thing may have its ground's tone.
  cv::morphologyEx(mask, mask, cv::MORPH_OPEN, cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}));
  cv::morphologyEx(mask, mask, cv::MORPH_CLOSE, cv::getStructuringElement(cv::MORPH_RECT, {3, 3}));
  return mask;
}

cv::Rect widened(cv::Rect box, int pixels, cv::Size within) {
  return (box + cv::Size(2 * pixels, 2 * pixels) - cv::Point(pixels, pixels)) &
         cv::Rect({}, within);
}

Candidate candidate_of(const cv::Mat1b& mask) {
  const cv::Rect box = widened(cv::boundingRect(mask), kRim, mask.size());
  return {{box, mask(box).clone()}};
}

// A thing's rim blends with its ground, so not all of its area differs.
double fewest_pixels(const Canvas::Area& area, double min_area) {
  return std::max(2.0 / 3 * min_area * area.pixels, 1.0);
}

std::vector<Frame> background_references(const Light& light, const ViewMemory& memory) {
  const auto like = memory.lit_like(light, kBackgroundPictures);
  const float farthest = 2 * light_distance(like.front()->light, light) + kLightStep;
  std::vector<Frame> frames;
  for (const auto* reference : like) {
    if (light_distance(reference->light, light) <= farthest) frames.push_back(reference->frame);
  }
  if (frames.size() % 2 == 0) frames.pop_back();
  return frames;
}

}  // namespace

PackedMask::PackedMask(const cv::Mat1b& mask) : bits_(mask.rows / CHAR_BIT, mask.cols, uchar{0}) {
  for (int bit = 0; bit < CHAR_BIT; ++bit)
    bits_ += mask.rowRange(bit * bits_.rows, (bit + 1) * bits_.rows) * (1 << bit);
}

cv::Mat1b PackedMask::unpacked() const {
  cv::Mat1b mask(bits_.rows * CHAR_BIT, bits_.cols);
  const std::span<const uchar> bytes(bits_.data, bits_.total());
  uchar* pixel = mask.data;
  for (int bit = 0; bit < CHAR_BIT; ++bit) {
    for (const uchar byte : bytes) *pixel++ = (byte >> bit) & 1;
  }
  return mask;
}

// A pixel more is taken all around, since a filter reads that far.
cv::Mat1b median_tones(const std::vector<Frame>& frames, cv::Rect box) {
  const cv::Rect wider = widened(box, 1, frames.front().tones.size());
  std::vector<cv::Mat> tones(frames.size());
  std::ranges::transform(frames, tones.begin(), [&](const Frame& one) { return one.tones(wider); });
  return median_picture(tones)(box - wider.tl());
}

Frame median_of(const std::vector<Frame>& frames) {
  std::vector<cv::Mat> chromas(frames.size());
  std::ranges::transform(frames, chromas.begin(), &Frame::chroma);
  return {median_tones(frames, {{}, frames.front().tones.size()}), median_picture(chromas)};
}

bool counts_in(const Patch& patch, const Canvas::Area& area, double min_area) {
  return cv::countNonZero(patch.mask & area.mask(patch.box)) >= fewest_pixels(area, min_area);
}

// The maps are made anew, since a copy of this search shares the old ones.
void ObjectSearch::Traffic::add(const cv::Mat1b& differs, const cv::Mat1b& next) {
  frames = std::min(frames + 1, kTrafficFrames);
  const auto blended = [&](const cv::Mat1f& shares, const cv::Mat1b& mask) {
    const cv::Mat latest = resized(cv::Mat1f(mask), mask.size() / 2);
    cv::Mat1f result = shares.empty() ? cv::Mat1f(latest.size(), 0) : shares.clone();
    cv::accumulateWeighted(latest, result, 1.0 / frames);
    return result;
  };
  differing = blended(differing, differs);
  changing = blended(changing, differs ^ next);
}

bool ObjectSearch::observe(const Comparison& comparison, const ViewMemory& memory, double hold,
                           double sensitivity, const Canvas& canvas) {
  const Moment& now = comparison.moment;
  if (!frames_.empty() && now.watched - frames_.back().moment.watched < 0.9 * hold / kFramesPerHold)
    return false;
  std::vector<Frame> references = background_references(comparison.texture.light, memory);
  const cv::Mat3f background = median_of(references).colours();
  const cv::Mat3f colours = comparison.frame.colours();
  const cv::Mat1b inside =
      shifted(canvas.visible, comparison.alignment.offset, cv::BORDER_CONSTANT);
  const cv::Vec3f light = common_step(background, colours, inside);
  const auto least = static_cast<float>(std::pow(kObjectContrast / sensitivity, 2));
  cv::Mat1b differs(canvas.size);
  const auto *is = colours[0], *was = background[0];
  for (int i = 0; i < canvas.size.area(); ++i) {
    const cv::Vec3f step = is[i] - was[i] - light;
    differs.data[i] = step.dot(step) > least ? inside.data[i] & 1 : 0;
  }
  const Residuals& residuals = *comparison.residuals;
  frames_.push_back({now, comparison.frame, std::move(references), PackedMask(differs),
                     comparison.measures.col(kEdges), residuals.scaled.col(kEdges),
                     comparison.measures.col(kSteadiness), residuals.circumstances[kLightNovelty]});
  while (frames_.size() > 2 * kHoldSamples + 2 &&
         now.watched - frames_.front().moment.watched > 2.5 * hold) {
    // A zone asks for its things, however busy it is.
    if (canvas.areas.front().zone.empty())
      traffic_.add(frames_[0].differs.unpacked(), frames_[1].differs.unpacked());
    frames_.pop_front();
  }
  thin(frames_, kMostComparedFrames, 0.25,
       [](const ComparedFrame& one) { return one.moment.watched; });
  for (auto i = count_before_hold(frames_, hold); i-- > 0;) {
    frames_[i].frame = {};
    frames_[i].references = {};
  }
  return true;
}

std::vector<Candidate> ObjectSearch::candidates(const SearchOptions& options,
                                                const Canvas& canvas) const {
  auto held = across_hold(frames_, options.hold);
  if (options.at_end && frames_.size() >= kHoldSamples / 2) {
    held.clear();
    for (int left = kHoldSamples; left > 0; --left)
      held.push_back(&frames_[frames_.size() - (left + 1) / 2]);
  }
  if (held.empty()) return {};
  double fewest = canvas.size.area();
  for (const Canvas::Area& area : canvas.areas)
    fewest = std::min(fewest, fewest_pixels(area, options.min_area));
  const cv::Mat1b mask = lasting_pixels(held);
  if (cv::countNonZero(mask) < fewest) return {};

  cv::Mat1i labels, stats;
  cv::Mat centres;
  std::vector<int> order(cv::connectedComponentsWithStats(mask, labels, stats, centres) - 1);
  std::iota(order.begin(), order.end(), 1);
  std::ranges::stable_sort(order, std::greater(),
                           [&](int label) { return stats(label, cv::CC_STAT_AREA); });
  std::vector<Candidate> found;
  for (const int label : order) {
    if (found.size() == kMostCandidates || stats(label, cv::CC_STAT_AREA) < fewest) break;
    Candidate candidate = candidate_of(labels == label);
    if (std::ranges::any_of(canvas.areas, [&](const Canvas::Area& area) {
          return counts_in(candidate.patch, area, options.min_area);
        }))
      found.push_back(std::move(candidate));
  }
  if (!found.empty()) describe(found, order.size(), held, frames_, traffic_, canvas);
  return found;
}

}  // namespace topowatch::camera
