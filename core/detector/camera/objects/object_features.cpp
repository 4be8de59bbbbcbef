#include "core/detector/camera/objects/object_search.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

namespace topowatch::camera {
namespace {

using ComparedFrame = ObjectSearch::ComparedFrame;
using Features = std::vector<float>;

// A patch's pixels: well inside it, along its outline, and around it.
struct Parts {
  explicit Parts(const cv::Mat1b& mask) {
    cv::erode(mask, inside, cv::Mat(), {-1, -1}, 2);
    cv::dilate(mask, whole, cv::Mat());
    outline = whole & ~inside;
    around = ~whole;
  }
  cv::Mat1b inside, outline, around, whole;
};

cv::Mat2f slopes_of(const cv::Mat1b& tones) {
  cv::Mat1f across, down;
  cv::Sobel(tones, across, CV_32F, 1, 0, 3, 1.0 / 8);
  cv::Sobel(tones, down, CV_32F, 0, 1, 3, 1.0 / 8);
  cv::Mat2f slopes;
  cv::merge(std::vector<cv::Mat>{across, down}, slopes);
  return slopes;
}

// How two pictures' slopes compare over some pixels, in tones a pixel.
struct SlopeSums {
  SlopeSums(const cv::Mat2f& one, const cv::Mat2f& other, const cv::Mat1b& chosen) {
    for (int i = 0; i < static_cast<int>(chosen.total()); ++i) {
      if (chosen.data[i] == 0) continue;
      const cv::Vec2f &a = one[0][i], &b = other[0][i];
      pixels += 1;
      first += a.dot(a);
      second += b.dot(b);
      both += a.dot(b);
    }
  }
  [[nodiscard]] float log_mean(float sum) const { return std::log1p(sum / pixels); }
  [[nodiscard]] float correlation() const { return both / (std::sqrt(first * second) + pixels); }
  float pixels = 1, first = 0, second = 0, both = 0;
};

float mean_in(const cv::Mat& picture, const cv::Mat1b& chosen) {
  return static_cast<float>(cv::mean(picture, chosen)[0]);
}

// A shadow keeps its ground's texture and has a soft outline. A thing does neither.
Features features_in(const ComparedFrame& compared, const cv::Mat2f& slopes, const Patch& patch,
                     const Parts& parts, const BlockMap& share) {
  const cv::Mat1b background = median_tones(compared.references, patch.box);
  const cv::Mat2f ground = slopes_of(background);
  const SlopeSums inside(slopes, ground, parts.inside), outline(slopes, ground, parts.outline),
      around(slopes, ground, parts.around);
  cv::Mat1f step;
  cv::subtract(compared.frame.tones(patch.box), background, step, {}, CV_32F);
  step -= mean_in(step, parts.around);
  return {inside.correlation(),
          inside.log_mean(inside.first),
          inside.log_mean(inside.second),
          outline.correlation(),
          outline.log_mean(outline.first),
          outline.log_mean(outline.second),
          outline.log_mean(outline.first + outline.second - 2 * outline.both),
          around.correlation(),
          mean_in(step, patch.mask) / 50,
          std::log1p(mean_in(cv::abs(step), patch.mask)),
          mean_in(compared.differs.unpacked()(patch.box), parts.around),
          (share * compared.edges).sum(),
          (share * compared.edges_change).sum(),
          (share * compared.steadiness).sum()};
}

// Each feature's typical value over the hold, and its range without the first frame, which may
// come before the thing did. Then how still the patch has kept.
void append_appearance(const Patch& patch, const std::vector<const ComparedFrame*>& held,
                       const Canvas& canvas, Features& features) {
  const Parts parts(patch.mask);
  cv::Mat1f whole(canvas.size, 0);
  whole(patch.box).setTo(1, parts.outline);
  BlockMap share = block_means(whole);
  share /= share.sum() + 1e-6F;
  std::vector<Features> each;
  Features stillness;
  cv::Mat2f previous;
  for (std::size_t k = 1; k < held.size(); ++k) {
    const cv::Mat2f slopes = slopes_of(held[k]->frame.tones(patch.box));
    each.push_back(features_in(*held[k], slopes, patch, parts, share));
    if (k > 1) stillness.push_back(SlopeSums(slopes, previous, parts.whole).correlation());
    previous = slopes;
  }
  for (std::size_t i = 0; i < each.front().size(); ++i) {
    Features values;
    for (const Features& one : each) values.push_back(one[i]);
    features.insert(features.end(),
                    {quantile(values, 0.5), std::ranges::max(values) - std::ranges::min(values)});
  }
  features.insert(features.end(), {quantile(stillness, 0), quantile(stillness, 0.7)});
}

// A thing comes at once to a place that was calm. A shadow creeps in, and a kerb is never calm.
void append_history(const Patch& patch, const Moment& start, const std::deque<ComparedFrame>& all,
                    Features& features) {
  float before = 0, earlier = 0, during = 0, later = 0, jump = 0, previous = 1, least = 1;
  for (const ComparedFrame& compared : all) {
    const float differing = mean_in(compared.differs.unpacked()(patch.box), patch.mask);
    const bool early = compared.moment.watched < start.watched;
    (early ? before : during) += differing;
    (early ? earlier : later) += 1;
    jump = std::max(jump, differing - previous);
    least = std::min(least, previous = differing);
  }
  features.insert(features.end(), {before / std::max(earlier, 1.0F), during / later, jump, least});
}

// Where people and cars come and go all day, one more that pauses is seldom a thing.
void append_traffic(const Patch& patch, const ObjectSearch::Traffic& traffic, const Canvas& canvas,
                    Features& features) {
  const auto root_mean = [&](const cv::Mat1f& shares, cv::Rect box, const cv::Mat1b& mask) {
    return shares.empty() ? 0 : std::sqrt(mean_in(resized(shares, canvas.size)(box), mask));
  };
  features.insert(features.end(), {root_mean(traffic.differing, patch.box, patch.mask),
                                   root_mean(traffic.changing, patch.box, patch.mask),
                                   root_mean(traffic.changing, {{}, canvas.size}, {}),
                                   1 / std::sqrt(static_cast<float>(traffic.frames + 1))});
}

void append_shape(const Patch& patch, const Canvas& canvas, Features& features) {
  const auto area = static_cast<float>(cv::countNonZero(patch.mask));
  const cv::Rect tight = cv::boundingRect(patch.mask) + patch.box.tl();
  const cv::Scalar step = cv::mean(patch.after - patch.before, patch.mask);
  features.insert(
      features.end(),
      {std::log(area), area / static_cast<float>(tight.area()),
       static_cast<float>(cv::countNonZero(Parts(patch.mask).inside)) / area,
       std::abs(std::log(static_cast<float>(tight.width) / static_cast<float>(tight.height))),
       tight.y == 0 ? 1.0F : 0, tight.x == 0 || tight.br().x == canvas.size.width ? 1.0F : 0,
       static_cast<float>(std::hypot(step[1], step[2])), mean_in(patch.after, patch.mask)});
}

}  // namespace

void describe(std::vector<Candidate>& candidates, std::size_t patches,
              const std::vector<const ComparedFrame*>& held, const std::deque<ComparedFrame>& all,
              const ObjectSearch::Traffic& traffic, const Canvas& canvas) {
  const ComparedFrame& latest = *held.back();
  const cv::Mat3f after = latest.frame.colours(), before = median_of(latest.references).colours();
  float differing = 0, novelty = 0;
  for (const ComparedFrame* compared : held) {
    differing += mean_in(compared->differs.unpacked(), canvas.visible) / kHoldSamples;
    novelty += compared->light_novelty / kHoldSamples;
  }
  for (Candidate& candidate : candidates) {
    Patch& patch = candidate.patch;
    patch.after = after(patch.box).clone();
    patch.before = before(patch.box).clone();
    patch.before += cv::Scalar(common_step(patch.before, patch.after, patch.mask == 0));
    const double span = latest.moment.watched - held.front()->moment.watched;
    Features features{std::sqrt(differing), novelty, pace_of(latest.moment),
                      static_cast<float>(std::log(std::clamp(span, kViewHold, kObjectHold))),
                      std::log(static_cast<float>(patches))};
    append_shape(patch, canvas, features);
    append_appearance(patch, held, canvas, features);
    append_history(patch, held.front()->moment, all, features);
    append_traffic(patch, traffic, canvas, features);
    candidate.features = Eigen::Map<Eigen::VectorXf>(features.data(), std::ssize(features));
  }
}

}  // namespace topowatch::camera
