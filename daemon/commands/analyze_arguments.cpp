#include "daemon/commands/analyze_arguments.hpp"

#include "analyze/table/table_file.hpp"
#include "daemon/commands/input_arguments.hpp"

namespace topowatch {
namespace {

void refuse(bool wrong, const char* why) {
  if (wrong) throw std::invalid_argument(why);
}

}  // namespace

std::vector<Argument> AnalyzeArguments::table_arguments() {
  TableOptions& table = given_.table;
  return {{.name = "--columns",
           .target = &table.columns,
           .help = "A table's columns to analyse, by name or by number from 1"},
          {.name = "--missing",
           .target = &table.missing,
           .help = "Codes for a missing value, besides empty cells and NA"},
          {.name = "--categories",
           .target = &table.categories,
           .help = "Columns whose numbers stand for categories"},
          {.name = "--label",
           .target = &table.label,
           .help = "The column that names the rows, or none"},
          {.name = "--delimiter",
           .target = &table.delimiter,
           .help = "What separates cells, where the table leaves that open",
           .choices = {"comma", "semicolon", "tab", "bar", "space"}},
          {.name = "--decimal",
           .target = &table.decimal,
           .help = "The decimal mark, where the table leaves that open",
           .choices = {"point", "comma"}},
          {.name = "--header-line",
           .target = &table.header_line,
           .help = "The line with the columns' names, from 1; 0 for none",
           .range = {{0, 1e6}}}};
}

std::vector<Argument> AnalyzeArguments::frame_arguments() {
  std::vector<Argument> arguments = embed_.arguments({"pca"});
  arguments.push_back({.name = "--align",
                       .target = &given_.align,
                       .help = "Take out the stage's drift and jumps first"});
  arguments.push_back(
      {.name = "--rois",
       .target = &given_.rois_file,
       .help = "A result for each region of this label image, or of ImageJ's .roi or .zip"});
  arguments.push_back({.name = "--components",
                       .target = &given_.components,
                       .help = "Principal components, for --embedding pca",
                       .range = {{1, 128}}});
  arguments.push_back(
      {.name = "--cell-alpha",
       .target = &given_.cell_alpha,
       .help =
           "A persistence image's cell is mapped to pixels if this quantile of its beta is above 0",
       .range = {{0.001, 0.5}}});
  return arguments;
}

std::vector<Argument> AnalyzeArguments::sampler_arguments() {
  AnalysisOptions& analysis = given_.analysis;
  return {
      {.name = "--method",
       .target = &given_.method,
       .help = "The paper's with guards for real data, the paper's as it is, or one that dates "
               "faint changes better",
       .choices = {"auto", "paper", "adaptive"}},
      {.name = "--iterations",
       .target = &analysis.iterations,
       .help = "Sweeps of each chain, the first half being burn-in",
       .range = {{20, 1e8}}},
      {.name = "--chains", .target = &analysis.chains, .help = "Chains", .range = {{1, 64}}},
      {.name = "--seed", .target = &analysis.seed, .help = "Seed of the random numbers"},
      {.name = "--prior-variance",
       .target = &prior_variance_,
       .help = "Prior variance of each beta: 3, or 1 with --multi",
       .range = {{1e-6, 1e6}}},
      {.name = "--prior",
       .target = &given_.prior_file,
       .help = "A file with a normal prior on beta, as --save-prior writes it"},
      {.name = "--save-prior",
       .target = &saved_prior,
       .help = "Save the posterior of beta to this file, as a prior for other series"},
      {.name = "--kappa-mode",
       .target = &given_.kappa_mode,
       .help = "Where the change is expected, as FRAME or @LABEL: a binomial prior"},
      {.name = "--nu",
       .target = &nu_,
       .help = "Power of a binomial prior, from uniform (0) to itself (1, the default)",
       .range = {{0, 1}}},
      {.name = "--significance",
       .target = &given_.segmentation.significance,
       .help = "The largest p-value that counts as evidence; with --multi, 1 keeps every candidate",
       .range = {{1e-12, 1}}}};
}

std::vector<Argument> AnalyzeArguments::search_arguments() {
  SegmentationOptions& search = given_.segmentation;
  return {{.name = "--multi", .target = &given_.multi, .help = "Find any number of changes"},
          {.name = "--segments",
           .target = &search.segments,
           .help = "Candidates to start from; 0 for 10, or more in a long series",
           .range = {{0, 1e6}}},
          {.name = "--min-distance",
           .target = &search.min_distance,
           .help = "Fewest frames between changes; 0 for 10, or fewer in a short series",
           .range = {{0, 1e7}}},
          {.name = "--warm-up-iterations",
           .target = &search.warm_up_iterations,
           .help = "Sweeps of the first warm-up",
           .range = {{20, 1e8}}},
          {.name = "--entropy-thresholds",
           .target = &entropy_thresholds_,
           .help = "A warm-up for each, which drops candidates of higher entropy: 0.75,0.5",
           .range = {{0, 1}}},
          {.name = "--partition",
           .target = &given_.partition,
           .help = "Known changes to assess instead of searching, each as FRAME or @LABEL"}};
}

std::vector<Argument> AnalyzeArguments::arguments() {
  std::vector<Argument> all{
      {.name = "--json", .target = &json, .help = "Print one JSON record a change"},
      {.name = "--report",
       .target = &report,
       .help = "Write a self-contained HTML report to this file"},
      {.name = "--each",
       .target = &each,
       .help = "Analyse each input, or each movie in a folder, by itself"},
      {.name = "--csv", .target = &csv, .help = "Write a table of the results to this file"},
      {.name = "--figures",
       .target = &figures,
       .help = "Write the plots as SVG and their numbers as CSV into this folder"},
      {.name = "--draws", .target = &draws, .help = "With --json, add the draws of beta"}};
  for (const auto& group :
       {table_arguments(), frame_arguments(), sampler_arguments(), search_arguments()}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  all = input_arguments(given_.source, all);
  all.front().target = &inputs;
  all.front().help = "A video, stack, folder of images or table; - for a table or .npy on a pipe";
  return all;
}

void AnalyzeArguments::check_input_flags(const Request& request) const {
  const Request defaults;
  if (request.table_input) {
    refuse(embed_.embedding != "fstat" || !embed_.sigmas.empty() || !embed_.regions.empty() ||
               request.source.channel || !request.source.channel_name.empty() || request.align ||
               !request.rois_file.empty(),
           "--embedding, --sigma, --region, --rois, --align and --channel are for frames, and the "
           "input is a table");
  } else {
    refuse(request.table != defaults.table,
           "--columns, --missing, --categories, --label, --delimiter, --decimal and --header-line "
           "are for "
           "tables, and the input is not one");
  }
}

void AnalyzeArguments::check() const {
  const Request defaults, request = settled();
  refuse(inputs.size() > 1 && !each, "several inputs need --each, which analyses each by itself");
  refuse(draws && !json, "--draws needs --json");
  refuse(!embed_.regions.empty() && !request.rois_file.empty(),
         "give --region or --rois, not both");
  refuse(!saved_prior.empty() && (each || !request.rois_file.empty() || !request.regions.empty()),
         "--save-prior needs one series; leave out --each, --rois and further regions");
  check_method_flags(request);
  refuse(request.components != defaults.components && !request.by_pca(),
         "--components needs --embedding pca");
  refuse(request.cell_alpha != defaults.cell_alpha &&
             request.embed.embedding.kind != Embedding::persistence_image,
         "--cell-alpha needs --embedding persistence_image");
}

void AnalyzeArguments::check_method_flags(const Request& request) const {
  const SegmentationOptions& search = request.segmentation;
  const bool tuned = search.segments > 0 || !entropy_thresholds_.empty() ||
                     search.warm_up_iterations != SegmentationOptions().warm_up_iterations;
  refuse((tuned || search.min_distance > 0) && !request.multi,
         "--segments, --min-distance, --warm-up-iterations and --entropy-thresholds need --multi");
  refuse(tuned && !request.partition.empty(),
         "--partition replaces the search; leave out --segments, --warm-up-iterations and "
         "--entropy-thresholds");
  refuse(request.multi && !request.kappa_mode.empty(),
         "--kappa-mode is for one change; for several, use --partition");
  refuse(request.multi && !saved_prior.empty(),
         "--save-prior needs one change; leave out --multi and --partition");
  refuse(nu_ && request.kappa_mode.empty() && request.partition.empty(),
         "--nu needs --kappa-mode or --partition");
  refuse(prior_variance_ && !request.prior_file.empty(),
         "give --prior or --prior-variance, not both");
}

Request AnalyzeArguments::settled() const {
  Request request = given_;
  request.among_many = each;
  request.draws = draws || !saved_prior.empty();
  if (embed_.regions.size() > 1) request.regions = embed_.regions;
  request.multi = request.multi || !request.partition.empty();
  request.analysis.method = request.method == "adaptive" ? Method::adaptive : Method::paper;
  request.analysis.kappa_prior.nu = request.segmentation.nu = nu_.value_or(1);
  request.analysis.beta_prior.variance =
      prior_variance_.value_or(request.multi ? kSegmentVariance : BetaPrior().variance);
  if (!entropy_thresholds_.empty()) request.segmentation.entropy_thresholds = entropy_thresholds_;

  EmbedArguments embed = embed_;
  const bool adaptive = request.analysis.method == Method::adaptive && embed.embedding == "fstat";
  if (embed.sigmas.empty()) embed.sigmas = adaptive ? kAdaptiveSigmas : EmbedArguments().sigmas;
  request.embedding = embed.embedding;
  request.embed = embed.options();
  // The cheapest embedding, as principal components need only the pixels.
  if (request.by_pca()) request.embed.embedding.kind = Embedding::mean_brightness;
  return request;
}

Request AnalyzeArguments::request(const std::string& input) const {
  Request request = settled();
  request.source.url = input;
  request.table_input = is_table(input);
  // A prior, given or saved, is for the features of one sigma.
  request.may_look_closer = request.method == "auto" && !request.table_input &&
                            embed_.embedding == "fstat" && embed_.sigmas.empty() &&
                            !embed_.polynomial && request.prior_file.empty() && saved_prior.empty();
  check_input_flags(request);
  return request;
}

}  // namespace topowatch
