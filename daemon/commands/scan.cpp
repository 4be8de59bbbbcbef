#include <spdlog/fmt/fmt.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <mutex>
#include <optional>

#include "base/markup.hpp"
#include "base/progress_bar.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "base/timestamp.hpp"
#include "base/web/assets.hpp"
#include "config/sources/sources_section.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"
#include "daemon/store/alerts/alert_pictures.hpp"
#include "daemon/store/alerts/alert_record.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/monitor.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/source/frame_source.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

using Facts = std::vector<std::pair<std::string, std::string>>;  // each with its label

constexpr const char* kScanReportCss = R"(.card { order: 1; }
img { width: 100%; border-radius: 6px; }
@media print {
  .columns { grid-template-columns: repeat(3, minmax(0, 1fr)); }
  img { max-height: 80mm; object-fit: contain; }
}
)";

// The conclusion is written last. It is shown below the heading, in place of this warning.
constexpr const char* kUnfinishedWarning =
    R"(<p class="warning" id="unfinished">This scan was cut short or is still running, so later changes may
be missing.</p>
)";

struct ScanOptions {
  std::vector<std::string> inputs;
  std::string config, source;
  GivenSettings settings;
  std::string pictures, report;
  bool json = false;
};

std::string source_name(const Address& address) {
  if (address.kind == AddressKind::simulated) return is_demo(address.shown) ? "demo" : "simulated";
  if (address.kind != AddressKind::path) return address.shown;
  const auto path = std::filesystem::absolute(address.shown).lexically_normal();
  return (path.has_filename() ? path : path.parent_path()).filename();
}

MonitorOptions scanned_source(const ScanOptions& options) {
  if (options.config.empty() && !options.source.empty())
    throw std::invalid_argument("--source needs --config");
  std::string name = options.source;
  const SettingLookup configured =
      options.config.empty() ? SettingLookup() : load_recording_settings(options.config, name);
  const SettingLookup flags = [&](std::string_view key) {
    const auto found = options.settings.find(key);
    return found == options.settings.end() ? std::nullopt : std::optional(found->second);
  };
  MonitorOptions source = read_source_settings(options.inputs.front(), flags, configured);
  source.source.pieces.assign(options.inputs.begin() + 1, options.inputs.end());
  source.name = name.empty() ? source_name(parse_address(source.source)) : name;
  source.frozen_seconds = 0;
  source.reconnect = false;
  source.pictures = !options.pictures.empty() || !options.report.empty();
  return source;
}

std::string clock_time(double seconds) {
  const std::int64_t tenths = std::llround(seconds * 10);
  return fmt::format("{}:{:02}:{:02}.{}", tenths / 36000, tenths / 600 % 60, tenths / 10 % 60,
                     tenths % 10);
}

// The columns of the table before its last, which says what happened.
Facts facts_of(const Change& change) {
  return {{"time", clock_time(change.seconds)},
          {"frame", std::to_string(change.frame)},
          {"95% interval", fmt::format("{}-{}", change.interval.first, change.interval.second)},
          {"evidence", fmt::format("{:.1f}", change.evidence)},
          {"kind", std::string(name_of(change.kind))}};
}

void print_change(const Facts& facts, const std::string& what, bool with_labels) {
  constexpr std::array kWidths{11, 8, 15, 9, 10};
  std::string labels, values;
  for (std::size_t i = 0; i < kWidths.size(); ++i) {
    labels += fmt::format("{:{}} ", facts[i].first, kWidths[i]);
    values += fmt::format("{:{}} ", facts[i].second, kWidths[i]);
  }
  if (with_labels) std::cout << labels << "what\n";
  std::cout << values << what << '\n';
}

// The summary, and what else a record would say of the change.
std::string remarks_on(const Event& event) {
  const auto& changed = std::get<SceneChanged>(event.what);
  const Change& change = changed.change;
  std::vector<std::string> marks;
  const auto mark = [&](bool applies, const std::string& words) {
    if (applies) marks.push_back(words);
  };
  mark(!change.ends.empty(), "ends the earlier change");
  mark(change.routine, "routine");
  mark(change.shape == Shape::drift, "drift");
  mark(change.unconfirmed, "unconfirmed");
  mark(!changed.file.empty(), changed.file + " at " + clock_time(changed.file_seconds));
  const auto delay =
      std::chrono::round<WallTime::duration>(Seconds(change.detected_seconds - change.seconds));
  mark(event.live, "at " + format_local_timestamp(event.time - delay));
  return printable(change.summary + (marks.empty() ? "" : " [" + joined(marks, ", ") + "]"));
}

// One HTML file that shows each change with its pictures, and needs no other. It is written as the
// scan goes, so its size costs no memory and an interrupted scan leaves what it had.
class ScanReport {
 public:
  ScanReport(std::filesystem::path path, const std::string& source)
      : path_(std::move(path)), title_("Changes in " + source) {
    refuse_other_kind("--report", path_, ".htm");
    require_writable("--report", path_);
  }

  // An earlier report stays as it is until this is called, or something is added.
  void begin() {
    if (file_.is_open()) return;
    file_.open(path_);
    const std::string css(find_asset("page/shared/base.css").value_or(""));
    write(html_head(title_, css + kScanReportCss) + "<main>\n<h1>" + as_html_text(title_) +
          "</h1>\n" + kUnfinishedWarning);
  }

  void add(const SceneChanged& changed, const std::string& heading, const Facts& facts) {
    const auto figure = [](const Picture& picture, std::string_view caption) {
      return picture.bytes.empty() ? "" : html_figure(encode_jpeg(picture), caption) + '\n';
    };
    begin();
    std::string html = fmt::format(
        "<section class=\"card\">\n<h2>{}</h2>\n<div class=\"columns\">\n{}{}{}</div>\n"
        "<dl class=\"facts\">\n",
        as_html_text(heading), figure(changed.before, "Before"), figure(changed.after, "After"),
        figure(changed.marked, "Where it changed"));
    for (const auto& [label, value] : facts) {
      html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>\n", label, as_html_text(value));
    }
    write(html + "</dl>\n</section>\n");
  }

  void conclude(const std::string& conclusion, const std::vector<std::string>& notes) {
    begin();
    std::string html =
        "<style>#unfinished { display: none; }</style>\n<p>" + as_html_text(conclusion) + "</p>\n";
    for (const std::string& note : notes) {
      html += "<p class=\"warning\">" + as_html_text(note) + "</p>\n";
    }
    write(html + "</main>\n</body>\n</html>\n");
  }

 private:
  void write(const std::string& html) {
    if (!(file_ << html << std::flush))
      throw std::runtime_error("--report: " + path_.string() +
                               " cannot be written; is the disk full?");
  }

  std::filesystem::path path_;
  std::string title_;
  std::ofstream file_;
};

// Prints each change as it is found, with the progress below.
class Scan {
 public:
  explicit Scan(const ScanOptions& options)
      : options_(options),
        source_(scanned_source(options)),
        address_(parse_address(source_.source)) {}

  void run() {
    if (!options_.pictures.empty()) std::filesystem::create_directories(options_.pictures);
    if (!options_.report.empty()) report_.emplace(options_.report, source_.name);
    ThreadPool pool(1);
    const Monitor monitor(source_, pool,
                          {.on_event = [this](const Event& event) { print(event); },
                           .on_end = [this] { end_.wake(); }});
    while (!end_.wait_until(deadline_in(0.1))) {
      const MonitorStatus status = monitor.status();
      const std::scoped_lock lock(mutex_);
      if (report_ && status.frames_read > 0) report_->begin();
      progress_.show(status.frames_read, status.expected_frames);
    }
    progress_.clear();
    conclude(monitor.status());
  }

 private:
  void print(const Event& event) {
    const auto& changed = std::get<SceneChanged>(event.what);
    const std::string origin = recording_origin(options_.inputs.front());
    AlertOptions alert{.id = alert_id(event, origin), .origin = origin};
    if (!options_.pictures.empty()) {
      alert.pictures = save_pictures(options_.pictures, alert.id, changed);
    }
    const Facts facts = facts_of(changed.change);
    const std::string remarks = remarks_on(event);
    const std::scoped_lock lock(mutex_);
    if (report_) {
      Facts all = facts;
      const bool pieced = !changed.file.empty();
      all.emplace_back("file", pieced ? changed.file : source_name(address_));
      if (pieced) all.emplace_back("time in that file", clock_time(changed.file_seconds));
      report_->add(changed, remarks, all);
    }
    progress_.clear();
    if (options_.json) {
      std::cout << alert_line(event, alert) << '\n';
    } else {
      print_change(facts, remarks, rows_++ == 0);
    }
    if (changed.change.ends.empty() && !changed.change.routine) ++changes_;
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
  }

  void conclude(const MonitorStatus& status) {
    std::vector<std::string> notes = status.notes;
    for (const auto& [frames, what] : {std::pair(status.frames_damaged, "damaged frame"),
                                       std::pair(status.frames_dropped, "late frame")}) {
      if (frames > 0) notes.push_back(count_of(frames, what) + " skipped");
    }
    for (const std::string& note : notes) {
      std::cerr << printable(address_.shown + ": " + note) << '\n';
    }
    const std::string length =
        count_of(status.frames_read, "frame") + " (" + clock_time(status.stream_seconds) + ")";
    const std::string conclusion =
        (changes_ == 0 ? "No lasting change" : count_of(changes_, "lasting change")) + " in " +
        length + ".";
    const std::string too_short =
        address_.shown + ": too short to judge: it ended after " + length +
        ", while the scene was still being learnt; 'topowatch analyze' looks for a change in a "
        "short series";
    const std::string failure = status.failure ? status.problem : status.judged ? "" : too_short;
    if (report_ && status.frames_read > 0)
      report_->conclude(failure.empty() ? conclusion : "The scan failed: " + failure, notes);
    if (status.failure) std::rethrow_exception(status.failure);
    if (!status.judged) throw InputError(too_short);
    if (!options_.json) std::cout << conclusion << '\n';
  }

  const ScanOptions& options_;
  const MonitorOptions source_;
  const Address address_;
  std::optional<ScanReport> report_;
  std::mutex mutex_;
  Wakeup end_;
  ProgressBar progress_;
  std::int64_t rows_ = 0, changes_ = 0;  // an ending or a routine change is only a row
};

}  // namespace

Command scan_command() {
  const auto options = std::make_shared<ScanOptions>();
  std::vector<Argument> arguments{
      required(
          {"INPUT", &options->inputs,
           "A file, folder or stream, - for a pipe, or simulated:. Several files, or a folder of "
           "videos, are one recording"}),
      {"--config", &options->config,
       "Use the settings of a source in this YAML file; flags override them"},
      {"--source", &options->source, "The name of that source, if the file has several"},
      {"--json", &options->json, "One JSON object a change"},
      {"--report", &options->report, "HTML file in which to show each change with its pictures"},
      {"--pictures", &options->pictures,
       "Folder in which to save each change's before, after and marked-up pictures"}};
  for (Argument& flag : setting_arguments(options->settings)) arguments.push_back(std::move(flag));
  return {.name = "scan",
          .help = "Run the daemon's detector over a recording",
          .arguments = arguments,
          .run = [options] {
            unpipe_array(options->inputs.front());
            Scan(*options).run();
          }};
}

}  // namespace topowatch
