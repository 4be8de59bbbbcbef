#include "analyze/study/study.hpp"

#include <algorithm>
#include <future>
#include <numeric>

#include "base/threads.hpp"
#include "core/steps/agreement.hpp"
#include "pipeline/prior/prior_file.hpp"

namespace topowatch {
namespace {

std::vector<ChangeAnalysis> analyse(const Study& study, int threads) {
  const Request& request = study.request;
  const Series& series = study.series;
  AnalysisOptions options = request.analysis;
  options.parallel_for = on_threads(threads);
  options.clock = series.clock;
  options.products = products_among(series.names);
  for (const auto& [frame, move] : series.stage_jumps) {
    if (request.screens()) options.likely_rows.push_back(row_of(series, frame));
  }
  options.scene_votes = scene_votes_of(series.names);  // also in a table that `features` wrote
  if (!request.prior_file.empty())
    options.beta_prior = load_prior(request.prior_file, series.names);
  if (!request.kappa_mode.empty())
    options.kappa_prior.mode = row_at(series, request.kappa_mode, "--kappa-mode");
  if (!request.multi) return {analyse_change(series.features, options)};

  SegmentationOptions segmentation = request.segmentation;
  if (segmentation.significance < 1) segmentation.significance /= study.particles;
  for (const std::string& place : request.partition) {
    segmentation.partition.push_back(row_at(series, place, "--partition"));
  }
  return analyse_changes(series.features, options, segmentation);
}

std::vector<int> rank_features(const std::vector<Coefficient>& coefficients) {
  std::vector<int> ranking(coefficients.size());
  std::iota(ranking.begin(), ranking.end(), 0);
  std::ranges::stable_sort(ranking,
                           [&](int a, int b) { return coefficients[a].snr > coefficients[b].snr; });
  return ranking;
}

void find_changes(Study& study, int threads) {
  screen_series(study.request, study.series);
  for (ChangeAnalysis& analysis : analyse(study, threads)) {
    const double p_value = std::min(1.0, analysis.test.p_value * study.particles);
    std::vector<int> ranking = rank_features(analysis.coefficients);
    if (!study.request.draws) analysis.beta_draws = Eigen::MatrixXd();
    study.candidates.push_back(
        {std::move(analysis), p_value, p_value <= study.request.level(), std::move(ranking)});
  }
  account_for_brightness(study);
}

// With one series, its chains run in parallel. With several, the series do.
std::vector<Study> study_each(const Request& request, std::vector<Series> all, int particles) {
  const int count = static_cast<int>(all.size()), threads = request.embed.threads;
  std::vector<Study> studies(count);
  on_threads(count > 1 ? threads : 1)(count, [&](int i) {
    studies[i] = {request, std::move(all[i]), particles};
    find_changes(studies[i], count > 1 ? 1 : threads);
  });
  return studies;
}

// The paper's smoothing hides fine structure. Where that structure has a step that the features
// missed, the series is analysed again by the adaptive method, which smooths less.
void retry_with_adaptive(const std::vector<Series>& plans, std::vector<Study>& studies) {
  Request request = studies.front().request;
  request.method = "adaptive";
  request.analysis.method = Method::adaptive;
  request.embed.embedding.sigmas = kAdaptiveSigmas;
  std::vector<Series> again;
  std::vector<std::pair<Study*, std::vector<int>>> doubted;
  for (std::size_t i = 0; i < studies.size(); ++i) {
    std::vector<int> rows = unseen_texture_steps(studies[i]);
    if (rows.empty()) continue;
    if (!can_reread(request)) {
      studies[i].series.warnings.emplace_back(
          "The fine structure of the frames changes, which --method adaptive can judge.");
      continue;
    }
    again.push_back(plans[i]);
    doubted.emplace_back(&studies[i], std::move(rows));
  }
  if (again.empty()) return;
  measure_frames(request, again);
  std::vector<Study> closer = study_each(request, std::move(again), studies.front().particles);
  for (std::size_t i = 0; i < closer.size(); ++i) {
    const auto is_found = [&](int row) { return has_step_near(closer[i], row); };
    if (std::ranges::none_of(doubted[i].second, is_found)) continue;
    closer[i].series.notes.emplace_back(
        "The change is in structure too fine for sigma 2, so the adaptive method was used.");
    *doubted[i].first = std::move(closer[i]);
  }
}

}  // namespace

std::vector<Study> conduct_studies(const Request& request) {
  const std::vector<Series> plans =
      request.table_input ? std::vector<Series>() : plan_frames(request);
  std::vector<Series> all = request.table_input ? load_table(request) : plans;
  if (!request.table_input) measure_frames(request, all);
  const int particles = static_cast<int>(all.size());
  std::vector<Study> studies = study_each(request, std::move(all), particles);
  if (request.may_retry_adaptive) retry_with_adaptive(plans, studies);
  return studies;
}

ParallelFor on_threads(int threads) {
  if (threads == 1) return one_by_one;
  return [threads](int count, const std::function<void(int)>& job) {
    std::vector<std::packaged_task<void(int)>> tasks(count);
    for (auto& task : tasks) task = std::packaged_task<void(int)>(job);
    {
      ThreadPool pool(threads);
      for (int i = 0; i < count; ++i) pool.post([&, i] { tasks[i](i); });
    }
    for (auto& task : tasks) task.get_future().get();  // passes on what a job threw
  };
}

double mean_frame(const Series& series, const ChangeAnalysis& analysis) {
  return std::inner_product(analysis.change_probability.begin(), analysis.change_probability.end(),
                            series.frames.begin() + analysis.first_row, 0.0);
}

}  // namespace topowatch
