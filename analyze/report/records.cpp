#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "analyze/report/output.hpp"
#include "base/clock.hpp"
#include "base/markup.hpp"
#include "base/web/assets.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::size_t kDrivers = 5;

double rounded(double value, int digits = 5) {
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.data(), text.data() + text.size(), value,
                                  std::chars_format::general, digits)
                        .ptr;
  std::from_chars(text.data(), end, value);
  return value;
}

// The user's own values may differ only in their later digits.
double measured(double value) { return rounded(value, 10); }

Change to_change(const Series& series, const Candidate& candidate) {
  const ChangeAnalysis& analysis = candidate.analysis;
  Change change{.frame = series.frames[analysis.mode],
                .seconds = series.seconds[analysis.mode],
                .probability = analysis.probability,
                .interval = {series.frames[analysis.interval.first],
                             series.frames[analysis.interval.second]}};
  for (int row = analysis.first_row; row < candidate.end_row(); ++row) {
    change.posterior.emplace_back(series.frames[row],
                                  analysis.change_probability[row - analysis.first_row]);
  }
  for (const int feature :
       std::span(candidate.ranking).first(std::min(candidate.ranking.size(), kDrivers))) {
    const Coefficient& coefficient = analysis.coefficients[feature];
    change.drivers.push_back(
        {series.names[feature], coefficient.snr, coefficient.mean_after > coefficient.mean_before});
  }
  if (analysis.test.threshold > 0)
    change.evidence = analysis.test.statistic / analysis.test.threshold;
  return change;
}

Json describe_features(const Study& study, const Candidate& candidate) {
  Json features = Json::array();
  for (const int feature : candidate.ranking) {
    const Coefficient& coefficient = candidate.analysis.coefficients[feature];
    Json& entry = features.emplace_back();
    entry["feature"] = study.series.names[feature];
    entry["column"] = feature;
    entry["description"] = describe_feature_of(study, feature);
    entry["snr"] = rounded(coefficient.snr);
    entry["beta"] = rounded(coefficient.beta.mean);
    entry["beta_deviation"] = rounded(coefficient.deviation);
    entry["beta_interval"] =
        std::array{rounded(coefficient.beta.lower), rounded(coefficient.beta.upper)};
    entry["probability_positive"] = rounded(coefficient.probability_positive);
    entry["mean_before"] = measured(coefficient.mean_before);
    entry["mean_after"] = measured(coefficient.mean_after);
  }
  return features;
}

// A gap is null.
Json points_of(const Series& series, const Eigen::Ref<const Eigen::VectorXd>& values, int first_row,
               int end_row) {
  Json points = Json::array();
  for (const auto& [frame, value] : plot_points(series, values, first_row, end_row))
    points.push_back({std::llround(frame), std::isnan(value) ? Json() : Json(measured(value))});
  return points;
}

Json plot_features(const Series& series, std::span<const int> features, int first_row,
                   int end_row) {
  Json plots = Json::array();
  for (const int feature : features.first(std::min(features.size(), kPlottedFeatures))) {
    Json& plot = plots.emplace_back();
    plot["feature"] = series.names[feature];
    plot["rows_per_point"] = rows_per_point(end_row - first_row);
    plot["points"] = points_of(series, series.measured.col(feature), first_row, end_row);
  }
  return plots;
}

// The whole input, by the features that drive its changes.
Json describe_overview(const Study& study) {
  const Series& series = study.series;
  const std::vector<int> features = overview_features(study);
  const int rows = static_cast<int>(series.frames.size());
  Json overview;
  overview["series"] = plot_features(series, features, 0, rows);
  for (std::size_t i = 0; i < overview["series"].size(); ++i)
    overview["series"][i]["curve"] = points_of(series, fitted_curve(study, features[i]), 0, rows);
  for (int row = 0; row < std::ssize(series.labels); row += rows_per_point(rows)) {
    overview["labels"].push_back(series.labels[row]);
  }
  return overview;
}

Json describe_average(const AveragedFrames& average, bool with_pictures) {
  Json json;
  json["frames"] = std::pair(average.first_frame, average.last_frame);
  for (const Diagram& diagram : average.diagrams) {
    Json& pairs = json["diagrams"].emplace_back(Json::array());
    for (const PersistencePair& pair : diagram)
      pairs.push_back(std::array{rounded(pair.birth), rounded(pair.death)});
  }
  if (with_pictures) json["picture"] = average.picture;
  return json;
}

Json describe_scene(const Series& series, const Scene& scene, bool with_pictures) {
  Json json;
  json["box"] = std::array{scene.left, scene.top, scene.width, scene.height};
  json["before"] = describe_average(scene.before, with_pictures);
  json["after"] = describe_average(scene.after, with_pictures);
  json["difference_scale"] = rounded(scene.difference_scale);
  if (with_pictures) json["difference_picture"] = scene.difference_picture;
  json["significant_cells"] = Json::array();
  for (const int cell : scene.significant_cells)
    json["significant_cells"].push_back(series.names[cell]);
  json["frames"] = Json::array();
  for (const MarkedFrame& marked : scene.frames) {
    Json& frame = json["frames"].emplace_back();
    frame["frame"] = marked.frame;
    frame["spots"] = Json::array();
    for (const Spot& spot : marked.spots) {
      frame["spots"].push_back({{"x", spot.x},
                                {"y", spot.y},
                                {"dimension", spot.dimension},
                                {"weight", rounded(spot.weight)}});
      if (spot.radius > 0) frame["spots"].back()["radius"] = to_decimals(spot.radius, 1);
    }
    if (with_pictures) frame["picture"] = marked.picture;
  }
  return json;
}

// A list of [frame, x, y].
Json describe_path(const StagePath& path) {
  Json points = Json::array();
  for (const auto& [frame, offset] : path.offsets)
    points.push_back({frame, to_decimals(offset.x, 3), to_decimals(offset.y, 3)});
  return points;
}

Json describe_series(const Study& study) {
  const Series& series = study.series;
  Json input;
  input["kind"] = study.request.table_input ? "table" : "frames";
  input["rows"] = series.frames.size();
  input["features"] = series.names.size();
  input["rows_left_out"] = series.rows_left_out;
  input["timed"] = series.timed;
  input["particles"] = study.particles;
  if (series.preparation.path) input["stage_path"] = describe_path(*series.preparation.path);
  if (!series.labels.empty()) input["label_column"] = series.label_name;
  input["missing"] = Json::object();
  for (const MissingValues& missing : series.missing)
    input["missing"][missing.column] = missing.count;
  input["notes"] = series.notes;
  input["warnings"] = series.warnings;
  return input;
}

void add_search_settings(const Request& request, Json& settings) {
  if (!request.partition.empty()) {
    settings["partition"] = request.partition;
    settings["nu"] = request.segmentation.nu;
    return;
  }
  const SegmentationOptions& search = request.segmentation;
  if (search.segments > 0) settings["segments"] = search.segments;
  if (search.min_distance > 0) settings["min_distance"] = search.min_distance;
  settings["warm_up_iterations"] = search.warm_up_iterations;
  settings["entropy_thresholds"] = search.entropy_thresholds;
}

// The settings in force, by the names of their flags.
Json describe_settings(const Request& request) {
  const EmbeddingOptions& embedding = request.embed.embedding;
  Json settings;
  settings["method"] = request.method;
  if (!request.table_input) settings["embedding"] = request.embedding;
  if (!request.table_input && embedding.kind != Embedding::mean_brightness)
    settings["sigma"] = embedding.sigmas;
  if (embedding.kind == Embedding::persistence_image) settings["cell_alpha"] = request.cell_alpha;
  if (request.by_pca()) settings["components"] = request.components;
  if (request.source.channel) settings["channel"] = *request.source.channel;
  if (!request.source.channel_name.empty()) settings["channel"] = request.source.channel_name;
  if (request.align) settings["align"] = true;
  if (!request.rois_file.empty()) settings["rois"] = request.rois_file;
  for (const Point& corner : request.embed.region)
    settings["region"].push_back(std::array{corner.x, corner.y});
  if (!request.table.columns.empty()) settings["columns"] = request.table.columns;
  if (!request.table.categories.empty()) settings["categories"] = request.table.categories;
  if (!request.table.missing.empty()) settings["missing"] = request.table.missing;
  settings["polynomial"] = embedding.polynomial;
  settings["iterations"] = request.analysis.iterations;
  settings["chains"] = request.analysis.chains;
  settings["seed"] = request.analysis.seed;
  if (request.prior_file.empty()) {
    settings["prior_variance"] = request.analysis.beta_prior.variance;
  } else {
    settings["prior"] = request.prior_file;
  }
  if (!request.kappa_mode.empty()) {
    settings["kappa_mode"] = request.kappa_mode;
    settings["nu"] = request.analysis.kappa_prior.nu;
  }
  settings["significance"] = request.segmentation.significance;
  settings["multi"] = request.multi;
  if (request.multi) add_search_settings(request, settings);
  return settings;
}

void add_result(const Study& study, const Candidate& candidate, Json& record) {
  const Series& series = study.series;
  const ChangeAnalysis& analysis = candidate.analysis;
  if (!series.labels.empty()) {
    record["label"] = series.labels[analysis.mode];
    record["label_before"] = series.labels[std::max(analysis.mode - 1, 0)];
    record["label_interval"] =
        std::array{series.labels[analysis.interval.first], series.labels[analysis.interval.second]};
  }
  record["shape"] = name_of(analysis.shape);
  record["on_drift"] = analysis.on_drift;
  record["significant"] = candidate.significant;
  record["p_value"] = rounded(candidate.p_value, 3);
  if (study.particles > 1) record["p_value_alone"] = rounded(analysis.test.p_value, 3);
  record["summary"] = summarise(study, candidate);
  record["warnings"] = warn_of(study, candidate);
  record["mean"] = measured(mean_frame(series, analysis));
  for (const int row : analysis.highest_mass_set)
    record["highest_mass_set"].push_back(series.frames[row]);
  record["entropy"] = rounded(analysis.entropy);
  record["chains_agree"] = analysis.convergence.chains_agree();
  record["r_hat"] = rounded(analysis.convergence.r_hat);
  record["effective_sample_size"] = rounded(analysis.convergence.effective_sample_size);
}

void add_curves(const Study& study, const Candidate& candidate, Json& record) {
  const Series& series = study.series;
  const ChangeAnalysis& analysis = candidate.analysis;
  Json fitted, labels, chains;
  for (int row = analysis.first_row; row < candidate.end_row(); ++row) {
    const Estimate& value = analysis.fitted[row - analysis.first_row];
    fitted.push_back(
        {series.frames[row], rounded(value.mean), rounded(value.lower), rounded(value.upper)});
    if (!series.labels.empty()) labels.push_back(series.labels[row]);
  }
  record["fitted"] = std::move(fitted);
  if (!labels.is_null()) record["labels"] = std::move(labels);
  for (const std::vector<int>& trace : analysis.kappa_traces) {
    Json& chain = chains.emplace_back(Json::array());
    for (const int row : trace) chain.push_back(series.frames[row]);
  }
  record["traces"] = std::move(chains);
  record["thinning"] = analysis.thinning;
  record["series"] =
      plot_features(series, candidate.ranking, analysis.first_row, candidate.end_row());
}

void add_what_moved(const Study& study, const Candidate& candidate, Json& record) {
  record["moved"] = record["places"] = Json::array();
  if (!candidate.significant) return;
  for (const int feature : moved_features(study, candidate))
    record["moved"].push_back(study.series.names[feature]);
  for (const ChangedPlace& place : candidate.places) {
    record["places"].push_back({{"x", to_decimals(place.x, 1)},
                                {"y", to_decimals(place.y, 1)},
                                {"radius", to_decimals(place.radius, 1)},
                                {"difference", rounded(place.difference)},
                                {"where", name_place(study, place)}});
  }
  if (candidate.brightness)
    record["brightness"] =
        std::array{measured(candidate.brightness->before), measured(candidate.brightness->after)};
}

// The draws of beta, a row each. Their columns are in the order of `features`.
Json describe_draws(const Candidate& candidate) {
  Json draws = Json::array();
  for (const auto& betas : candidate.analysis.beta_draws.rowwise()) {
    Json& row = draws.emplace_back(Json::array());
    for (const int feature : candidate.ranking) row.push_back(rounded(betas[feature]));
  }
  return draws;
}

Json to_record(const Study& study, const Candidate& candidate, bool with_pictures) {
  Change change = to_change(study.series, candidate);
  change.zone = study.series.roi;
  Json record = record_head(change_digest(study.request.source.url, change), "changepoint",
                            name_source(study), wall_time());
  if (!study.series.roi.empty()) record["roi"] = study.series.roi;
  record["frame"] = change.frame;
  add_dating(record, change);
  record["evidence"] = rounded(change.evidence);
  add_result(study, candidate, record);
  add_what_moved(study, candidate, record);
  record["features"] = describe_features(study, candidate);
  add_curves(study, candidate, record);
  if (candidate.scene)
    record["scene"] = describe_scene(study.series, *candidate.scene, with_pictures);
  record["input"] = describe_series(study);
  record["settings"] = describe_settings(study.request);
  return record;
}

// One HTML file, whose scripts fill it from `json`.
std::string to_html(std::string_view title, std::string_view json) {
  const auto asset = [](const char* name) { return std::string(find_asset(name).value_or("")); };
  std::string html = html_head(title, asset("page/shared/base.css") + asset("report/report.css"),
                               Scripts::inlined);
  html += "<main></main>\n<noscript>This page needs JavaScript.</noscript>\n";
  html += R"(<script type="application/json" id="data">)";
  // In JSON a '<' can only stand inside a string, where its escape cannot end the element.
  for (const char& letter : json) html += letter == '<' ? "\\u003c" : std::string_view(&letter, 1);
  html += "</script>\n";
  for (const char* script :
       {"page/shared/chart.js", "page/shared/dom.js", "page/shared/plots.js", "report/downloads.js",
        "report/scene.js", "report/change.js", "report/report.js"}) {
    html += "<script>\n" + asset(script) + "</script>\n";
  }
  return html + "</body>\n</html>\n";
}

}  // namespace

void print_records(const Study& study, bool with_draws, std::ostream& out) {
  for (const Candidate& candidate : study.candidates) {
    Json record = to_record(study, candidate, false);
    if (study.request.multi && &candidate == &study.candidates.front())
      record["overview"] = describe_overview(study);
    if (with_draws) record["beta_draws"] = describe_draws(candidate);
    out << json_line(record) << '\n';
  }
}

void print_error_record(const std::string& source, const std::string& error, std::ostream& out) {
  Json record = record_head(change_digest(source, {}), "error", source, wall_time());
  record["summary"] = record["error"] = error;
  out << json_line(record) << '\n';
}

std::string render_report(const Study& study) {
  const std::string& roi = study.series.roi;
  const std::string title = name_source(study) + (roi.empty() ? "" : ", ROI " + roi);
  Json report;
  report["source"] = title;
  report["stem"] = file_stem_of(study);
  report["description"] = describe_input(study);
  report["summary"] = summarise(study);
  report["methods"] = methods_paragraph(study);
  report["citation"] = kCitation;
  report["version"] = TOPOWATCH_VERSION;
  report["input"] = describe_series(study);
  report["settings"] = describe_settings(study.request);
  report["changes"] = Json::array();
  for (const Candidate& candidate : study.candidates)
    report["changes"].push_back(to_record(study, candidate, true));
  report["overview"] = describe_overview(study);
  constexpr std::size_t kMostEmbeddedRows = 200'000;
  for (const auto& [name, text] :
       csv_tables(study, study.series.frames.size() <= kMostEmbeddedRows))
    report["tables"][name] = text;
  return to_html(title + ": changepoint analysis", json_line(report));
}

}  // namespace topowatch
