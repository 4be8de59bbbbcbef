#include "core/detector/camera/watch/buffer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/embedding/feature_names.hpp"

namespace topowatch::camera {
namespace {

// An object's hold at eight samples a second, and then some that reach far back.
constexpr std::size_t kMostRows = 640, kViewRows = 64;
constexpr std::size_t kMostPictures = 256;  // half of that hold
constexpr int kSweeps = 400;  // the chain starts at the prior, and has a few coefficients
// Log odds for a row that has made all its progress, and their deviation.
constexpr double kProgressOdds = 10, kProgressDeviation = 2;
// Of a standardised column's coefficient, so that no column is ruled out.
constexpr double kLeastVariance = 0.02;
constexpr std::string_view kOddsName = "odds";

std::vector<std::string> column_names(const DetectorOptions& options) {
  std::vector<std::string> names;
  if (has_own_features(options)) names = feature_names(options.embedding);
  for (const ResidualMap& map : kResidualMaps) names.emplace_back(map.name);
  names.insert(names.end(), {"shift", "brightness", std::string(kOddsName), "changed_pixels"});
  return names;
}

// BCLR standardises each column over its window, so the fitted prior is brought to that scale. The
// picture's own features come first, with the user's prior.
BetaPrior prior_for(const Observations& rows, const BetaPrior& fitted, const BetaPrior& given) {
  const auto count = std::ssize(rows.front()->features), own = count - kColumns - 1;
  const Eigen::MatrixXd table = table_of(rows);
  const Eigen::VectorXd deviation =
      (table.rowwise() - table.colwise().mean()).colwise().norm() / std::sqrt(table.rows());

  BetaPrior prior{std::vector<double>(count), std::vector<double>(count * count)};
  Eigen::Map<Eigen::VectorXd> mean(prior.mean.data(), count);
  Eigen::Map<Eigen::MatrixXd> covariance(prior.covariance.data(), count, count);
  if (!fitted.mean.empty()) {
    mean.segment<kColumns>(own) = Eigen::Map<const Eigen::VectorXd>(fitted.mean.data(), kColumns);
    covariance.block<kColumns, kColumns>(own, own) =
        Eigen::Map<const Eigen::MatrixXd>(fitted.covariance.data(), kColumns, kColumns);
  }
  mean[count - 1] = kProgressOdds;
  covariance(count - 1, count - 1) = kProgressDeviation * kProgressDeviation;
  mean = mean.cwiseProduct(deviation);
  covariance = deviation.asDiagonal() * covariance * deviation.asDiagonal();
  covariance.diagonal().array() += kLeastVariance;
  std::ranges::copy(given.mean, prior.mean.begin());
  if (!given.covariance.empty())
    covariance.topLeftCorner(own, own) = Eigen::MatrixXd::Map(given.covariance.data(), own, own);
  else if (own > 0)
    covariance.diagonal().head(own).setConstant(given.variance / static_cast<double>(own));
  return prior;
}

// BCLR would take any step in the window, and prefers one near its middle. So this prior favours
// the splits that put the rows which look changed after them, and the others before.
std::vector<double> split_prior(const std::vector<const Row*>& window,
                                const DatingRequest& question) {
  constexpr double kVote = 2;  // log odds: about one faulty picture in eight looks sound
  if (!question.is_after || !question.is_after(*window.back())) return {};
  std::vector<double> prior{-std::numeric_limits<double>::infinity()};
  double votes = 0;
  for (std::size_t k = 1; k < window.size(); ++k)
    prior.push_back(votes += question.is_after(*window[k - 1]) ? -kVote : kVote);
  return prior;
}

Dated dated_at(const Row& row, std::size_t rows_after) {
  Dated dated{change_at(row.moment), row.moment, static_cast<int>(rows_after)};
  dated.change.during_gap = row.moment.after_gap;
  return dated;
}

}  // namespace

Buffer::Buffer(const DetectorOptions& options)
    : request_{.names = column_names(options),
               .prior = options.beta_prior,
               .sweeps = kSweeps,
               .seed = options.seed,
               .intercept = true} {}

void Buffer::add(Row row, const Holds& holds) {
  const auto place = static_cast<std::ptrdiff_t>(at(row.moment.watched + 1e-9));
  rows_.insert(rows_.begin() + place, std::move(row));
  latest_split_.reset();
  if (rows_.size() > kMostRows + kViewRows)
    thin(rows_, kMostRows, 1, [](const Row& one) { return one.moment.watched; });
  // An object is dated within half of its hold, or else coarsely.
  const double now = rows_.back().moment.watched;
  const double dense = std::max(holds.object / 2, 2 * std::min(holds.object, kGoneHold));
  double kept = now;
  for (std::size_t i = rows_.size() - std::min<std::size_t>(rows_.size(), 4 * kHoldSamples);
       i-- > 0;) {
    Row& old = rows_[i];
    const double age = now - old.moment.watched;
    const bool recent = age <= dense && rows_.size() - i <= kMostPictures;
    if (recent || old.frame.tones.empty()) continue;
    const bool spaced = kept - old.moment.watched >= holds.object / kHoldSamples;
    if (age < 4 * dense && spaced) kept = old.moment.watched;
    if (kept != old.moment.watched) old.frame = {};
  }
}

std::size_t Buffer::at(double watched) const {
  return std::ranges::partition_point(
             rows_, [&](const Row& row) { return row.moment.watched < watched; }) -
         rows_.begin();
}

Moment Buffer::moment_at(double elapsed) const {
  return std::partition_point(rows_.begin(), rows_.end() - 1,
                              [&](const Row& row) { return row.moment.elapsed < elapsed; })
      ->moment;
}

Dated Buffer::date(const DatingRequest& question) const {
  std::vector<const Row*> window;
  for (std::size_t i = at(std::max(question.since, settled_)); i < rows_.size(); ++i) {
    if (!question.progress || !std::isnan(question.progress(rows_[i]))) window.push_back(&rows_[i]);
  }
  if (window.size() < 2) return dated_at(rows_.back(), 1);
  // BCLR needs rows from before the change, and there are none if it came with the last change, or
  // before the first sample.
  const auto first_few =
      std::span(window).first(std::min<std::size_t>(window.size(), kHoldSamples / 2));
  if (window.front() == &rows_[at(settled_)] &&
      std::ranges::all_of(first_few, [&](const Row* row) { return question.is_after(*row); }))
    return dated_at(*window.front(), window.size());
  return locate(window, question);
}

Dated Buffer::locate(const std::vector<const Row*>& window, const DatingRequest& question) const {
  LocateRequest request = request_;
  for (const Row* row : window) {
    const Moment& moment = row->moment;
    Observation observation{.frame = moment.frame,
                            .seconds = moment.seconds,
                            .after_gap = moment.after_gap,
                            .features = row->features};
    if (!request.rows.empty() && !moment.after_gap)
      observation.skipped =
          std::max<std::int64_t>(moment.frame - request.rows.back()->frame - 1, 0);
    observation.features.insert(observation.features.end(), row->columns.begin(),
                                row->columns.end());
    observation.features.push_back(question.progress ? question.progress(*row) : 0);
    request.rows.push_back(std::make_shared<Observation>(std::move(observation)));
  }
  request.prior = prior_for(request.rows, question.prior, request_.prior);
  request.start_beta = request.prior.mean;
  request.kappa_log_prior = split_prior(window, question);
  Location found = locate_change(request);
  // The odds of a fault tell a person nothing, and nor does a coefficient within its own noise.
  std::erase_if(found.change.drivers, [](const Driver& one) { return one.feature == kOddsName; });
  while (found.change.drivers.size() > 1 && found.change.drivers.back().snr < 1)
    found.change.drivers.pop_back();
  return {std::move(found.change), window[window.size() - found.age]->moment,
          static_cast<int>(found.age)};
}

void Buffer::find_shape(Test test, Dated& dated) const {
  const std::size_t first = at(settled_), onset = at(dated.onset.watched);
  if (onset <= first || dated.change.during_gap) return;
  const auto size_in = [&](std::size_t begin, std::size_t end, double share) {
    std::vector<float> sizes;
    for (std::size_t i = begin; i < end; ++i)
      sizes.push_back(rows_[i].sizes[static_cast<int>(test)]);
    return quantile(std::move(sizes), share);
  };
  // Whoever handles a camera takes about a view's hold over it. Of two rows on a side, the one
  // counts that makes the jump smaller.
  const auto jump_at = [&](std::size_t row) {
    const double time = rows_[row].moment.watched;
    const std::size_t before =
        std::max(first, std::min(at(time - kViewHold), row - std::min<std::size_t>(row, 2)));
    const std::size_t after = std::min(rows_.size(), std::max(at(time + kViewHold), row + 2));
    return size_in(row, after, 0.45) - size_in(before, row, 0.55);
  };
  float jump = jump_at(onset);
  for (std::size_t row = first + 1; row < rows_.size(); ++row) {
    const auto [earliest, latest] = dated.change.interval;
    const std::int64_t frame = rows_[row].moment.frame;
    if (frame >= earliest && frame <= latest) jump = std::max(jump, jump_at(row));
  }
  constexpr std::size_t kFew = kHoldSamples / 2;
  const float quiet = test == Test::shift ? 0 : size_in(first, onset, 0.1);
  const float grown =
      size_in(rows_.size() - std::min(rows_.size() - onset, kFew), rows_.size(), 0.5) - quiet;
  if (2 * jump >= grown) return;
  std::size_t start = onset;
  while (start > first + kFew && size_in(start - kFew, start, 0.5) > quiet + grown / 5) --start;
  Change& change = dated.change;
  change.shape = Shape::drift;
  change.interval = {std::min(rows_[std::max(start, first + 1) - 1].moment.frame, change.frame),
                     rows_.back().moment.frame};
}

Change Buffer::latest_split(const BetaPrior& prior) {
  if (rows_.size() < 2) return {};
  if (!latest_split_) {
    std::vector<const Row*> window;
    for (std::size_t i = rows_.size() - std::min(rows_.size(), kViewRows); i < rows_.size(); ++i)
      window.push_back(&rows_[i]);
    latest_split_ = locate(window, {.prior = prior}).change;
  }
  return *latest_split_;
}

Change change_at(const Moment& moment) {
  const std::int64_t frame = std::max<std::int64_t>(moment.frame, 0);
  return {.frame = frame,
          .seconds = moment.seconds,
          .probability = 1,
          .interval = {frame, frame},
          .posterior = {{frame, 1}},
          .evidence = 1};
}

bool has_own_features(const DetectorOptions& options) {
  const DetectorOptions usual;
  EmbeddingOptions embedding = options.embedding;
  embedding.backend = usual.embedding.backend;
  return embedding != usual.embedding || options.beta_prior != usual.beta_prior;
}

}  // namespace topowatch::camera
