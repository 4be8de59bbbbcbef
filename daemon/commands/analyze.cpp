#include <algorithm>
#include <filesystem>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <sstream>

#include "analyze/report/output.hpp"
#include "analyze/study/study.hpp"
#include "base/progress_bar.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "base/threads.hpp"
#include "daemon/commands/analyze_arguments.hpp"
#include "daemon/commands/command_line.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/prior/prior_file.hpp"

namespace topowatch {
namespace {

// The output for one input that remains to be printed after its files are written.
struct Outcome {
  std::string printed;
  std::vector<std::string> cautions;  // for standard error
  SummaryTable table;
  std::string failure;
};

// Collects the notes and warnings for standard error, since standard output holds only records or a
// table. Warnings that are `common` to all particles of an input name no particle.
void add_cautions(const Study& study, const std::vector<std::string>& common, bool tabled,
                  Outcome& outcome) {
  const auto say = [&](const std::string& place, const std::string& sentence) {
    outcome.cautions.push_back(place + sentence);
  };
  const Series& series = study.series;
  const std::string source = study.request.among_many ? series.source + ": " : "";
  const std::string particle = source + (series.roi.empty() ? "" : "ROI " + series.roi + ": ");
  if (!study.request.table_input || (tabled && source.empty())) {
    for (const std::string& note : series.notes) say("", note);
  }
  for (const std::string& warning : series.warnings)
    say(std::ranges::count(common, warning) > 0 ? source : particle, warning);
  if (study.candidates.empty() && !tabled) say(particle, summarise(study));
  for (const Candidate& candidate : study.candidates) {
    if (!candidate.significant && !tabled) say(particle, summarise(study, candidate));
    if (!candidate.significant && tabled) continue;
    for (const std::string& warning : warn_of(study, candidate)) say(particle, warning);
  }
}

class Analysis {
 public:
  explicit Analysis(const AnalyzeArguments& call) : call_(call) {}

  void run_one(const std::string& input) {
    const Outcome outcome = analyse(call_.request(input), {});
    tell(outcome);
    conclude();
    if (!outcome.failure.empty()) throw InputError(outcome.failure);
  }

  // Inputs share the cores. Their results come in order, each as soon as those before it are there.
  void run_each(const std::vector<std::string>& inputs) {
    const int count = static_cast<int>(inputs.size());
    const int threads = call_.threads() > 0 ? call_.threads() : usable_cores();
    std::map<std::string, int> stems;
    std::vector<std::string> suffixes;  // that tell a.tif from a.csv in the names of files
    for (const std::string& input : inputs) {
      const int earlier = stems[std::filesystem::path(input).replace_extension()]++;
      suffixes.push_back(earlier == 0 ? "" : "-" + std::to_string(earlier + 1));
    }
    std::mutex mutex;
    ProgressBar progress("inputs");
    std::map<int, Outcome> waiting;
    int done = 0, told = 0, failed = 0;
    on_threads(threads)(count, [&](int i) {
      Outcome outcome = try_to_analyse(inputs[i], std::max(threads / count, 1), suffixes[i]);
      const std::scoped_lock lock(mutex);
      failed += outcome.failure.empty() ? 0 : 1;
      waiting[i] = std::move(outcome);
      progress.clear();
      while (const auto next = waiting.extract(told)) {
        tell(next.mapped());
        ++told;
      }
      progress.show(++done, count);
    });
    progress.clear();
    tabled_ = true;
    conclude();
    if (failed > 0)
      throw InputError(std::to_string(failed) + " of " + count_of(count, "input") +
                       " could not be analysed in full");
  }

 private:
  Outcome try_to_analyse(const std::string& input, int threads, const std::string& suffix) {
    try {
      Request request = call_.request(input);
      request.embed.threads = threads;
      return analyse(request, suffix);
    } catch (const std::exception& error) {
      Outcome outcome{.failure = scrub(error.what())};
      outcome.table.add_error(scrub(input), outcome.failure);
      std::ostringstream record;
      if (call_.json) print_error_record(scrub(input), outcome.failure, record);
      outcome.printed = record.str();
      return outcome;
    }
  }

  Outcome analyse(const Request& request, const std::string& suffix) {
    std::vector<Study> studies = conduct_studies(request);
    const bool tabled = call_.each || !studies.front().series.roi.empty();
    if (tabled && !call_.saved_prior.empty())
      throw std::invalid_argument(
          "--save-prior needs one series, and this input has one for each particle");
    if (!call_.each) tabled_ = tabled;
    Outcome outcome{.failure = studies.front().series.failure};
    std::vector<std::string> common = studies.front().series.warnings;
    for (const Study& study : studies)
      std::erase_if(common, [&](const std::string& warning) {
        return std::ranges::count(study.series.warnings, warning) == 0;
      });
    std::ostringstream out;
    for (Study& study : studies) {
      locate_in_frames(study, call_.json || !call_.report.empty());
      if (call_.json) print_records(study, call_.draws, out);
      if (!call_.json && !tabled) print_text(study, out);
      if (call_.json || tabled) add_cautions(study, common, tabled, outcome);
      outcome.table.add(study, write_files(study, file_stem_of(study) + suffix, tabled));
      study = {};
    }
    outcome.printed = out.str();
    return outcome;
  }

  // Among many, each study's report lies in a folder beside the table's. Returns the path to it.
  [[nodiscard]] std::string write_files(const Study& study, const std::string& stem,
                                        bool tabled) const {
    const auto write_all = [&](const std::vector<NamedText>& files, const char* extension) {
      for (const auto& [name, text] : files)
        write_text_file(
            std::filesystem::path(call_.figures) / (stem + "-").append(name).append(extension),
            text);
    };
    if (!call_.figures.empty()) {
      write_all(svg_figures(study), ".svg");
      write_all(csv_tables(study), ".csv");
    }
    if (!call_.saved_prior.empty()) {
      save_prior(call_.saved_prior, study.series.names,
                 data_driven_prior(study.candidates.front().analysis.beta_draws));
    }
    if (call_.report.empty()) return {};
    std::filesystem::path file = call_.report;
    const std::string part = file.stem().string() + "-parts/" + stem + ".html";
    if (tabled) std::filesystem::create_directories(file.replace_filename(part).parent_path());
    write_text_file(file, render_report(study));
    return tabled ? part : "";
  }

  void tell(const Outcome& outcome) {
    std::cout << outcome.printed << std::flush;
    for (const std::string& caution : outcome.cautions) {
      if (told_.insert(caution).second) std::cerr << "topowatch: " << printable(caution) << '\n';
    }
    table_.append(outcome.table);
  }

  void conclude() const {
    if (tabled_ && !call_.json) table_.print(std::cout);
    if (tabled_ && !call_.report.empty()) write_text_file(call_.report, table_.html());
    if (!call_.csv.empty()) write_text_file(call_.csv, table_.csv());
  }

  const AnalyzeArguments& call_;
  SummaryTable table_;
  bool tabled_ = false;
  std::set<std::string> told_;
};

void analyze(const AnalyzeArguments& call) {
  call.check();
  std::vector<std::string> inputs = call.inputs;
  if (call.each) inputs = expand_inputs(inputs, call.given().source);
  std::vector<std::string> read = inputs;
  read.insert(read.end(), {call.given().prior_file, call.given().rois_file});
  check_outputs(call, read);
  if (call.each) return Analysis(call).run_each(inputs);
  unpipe_array(inputs.front());
  Analysis(call).run_one(inputs.front());
}

}  // namespace

Command analyze_command() {
  const auto call = std::make_shared<AnalyzeArguments>();
  return {.name = "analyze",
          .help = "Find the changes in a whole video, stack or table by the paper's method",
          .arguments = call->arguments(),
          .run = [call] { analyze(*call); }};
}

}  // namespace topowatch
