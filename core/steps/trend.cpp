#include "core/steps/trend.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/steps/least_squares.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

double variance_of(std::span<const double> values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return squares / static_cast<double>(values.size());
}

void fit_polynomial(std::span<const double> values, std::span<const int> ticks, int degree,
                    std::span<double> fitted) {
  const auto powers_at = [&](std::size_t row) {
    const double x = (ticks[row] - ticks.front()) / (ticks.back() - ticks.front() + 1.0);
    return LeastSquares::Terms{1, x, x * x, x * x * x};
  };
  LeastSquares fit(degree + 1);
  for (std::size_t row = 0; row < values.size(); ++row) fit.add(powers_at(row), values[row]);
  const LeastSquares::Terms weights = fit.coefficients();
  for (std::size_t row = 0; row < values.size(); ++row)
    fitted[row] = std::inner_product(weights.begin(), weights.end(), powers_at(row).begin(), 0.0);
}

// Tilts a piece's curve, so that one end moves by `shift` and the other stays.
void tilt(std::span<double> curve, double shift, bool at_end) {
  const auto last = static_cast<double>(std::max<std::size_t>(curve.size() - 1, 1));
  for (std::size_t row = 0; row < curve.size(); ++row) {
    const double along = static_cast<double>(row) / last;
    curve[row] += shift * (at_end ? along : 1 - along);
  }
}

template <typename Values>
auto rows_of(Values& values, const Piece& piece) {
  return std::span(values).subspan(piece.first, piece.end - piece.first);
}

}  // namespace

Trend::Trend(std::span<const double> values, int shortest, const std::vector<int>& steps,
             std::span<const int> clock)
    : rows_(static_cast<int>(values.size())),
      given_(steps),
      readings_(values, clock),
      options_{.shortest = std::clamp(shortest, 3, step_tests::kShortestPiece)} {
  if (count() == 0) readings_ = Readings(std::vector<double>(values.size()));
  for (const int step : steps) {
    const int row = readings_.index_of(step);
    if (row > 0 && row < count() && !is_given(row)) options_.steps.push_back(row);
  }
  const auto [least, most] = std::ranges::minmax(readings_.values);
  origin_ = least / 2 + most / 2;
  unit_ = most / 2 - least / 2;
  if (unit_ <= 1e-14 * std::abs(origin_)) unit_ = 0;
  for (double& value : readings_.values) value = unit_ > 0 ? (value - origin_) / unit_ : 0;
  // Where outliers crowd, some outlast the first pass.
  const int longest = std::min(shortest / 2, step_tests::kLongestOutlier);
  values_ = without_outliers(without_outliers(readings_.values, longest), longest);
  const double deviation = std::sqrt(variance_of(values_));
  options_.jitter = std::max({jitter_of(values_), step_tests::kLeastJitter * deviation, 1e-12});
  fit_ = cut_into_pieces(values_, options_);
  lead_ = fit_.level_cost - fit_.cost;
  if (lead_ <= 0 || !has_odd_noise()) return;
  // Tied or skewed noise has quiet and loud stretches, which pieces fit far better than chance. Its
  // normal scores do not, so the pieces must fit those better too.
  const std::vector<double> scores = normal_scores(readings_.values);
  const Pieces ranked =
      cut_into_pieces(scores, {options_.shortest, jitter_of(scores), options_.steps});
  lead_ = std::min(lead_, ranked.level_cost - ranked.cost);
}

// Whether the noise about the pieces is far from normal, and large enough to have made them.
bool Trend::has_odd_noise() const {
  const std::vector<double>& values = readings_.values;
  std::vector<double> rest(values.size());
  for (const Piece& piece : fit_.pieces)
    fit_polynomial(rows_of(values, piece), rows_of(readings_.ticks, piece), piece.degree,
                   rows_of(rest, piece));
  double squares = 0, cubes = 0, fourths = 0, ties = 0;
  for (int row = 0; row < count(); ++row) {
    const double residual = values[row] - rest[row], square = residual * residual;
    squares += square / count();
    cubes += square * residual / count();
    fourths += square * square / count();
    ties += row > 0 && values[row] == values[row - 1] ? 1.0 / count() : 0;
  }
  if (squares <= step_tests::kNegligibleNoise * variance_of(values)) return false;
  return ties > step_tests::kMostTies ||
         std::abs(cubes) > step_tests::kMostSkewness * std::pow(squares, 1.5) ||
         fourths > step_tests::kMostKurtosis * squares * squares;
}

// An upper bound on any movement's statistic: how much better the pieces fit than a flat mean does
// with its own best noise model. The movement's own `parameters` cost nothing.
double Trend::lead_over_noise(int parameters) const {
  const double shortness =
      step_tests::kFewestCostedRows / std::max<double>(count(), step_tests::kFewestCostedRows);
  return (lead_ + parameters * std::log(count())) /
         (1 + step_tests::kShortSeriesExcess * shortness * shortness);
}

bool Trend::is_given(int row) const { return std::ranges::binary_search(options_.steps, row); }

// The sum of squared residuals of two neighbouring pieces, joined with or without a jump. The noise
// runs on from one into the other.
double Trend::misfit(const Piece& before, const Piece& after, bool jumps) const {
  const int terms = 1 + before.degree + after.degree + (jumps ? 1 : 0);
  LeastSquares fit(terms);
  LeastSquares::Terms expected{};
  double expected_value = 0;
  const double joint = (tick(after.first - 1) + tick(after.first)) / 2.0;
  Whitener whitener(fit_.noise);
  for (int row = before.first; row < after.end; ++row, whitener.next_row()) {
    if (row > before.first && tick(row) > tick(row - 1) + 1) {
      const double kept = whitener.skip(tick(row) - tick(row - 1) - 1);
      for (double& state : expected) state *= kept;
      expected_value *= kept;
    }
    const bool late = row >= after.first;
    const double x = (tick(row) - joint) / (after.end - before.first);
    LeastSquares::Terms powers{1};
    double power = 1;
    for (int i = 1; i <= (late ? after : before).degree; ++i)
      powers[late ? before.degree + i : i] = power *= x;
    if (jumps && late) powers[terms - 1] = 1;
    for (int i = 0; i < terms; ++i) powers[i] = whitener.whiten(powers[i], expected[i]);
    fit.add(powers, whitener.whiten(values_[row], expected_value));
  }
  return fit.misfit();
}

// Where the two pieces are best joined without a jump.
Trend::Joint Trend::best_bend(Piece before, Piece after) const {
  const int margin =
      std::min({options_.shortest, before.end - before.first, after.end - after.first});
  Joint best{after.first, misfit(before, after, false)};
  for (int stride = (after.end - before.first) / 4; stride > 0; stride = stride * 2 / 3) {
    for (const int row : {best.row - stride, best.row + stride}) {
      if (row < before.first + margin || row > after.end - margin) continue;
      before.end = after.first = row;
      const double tried = misfit(before, after, false);
      if (tried < best.misfit) best = {row, tried};
    }
  }
  return best;
}

// Welch's statistic for the rows next to a step, outliers included as far as they stay near its two
// levels. A fit finds jumps at the end of a burst, and where values that flip between two levels
// change their majority; neither divides the rows cleanly.
Movement Trend::contrast(const Piece& before, const Piece& after) const {
  const int row = after.first;
  double slope = 0;
  if (before.degree > 0 && after.degree > 0) {
    LeastSquares lines(3);
    for (int i = before.first; i < after.end; ++i)
      lines.add({1.0 * (tick(i) - tick(row)), 1, i < row ? 0.0 : 1.0}, values_[i]);
    slope = lines.coefficients()[0];
  }
  const int near = std::min({options_.shortest, row - before.first, after.end - row});
  const auto side = [&](const std::vector<double>& values, int first) {
    std::vector<double> levelled(near);
    for (int i = 0; i < near; ++i)
      levelled[i] = values[first + i] - slope * (tick(first + i) - tick(row));
    return levelled;
  };
  const double was = mean_of(side(values_, row - near)), is = mean_of(side(values_, row));
  const double reach = step_tests::kOutlierJitters * options_.jitter;
  std::vector<double> early = side(readings_.values, row - near),
                      late = side(readings_.values, row);
  for (auto* values : {&early, &late}) {
    for (double& value : *values)
      value = std::clamp(value, std::min(was, is) - reach, std::max(was, is) + reach);
  }
  const double shift = mean_of(late) - mean_of(early);
  const double spread = variance_of(early) + variance_of(late) + 1e-24;
  return {row, row, unit_ * (is - was), near * shift * shift / spread};
}

Movement Trend::step_between(Piece before, Piece after) const {
  Movement step = contrast(before, after);
  const double variance = std::max(before.variance, after.variance);
  const double stepped = misfit(before, after, true);
  const bool level = before.degree + after.degree == 0;
  const double unstepped = level ? misfit(before, after, false) : 0;
  before.degree = std::max(before.degree, 1);
  after.degree = std::max(after.degree, 1);
  const double bent = best_bend(before, after).misfit;
  const bool sharp = bent - stepped >= step_tests::kSharpness * variance &&
                     step.statistic >= step_tests::kLeastContrast;
  step.statistic = sharp ? ((level ? unstepped : bent) - stepped) / variance : 0;
  return step;
}

std::vector<Movement> Trend::steps(double least_statistic) const {
  std::vector<Movement> found;
  const double most = lead_over_noise(2);
  if (most < least_statistic) return found;
  for (std::size_t i = 1; i < fit_.pieces.size(); ++i) {
    if (is_given(fit_.pieces[i].first)) continue;
    Movement step = step_between(fit_.pieces[i - 1], fit_.pieces[i]);
    step.statistic = std::min(step.statistic, most);
    step.first = step.last = readings_.rows[step.first];
    if (step.statistic >= least_statistic) found.push_back(step);
  }
  return found;
}

double Trend::gain_of_step(int row, int first, int end) const {
  first = readings_.index_of(first);
  end = readings_.index_of(end);
  row = readings_.index_of(row);
  if (row <= first || row >= end) return -1;
  // The pieces take no note of gaps, across which a drift seems to jump.
  const int from = std::max(row - options_.shortest, first);
  for (int i = from + 1; i < std::min(row + options_.shortest, end); ++i) {
    if (tick(i) - tick(i - 1) > step_tests::kLongestOutlier) return -1;
  }
  const auto part = std::span(values_).subspan(first, end - first);
  PieceOptions options{options_.shortest, options_.jitter};
  const double without = cut_into_pieces(part, fit_.noise, options).cost;
  options.steps = {row - first};
  const double level_cost = step_tests::kSlopeCost * std::log(end - first);
  return without - cut_into_pieces(part, fit_.noise, options).cost - level_cost;
}

double Trend::loss_of_moving(int step, int row) const {
  const auto piece = std::ranges::find(fit_.pieces, readings_.index_of(step), &Piece::first);
  Piece before = piece[-1], after = *piece;
  const double in_place = misfit(before, after, true);
  before.end = after.first = readings_.index_of(row);
  if (before.end <= before.first || after.first >= after.end) return INFINITY;
  return (misfit(before, after, true) - in_place) / std::max(before.variance, after.variance);
}

// Levels with no step between them become one, and each bend moves to where it fits best.
std::vector<Piece> Trend::joined_pieces() const {
  std::vector<Piece> pieces;
  for (Piece piece : fit_.pieces) {
    if (piece.first > 0 && !is_given(piece.first)) {
      Piece& before = pieces.back();
      if (before.degree + piece.degree == 0) {
        before.end = piece.end;
        continue;
      }
      before.end = piece.first = best_bend(before, piece).row;
    }
    pieces.push_back(piece);
  }
  return pieces;
}

std::vector<double> Trend::curve_of(const std::vector<Piece>& pieces) const {
  std::vector<double> curve(values_.size());
  for (const Piece& piece : pieces)
    fit_polynomial(rows_of(values_, piece), rows_of(readings_.ticks, piece), piece.degree,
                   rows_of(curve, piece));
  for (std::size_t i = 1; i < pieces.size(); ++i) {
    const Piece &before = pieces[i - 1], &after = pieces[i];
    const int row = after.first;
    if (is_given(row)) continue;
    const double slope = (curve[row - 1] - curve[row - 2] + curve[row + 1] - curve[row]) /
                         (tick(row - 1) - tick(row - 2) + tick(row + 1) - tick(row));
    const double gap = curve[row] - curve[row - 1] - slope * (tick(row) - tick(row - 1));
    const double share = before.degree == 0 ? 0 : after.degree == 0 ? 1 : 0.5;
    tilt(rows_of(curve, before), gap * share, true);
    tilt(rows_of(curve, after), gap * (share - 1), false);
  }
  return curve;
}

std::vector<double> Trend::curve() const {
  const std::vector<double> known = curve_of(joined_pieces());
  std::vector<double> curve(rows_);
  for (int row = 0; row < rows_; ++row) {
    const int next = std::min(readings_.index_of(row), count() - 1);
    const int last = readings_.rows[next] <= row ? next : std::max(next - 1, 0);
    // Within a gap it is a straight line, or level on either side of a step.
    const int from = readings_.rows[last], to = readings_.rows[next];
    const auto step = std::ranges::upper_bound(given_, from);
    double share = to > from ? static_cast<double>(row - from) / (to - from) : 0;
    if (step != given_.end() && *step <= to) share = row < *step ? 0 : 1;
    curve[row] = origin_ + unit_ * std::lerp(known[last], known[next], share);
  }
  return curve;
}

// The statistic of a drift that makes these moves from row to row, against a flat mean. Tied values
// leave some pieces without any noise, so the noisiest piece under the drift counts.
double Trend::statistic_of(std::span<const double> moves, int first) const {
  const int end = first + static_cast<int>(moves.size());
  double variance = 0;
  for (const Piece& piece : fit_.pieces) {
    if (piece.first < end && piece.end > first) variance = std::max(variance, piece.variance);
  }
  LeastSquares fit(1);
  Whitener whitener(fit_.noise);
  double value = 0, expected_level = 0, expected_value = 0;
  for (const double move : moves) {
    value += move;
    fit.add({whitener.whiten(1, expected_level)}, whitener.whiten(value, expected_value));
    whitener.next_row();
  }
  return fit.misfit() / variance;
}

std::vector<Movement> Trend::drifts(double least_statistic) const {
  const double most = lead_over_noise(1);
  if (most < least_statistic) return {};
  const std::vector<Piece> pieces = joined_pieces();
  const std::vector<double> curve = curve_of(pieces);
  std::vector<double> moves(curve.size());  // from the row before, without the steps
  std::vector<bool> bends(curve.size());
  double slope_before = 0;
  for (const Piece& piece : pieces) {
    const int first = piece.first, last = piece.end - 1;
    for (int row = first + 1; row <= last; ++row) moves[row] = curve[row] - curve[row - 1];
    if (last > first) moves[first] = moves[first + 1];
    const double slope = std::abs(curve[last] - curve[first]) / (piece.end - first);
    const double steeper = std::max(slope, std::exchange(slope_before, slope));
    bends[first] =
        first > 0 && std::abs(moves[first] - moves[first - 1]) > step_tests::kLeastBend * steeper;
  }
  std::vector<double> path(moves.size());
  std::partial_sum(moves.begin(), moves.end(), path.begin());
  const auto [lowest, highest] = std::minmax_element(path.begin(), path.end());

  std::vector<Movement> found;
  for (int first = 0, end = 1; first < count(); first = end++) {
    while (end < count() && !bends[end] && moves[end] * moves[first] > 0) ++end;
    const double rise = path[end - 1] - path[first];
    if (std::abs(rise) <= step_tests::kLeastDrift * (*highest - *lowest)) continue;
    const double statistic =
        std::min(most, statistic_of(std::span(moves).subspan(first, end - first), first));
    if (statistic >= least_statistic)
      found.push_back({readings_.rows[first], readings_.rows[end - 1], unit_ * rise, statistic});
  }
  return found;
}

}  // namespace topowatch
