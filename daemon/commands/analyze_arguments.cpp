#include "daemon/commands/analyze_arguments.hpp"

#include <unistd.h>

#include <array>
#include <filesystem>
#include <fstream>

#include "analyze/report/output.hpp"
#include "analyze/table/table.hpp"
#include "base/text.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

void refuse(bool wrong, const char* why) {
  if (wrong) throw std::invalid_argument(why);
}

}  // namespace

std::vector<Argument> AnalyzeArguments::table_arguments() {
  TableOptions& table = given_.table;
  return {
      {"--columns", &table.columns, "A table's columns to analyse, by name or by number from 1"},
      {"--missing", &table.missing, "Codes for a missing value, besides empty cells and NA"},
      {"--categories", &table.categories, "Columns whose numbers stand for categories"},
      {"--label", &table.label, "The column that names the rows, or none"},
      {"--delimiter", &table.delimiter, "What separates cells, where the table leaves that open",
       one_of({"comma", "semicolon", "tab", "bar", "space"})},
      {"--decimal", &table.decimal, "The decimal mark, where the table leaves that open",
       one_of({"point", "comma"})},
      {"--header-line", &table.header_line, "The line with the columns' names, from 1; 0 for none",
       in_range(0, 1e6)}};
}

std::vector<Argument> AnalyzeArguments::frame_arguments() {
  std::vector<Argument> arguments = embed_.arguments({"pca"});
  arguments.push_back({"--align", &given_.align, "Take out the stage's drift and jumps first"});
  arguments.push_back(
      {"--rois", &given_.rois_file,
       "A result for each region of this label image, or of ImageJ's .roi or .zip"});
  arguments.push_back({"--components", &given_.components,
                       "Principal components, for --embedding pca", in_range(1, 128)});
  arguments.push_back(
      {"--cell-alpha", &given_.cell_alpha,
       "A persistence image's cell is mapped to pixels if this quantile of its beta is above 0",
       in_range(0.001, 0.5)});
  return arguments;
}

std::vector<Argument> AnalyzeArguments::sampler_arguments() {
  AnalysisOptions& analysis = given_.analysis;
  return {
      {"--method", &given_.method,
       "The paper's with guards for real data, the paper's as it is, or one that dates "
       "faint changes better",
       one_of({"auto", "paper", "adaptive"})},
      {"--iterations", &analysis.iterations, "Sweeps of each chain, the first half being burn-in",
       in_range(kLeastIterations, kMostIterations)},
      {"--chains", &analysis.chains, "Chains", in_range(1, kMostChains)},
      {"--seed", &analysis.seed, "Seed of the random numbers"},
      {"--prior-variance", &prior_variance_, "Prior variance of each beta: 3, or 1 with --multi",
       in_range(1e-6, 1e6)},
      {"--prior", &given_.prior_file,
       "A file with a normal prior on beta, as --save-prior writes it"},
      {"--save-prior", &saved_prior,
       "Save the posterior of beta to this file, as a prior for other series"},
      {"--kappa-mode", &given_.kappa_mode,
       "Where the change is expected, as FRAME or @LABEL: a binomial prior"},
      {"--nu", &nu_, "Power of a binomial prior, from uniform (0) to itself (1, the default)",
       in_range(0, 1)},
      {"--significance", &given_.segmentation.significance,
       "The largest p-value that counts as evidence; with --multi, 1 keeps every candidate",
       in_range(1e-12, 1)}};
}

std::vector<Argument> AnalyzeArguments::search_arguments() {
  SegmentationOptions& search = given_.segmentation;
  return {
      {"--multi", &given_.multi, "Find any number of changes"},
      {"--segments", &search.segments,
       "Candidates to start from; 0 for 10, or more in a long series", in_range(0, 1e6)},
      {"--min-distance", &search.min_distance,
       "Fewest frames between changes; 0 for 10, or fewer in a short series", in_range(0, 1e7)},
      {"--warm-up-iterations", &search.warm_up_iterations, "Sweeps of the first warm-up",
       in_range(kLeastIterations, kMostWarmUpIterations)},
      {"--entropy-thresholds", &entropy_thresholds_,
       "A warm-up for each, which drops candidates of higher entropy: 0.75,0.5", in_range(0, 1)},
      {"--partition", &given_.partition,
       "Known changes to assess instead of searching, each as FRAME or @LABEL"}};
}

std::vector<Argument> AnalyzeArguments::arguments() {
  std::vector<Argument> all{
      {"--json", &json, "Print one JSON record a change"},
      {"--report", &report, "Write a self-contained HTML report to this file"},
      {"--each", &each, "Analyse each input, or each movie in a folder, by itself"},
      {"--csv", &csv, "Write a table of the results to this file"},
      {"--figures", &figures, "Write the plots as SVG and their numbers as CSV into this folder"},
      {"--draws", &draws, "With --json, add the draws of beta"}};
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
           "are for tables, and the input is not one");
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
  request.may_retry_adaptive = request.method == "auto" && !request.table_input &&
                               embed_.embedding == "fstat" && embed_.sigmas.empty() &&
                               !embed_.polynomial && request.prior_file.empty() &&
                               saved_prior.empty();
  check_input_flags(request);
  return request;
}

namespace {

struct OutputFile {
  std::string flag, path;
  std::string_view start;  // of the files that this flag writes, in lower case
};

// Also of files that are yet to be written.
bool are_one_file(const std::filesystem::path& one, const std::filesystem::path& other) {
  namespace fs = std::filesystem;
  std::error_code absent;
  if (one.empty() || other.empty()) return false;
  if (fs::exists(one, absent))
    return fs::is_regular_file(one, absent) && fs::equivalent(one, other, absent);
  return fs::weakly_canonical(fs::absolute(one), absent) ==
         fs::weakly_canonical(fs::absolute(other), absent);
}

bool holds_other_data(const OutputFile& output) {
  std::error_code absent;
  if (!std::filesystem::is_regular_file(output.path, absent)) return false;
  std::string start(output.start.size(), '\0');
  std::ifstream file(output.path, std::ios::binary);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  const bool page =
      output.flag == "--report" &&
      lower_case(std::filesystem::path(output.path).extension().string()).starts_with(".htm");
  return !start.empty() && !page && lower_case(start) != output.start;
}

void check_output(const OutputFile& output, const std::vector<std::string>& inputs) {
  const std::filesystem::path file = output.path;
  const auto refuse = [&](const std::string& why) {
    throw std::invalid_argument(output.flag + ": " + output.path + " " + why +
                                "; choose another name");
  };
  for (const std::string& input : inputs) {
    if (!input.empty() && are_one_file(file, parse_address({.url = input}).target))
      refuse("is the input");
  }
  if (holds_other_data(output)) refuse("exists, and is not what " + output.flag + " writes");
  require_writable(output.flag, file);
}

}  // namespace

void check_outputs(const AnalyzeArguments& call, const std::vector<std::string>& inputs) {
  const std::array<OutputFile, 3> outputs{{{"--report", call.report, "<!doctype html"},
                                           {"--save-prior", call.saved_prior, "{"},
                                           {"--csv", call.csv, kSummaryCsvStart}}};
  for (const OutputFile& output : outputs) {
    if (output.path.empty()) continue;
    check_output(output, inputs);
    for (const OutputFile& other : std::span(outputs.data(), &output)) {
      if (!are_one_file(output.path, other.path)) continue;
      throw std::invalid_argument(other.flag + " and " + output.flag + " both name " + output.path +
                                  "; give each a file of its own");
    }
  }
  std::error_code error;
  if (!call.figures.empty() && !std::filesystem::create_directories(call.figures, error) &&
      (error || access(call.figures.c_str(), W_OK) != 0))
    throw std::runtime_error("--figures: " + call.figures +
                             " cannot be written; name a folder that you may write to");
}

}  // namespace topowatch
