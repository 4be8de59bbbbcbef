#include "core/steps/agreement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/embedding/feature_names.hpp"
#include "core/steps/tuning.hpp"

namespace topowatch {
namespace {

using Movements = std::vector<SharedMovement>;

// All features' movements that reach half of the significant statistic, the clearest first.
Movements gather(std::span<const Trend> trends, std::vector<Movement> (Trend::*find)(double) const,
                 double places, double significance) {
  Movements all;
  SharedMovement shared{.tries = places * static_cast<double>(trends.size())};
  for (const Trend& trend : trends) {
    for (const Movement& movement : (trend.*find)(shared.statistic_at(significance) / 2)) {
      static_cast<Movement&>(shared) = movement;
      all.push_back(shared);
    }
    ++shared.feature;
  }
  std::ranges::stable_sort(
      all, [](const Movement& a, const Movement& b) { return a.statistic > b.statistic; });
  return all;
}

// The vote grows with the statistic, and is whole at `full` times the significant one.
double vote_of(const SharedMovement& movement, const AgreementOptions& options, double full = 1) {
  const double part = movement.statistic / movement.statistic_at(options.significance) / full;
  const bool alone = quorum_of(options.scene_votes) <= 1;
  return std::min(1.0, part) * (alone ? 1 : options.scene_votes[movement.feature]);
}

int overlap(const Movement& a, const Movement& b) {
  return std::min(a.last, b.last) - std::max(a.first, b.first);
}

// Each column of a table places a faint step only roughly, so one step can seem to be several. A
// step is dropped if it fits nearly as well where a clearer one is, or that one where it is; they
// then go to whichever of their places suits them best together.
Movements merge_rough_steps(const Movements& steps, std::span<const Trend> trends,
                            const AgreementOptions& options) {
  constexpr std::size_t kMostMembers = 8;
  const auto loss = [&](const SharedMovement& step, int row) {
    return trends[step.feature].loss_of_moving(step.first, row);
  };
  std::vector<Movements> groups;
  for (const SharedMovement& step : steps) {
    const double enough = step.statistic_at(options.significance);
    const auto group = std::ranges::find_if(groups, [&](const Movements& members) {
      const SharedMovement& leader = members.front();
      return std::abs(leader.first - step.first) < options.min_distance ||
             std::min(loss(step, leader.first), loss(leader, step.first)) < enough;
    });
    if (group == groups.end()) {
      groups.push_back({step});
    } else if (group->size() < kMostMembers) {
      group->push_back(step);
    }
  }
  Movements merged;
  for (const Movements& members : groups) {
    const auto joint_loss = [&](const SharedMovement& place) {
      double sum = 0;
      for (const SharedMovement& member : members) sum += loss(member, place.first);
      return sum;
    };
    SharedMovement& step = merged.emplace_back(members.front());
    step.first = step.last = std::ranges::min(members, {}, joint_loss).first;
  }
  return merged;
}

}  // namespace

double SharedMovement::p_value() const { return std::min(1.0, tries * std::exp(-statistic / 2)); }

double SharedMovement::statistic_at(double p_value) const { return 2 * std::log(tries / p_value); }

std::vector<double> scene_votes_of(std::span<const std::string> names) {
  std::vector<double> votes;
  for (const std::string& name : names) {
    if (describe_feature(name) == name) return {};
    const bool moment = name.starts_with("variance") || name.starts_with("skewness") ||
                        name.starts_with("kurtosis");
    votes.push_back(moment ? step_tests::kVoteOfMoment : 1);
  }
  return votes;
}

double quorum_of(std::span<const double> scene_votes) {
  return std::max(1.0,
                  step_tests::kQuorumShare * std::reduce(scene_votes.begin(), scene_votes.end()));
}

Movements agreed_steps(std::span<const Trend> trends, const AgreementOptions& options) {
  const int rows = trends.front().rows();
  Movements all = gather(trends, &Trend::steps, rows, options.significance);
  const double quorum = quorum_of(options.scene_votes);
  // The votes for a step near each row, and those of them that are for that very row.
  std::vector<std::pair<double, double>> votes(rows + step_tests::kStepSlack);
  for (const SharedMovement& step : all) {
    const double vote = vote_of(step, options, quorum > 1 ? step_tests::kFullVote : 1);
    for (int row = step.first - step_tests::kStepSlack; row <= step.first + step_tests::kStepSlack;
         ++row)
      votes[row].first += vote;
    votes[step.first].second += vote;
  }
  std::erase_if(all, [&](const auto& step) { return step.p_value() > options.significance; });
  if (quorum <= 1) all = merge_rough_steps(all, trends, options);
  Movements agreed;
  for (SharedMovement step : all) {
    const auto near = std::span(votes).subspan(step.first - step_tests::kStepSlack,
                                               2 * step_tests::kStepSlack + 1);
    if (std::ranges::max_element(near)->first < quorum) continue;
    const auto likeliest =
        std::ranges::max_element(near, [](auto a, auto b) { return a.second < b.second; });
    if (quorum > 1) step.first = step.last = static_cast<int>(&*likeliest - votes.data());
    const auto is_near = [&](const Movement& other) {
      return std::abs(other.first - step.first) < options.min_distance;
    };
    if (!is_near({0}) && !is_near({rows}) && std::ranges::none_of(agreed, is_near))
      agreed.push_back(step);
  }
  return agreed;
}

Movements agreed_drifts(std::span<const Trend> trends, const AgreementOptions& options) {
  const Movements all =
      gather(trends, &Trend::drifts, step_tests::kDriftTries, options.significance);
  Movements agreed;
  for (const SharedMovement& drift : all) {
    if (drift.p_value() > options.significance) break;
    const auto is_same = [&](const Movement& other) {
      return 2 * overlap(drift, other) >
             std::min(drift.last - drift.first, other.last - other.first);
    };
    if (std::ranges::any_of(agreed, is_same)) continue;
    std::vector<double> votes(trends.size());
    for (const SharedMovement& other : all) {
      if (is_same(other))
        votes[other.feature] = std::max(votes[other.feature], vote_of(other, options));
    }
    if (std::reduce(votes.begin(), votes.end()) >= quorum_of(options.scene_votes))
      agreed.push_back(drift);
  }
  return agreed;
}

}  // namespace topowatch
