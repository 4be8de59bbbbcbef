#include "core/detector/camera/timeline.hpp"

#include <algorithm>
#include <utility>

#include "core/detector/camera/measure/tuning.hpp"
#include "core/steps/band_shift.hpp"

namespace topowatch::camera {
namespace {

// An object's hold at eight samples a second, and older ones that thin out over the months.
constexpr std::size_t kRecentRows = 520, kOlderRows = 120;
constexpr double kPictureSeconds = 30;
constexpr std::size_t kRowsEachSide = 16;
constexpr std::size_t kViewRows = 64;
constexpr int kViewSweeps = 300;
constexpr float kFullEvidence = 1.5F;  // more says nothing about when it began

}  // namespace

Timeline::Timeline(const DetectorOptions& options)
    : request_{.names = feature_names(options.embedding),
               .prior = options.beta_prior,
               .seed = options.seed},
      kinds_(feature_kinds(options.embedding)) {}

void Timeline::add(Row row) {
  if (row.observation.features.size() != kinds_.size()) return;
  const double clock = row.observation.clock;
  rows_.insert(rows_.begin() + static_cast<std::ptrdiff_t>(at(clock + 1e-9)), std::move(row));
  const double now = rows_.back().observation.clock;
  for (std::size_t i = std::min(at(now - kPictureSeconds),
                                rows_.size() - std::min(rows_.size(), kRowsEachSide));
       i > 0 && !rows_[i - 1].picture.empty(); --i) {
    rows_[i - 1].picture.release();
  }
  if (rows_.size() <= kRecentRows + kOlderRows) return;
  const auto hole = [&](std::size_t i) {
    const double earlier = rows_[i - 1].observation.clock;
    return (rows_[i + 1].observation.clock - earlier) / (now - earlier);
  };
  std::size_t crowded = 1;
  for (std::size_t i = 2; i <= kOlderRows; ++i) crowded = hole(i) < hole(crowded) ? i : crowded;
  rows_.erase(rows_.begin() + static_cast<std::ptrdiff_t>(crowded));
}

std::size_t Timeline::at(double clock) const {
  return std::partition_point(rows_.begin(), rows_.end(),
                              [&](const Row& row) { return row.observation.clock < clock; }) -
         rows_.begin();
}

void Timeline::settle_light(double clock) {
  light_since_ = clock;
  for (std::size_t i = at(clock); i < rows_.size(); ++i) rows_[i].evidence.back() = 0;
}

// Key frames are so far apart that a few of them can reach back into another light.
std::vector<const Timeline::Row*> Timeline::leading_to(std::size_t onset, std::size_t most) const {
  const std::size_t lit = at(light_since_);
  return spread(std::max(onset - std::min(onset, most), lit < onset ? lit : 0), onset);
}

std::vector<const Timeline::Row*> Timeline::spread(std::size_t first, std::size_t end) const {
  std::vector<const Row*> chosen;
  const std::size_t count = std::min(end - first, kRowsEachSide);
  for (std::size_t i = 0; i < count; ++i)
    chosen.push_back(&rows_[first + i * (end - first) / count]);
  return chosen;
}

// BCLR has no intercept and leans towards the middle of its rows, so both sides get as many.
// Rows that are missing before the first frame stand for the baseline.
Change Timeline::locate(const std::vector<const Row*>& before, const std::vector<const Row*>& after,
                        const Progress& progress, bool neighbours) const {
  LocateRequest request = request_;
  for (std::size_t i = before.size(); i < after.size(); ++i) {
    const Row& first = *(before.empty() ? after : before).front();
    request.rows.push_back(
        std::make_shared<Observation>(Observation{.features = first.observation.features}));
    request.changed_pixels.push_back(before.empty() ? 0 : progress(first));
  }
  for (const auto* side : {&before, &after}) {
    for (const Row* row : *side) {
      Observation observation = row->observation;
      const std::int64_t previous = request.rows.empty() ? -1 : request.rows.back()->frame;
      const bool follows = neighbours && previous >= 0 && !observation.after_gap;
      observation.skipped =
          follows ? std::max<std::int64_t>(observation.frame - previous - 1, 0) : 0;
      request.rows.push_back(std::make_shared<Observation>(std::move(observation)));
      request.changed_pixels.push_back(progress(*row));
    }
  }
  const auto middle = request.rows.end() - std::ssize(after);
  request.shifts = band_shifts(table_of({request.rows.begin(), middle}),
                               table_of({middle, request.rows.end()}), kinds_);
  return locate_change(request).change;
}

Change Timeline::date_step(double clock, const Progress& progress) const {
  const std::size_t onset = std::min(at(clock), rows_.size() - 1);
  const std::size_t side = std::min(kRowsEachSide, rows_.size() - onset);
  return locate(leading_to(onset, side), spread(onset, onset + side), progress, true);
}

Change Timeline::date_step(double clock) const {
  const std::size_t onset = std::min(at(clock), rows_.size() - 1);
  const auto typical = [&](const std::vector<const Row*>& rows, std::size_t column) {
    std::vector<float> values;
    values.reserve(rows.size());
    for (const Row* row : rows) values.push_back(std::min(row->evidence[column], kFullEvidence));
    return quantile(std::move(values), 0.5);
  };
  const auto before = leading_to(onset, kFewestSamples);
  const auto after = spread(onset, std::min(onset + kRowsEachSide, rows_.size()));
  decltype(Row::evidence) was{}, step{};
  for (std::size_t i = 0; i < step.size(); ++i) {
    was[i] = typical(before, i);
    step[i] = typical(after, i) - was[i];
  }
  return date_step(clock, [&](const Row& row) {
    double along = 0, whole = 1e-6;
    for (std::size_t i = 0; i < step.size(); ++i) {
      along += (std::min(row.evidence[i], kFullEvidence) - was[i]) * step[i];
      whole += step[i] * step[i];
    }
    return std::clamp(along / whole, 0.0, 1.0);
  });
}

Change Timeline::date_fault(double clock, Fault fault) const {
  // Darkness is blank only at its very end, so the loss of edges tells how it came.
  const auto progress = [&](const Row& row) -> double {
    const auto first = row.evidence.begin();
    const auto own = static_cast<std::size_t>(fault);
    return std::min(
        kFullEvidence,
        *std::max_element(fault <= Fault::blur ? first : first + own,
                          first + std::max(own, static_cast<std::size_t>(Fault::blur)) + 1));
  };
  const std::size_t onset = std::min(at(clock), rows_.size() - 1);
  const std::size_t earlier =
      std::min(at(clock - kViewHold), onset - std::min<std::size_t>(onset, 1));
  const std::size_t later = std::min(at(clock + kViewHold), rows_.size() - 1);
  const double was = progress(rows_[earlier]);
  const bool jumped = was < kHarmlessWear * 2 || was >= 1 ||
                      progress(rows_[later]) >= std::min<double>(was + 0.9, kFullEvidence);
  if (jumped || rows_[onset].observation.after_gap) return date_step(clock);

  std::size_t start = earlier;
  double least = was;
  for (std::size_t i = earlier; i > 0 && least > kHarmlessWear / 2; --i) {
    if (const double then = progress(rows_[i - 1]); then < least - 0.02) {
      least = then;
      start = i - 1;
    }
  }
  const auto during = spread(start, rows_.size());
  Change change =
      locate(spread(start - std::min(start, rows_.size() - start), start), during, progress, false);
  change.shape = Shape::drift;
  change.interval = {std::clamp<std::int64_t>(rows_[start].observation.frame, 0, change.frame),
                     rows_.back().observation.frame};
  return change;
}

Change Timeline::this_moment() const {
  const Observation now = rows_.empty() ? Observation() : rows_.back().observation;
  const std::int64_t frame = std::max<std::int64_t>(now.frame, 0);
  return {.frame = frame,
          .seconds = now.seconds,
          .probability = 1,
          .interval = {frame, frame},
          .posterior = {{frame, 1}},
          .evidence = 1};
}

bool Timeline::jumps_at(double clock) const {
  const std::size_t onset = at(clock);
  const cv::Mat1b& before =
      rows_[std::min(at(clock - 1), onset - std::min<std::size_t>(onset, 1))].picture;
  const cv::Mat1b& after = rows_[std::min(at(clock + 1), rows_.size() - 1)].picture;
  return !before.empty() && !after.empty() &&
         cv::norm(before, after, cv::NORM_L1) > 0.2 * cv::norm(before, cv::NORM_L1);
}

DetectorView Timeline::view() {
  if (rows_.size() < 2 || rows_[rows_.size() - 2].observation.frame < 0) return {};
  if (window_.change.detected_frame != rows_.back().observation.frame) {
    LocateRequest request = request_;
    for (std::size_t i = rows_.size() - std::min(rows_.size(), kViewRows); i < rows_.size(); ++i) {
      request.rows.push_back(std::make_shared<Observation>(rows_[i].observation));
    }
    request.sweeps = kViewSweeps;
    request.start_beta = std::move(window_.last_beta);
    window_ = locate_change(request);
  }
  return {.posterior = window_.change.posterior, .drivers = window_.change.drivers};
}

}  // namespace topowatch::camera
