#include "daemon/store/alerts/log_files.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <charconv>
#include <system_error>

#include "daemon/store/state/state_folder.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kPartPrefix = "alerts-";
constexpr std::size_t kReadBytes = 16 << 10;

// The parts and the current file as they were at one moment.
struct Snapshot {
  std::optional<File> current;
  std::vector<LogPart> parts;

  explicit Snapshot(const std::filesystem::path& folder) {
    // A rotation between the two steps would count the same bytes twice.
    do {
      current = File::open_if_present(current_log_path(folder));
      parts = log_parts(folder);
    } while (current && !current->still_in_place());
  }

  [[nodiscard]] LogPosition current_begin() const { return current_log_begin(parts); }
};

LogPosition begin_of(const LogPart& part, const File& file) {
  return part.end - std::min(part.end, file.size());
}

void read_lines(const File& file, LogPosition file_begin, LogSpan span, std::size_t most,
                std::vector<LoggedAlert>& alerts) {
  // Starting a byte early and dropping the first line lands on the start of one.
  bool partial = span.begin > file_begin;
  LogPosition position = partial ? span.begin - 1 : file_begin;
  std::string line;
  for (LogPosition at = position; at < span.end;) {
    const std::string chunk =
        file.read(at - file_begin, std::min<LogPosition>(kReadBytes, span.end - at));
    if (chunk.empty()) return;
    std::size_t from = 0;
    for (auto to = chunk.find('\n'); to != std::string::npos; to = chunk.find('\n', from)) {
      if (alerts.size() >= most) return;
      line.append(chunk, from, to - from);
      from = to + 1;
      if (auto alert = partial ? std::nullopt : read_alert(line)) {
        alerts.push_back({std::move(*alert), position, at + from});
      }
      partial = false;
      position = at + from;
      line.clear();
    }
    line.append(chunk, from);
    at += chunk.size();
  }
}

}  // namespace

std::filesystem::path current_log_path(const std::filesystem::path& folder) {
  return folder / "alerts.jsonl";
}

std::filesystem::path log_part_path(const std::filesystem::path& folder, LogPosition end) {
  return folder / fmt::format("{}{:016}.jsonl", kPartPrefix, end);
}

std::vector<LogPart> log_parts(const std::filesystem::path& folder) {
  std::vector<LogPart> parts;
  if (!std::filesystem::exists(folder)) return parts;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    if (!name.starts_with(kPartPrefix)) continue;
    LogPosition end = 0;
    std::from_chars(name.data() + kPartPrefix.size(), name.data() + name.size(), end);
    if (log_part_path({}, end) == name) parts.push_back({entry.path(), end});
  }
  std::ranges::sort(parts, {}, &LogPart::end);
  return parts;
}

LogPosition current_log_begin(const std::vector<LogPart>& parts) {
  return parts.empty() ? 0 : parts.back().end;
}

std::vector<LogSpan> log_spans(const std::filesystem::path& folder) {
  const Snapshot log(folder);
  std::vector<LogSpan> spans;
  for (const LogPart& part : log.parts) {
    if (const auto file = File::open_if_present(part.path))
      spans.push_back({begin_of(part, *file), part.end});
  }
  const LogPosition begin = log.current_begin();
  spans.push_back({begin, begin + (log.current ? log.current->size() : 0)});
  return spans;
}

LogSpan log_span(const std::filesystem::path& folder) {
  const std::vector<LogSpan> spans = log_spans(folder);
  return {spans.front().begin, spans.back().end};
}

std::vector<LoggedAlert> read_log(const std::filesystem::path& folder, LogSpan span,
                                  std::size_t most) {
  const Snapshot log(folder);
  std::vector<LoggedAlert> alerts;
  for (const LogPart& part : log.parts) {
    if (part.end <= span.begin || alerts.size() >= most) continue;
    if (const auto file = File::open_if_present(part.path)) {
      read_lines(*file, begin_of(part, *file), span, most, alerts);
      span.begin = part.end;  // a crash may have left a part beside the lines that were kept of it
    }
  }
  if (log.current && alerts.size() < most) {
    read_lines(*log.current, log.current_begin(), span, most, alerts);
  }
  return alerts;
}

LogPosition visit_log(const std::filesystem::path& folder, LogSpan span,
                      const AlertVisitor& visit) {
  constexpr std::size_t kAlertsPerRead = 1000;
  for (;;) {
    std::vector<LoggedAlert> alerts = read_log(folder, span, kAlertsPerRead);
    if (alerts.empty()) return span.begin;
    span.begin = alerts.back().next;
    for (LoggedAlert& alert : alerts) visit(alert);
  }
}

namespace {

namespace fs = std::filesystem;

// A part is removed whole, so each holds only this share of what may be kept.
constexpr int kParts = 8;
// Holds the positions at which the current file began and ended when it was last opened or closed.
// Without it, deleting log files would shift the positions of later alerts, and the sinks would
// skip some.
constexpr std::string_view kSpanFile = "alerts.span";

std::uint64_t after_last_line_end(const File& file) {
  constexpr std::uint64_t kTailBytes = 4096;
  for (std::uint64_t end = file.size(); end > 0;) {
    const std::uint64_t begin = end - std::min(end, kTailBytes);
    const std::size_t found = file.read(begin, end - begin).rfind('\n');
    if (found != std::string::npos) return begin + found + 1;
    end = begin;
  }
  return 0;
}

void mend_last_line(File& file) {
  const std::uint64_t whole = after_last_line_end(file);
  const std::uint64_t size = file.size();
  if (whole == size) return;
  if (read_alert(file.read(whole, size - whole))) {
    file.write(size, "\n");
  } else {
    spdlog::warn("the alert log ended in an unfinished line of {} bytes; removed it", size - whole);
    file.truncate(whole);
  }
}

WallTime last_written(const fs::path& file) {
  std::error_code absent;
  const fs::file_time_type time = fs::last_write_time(file, absent);
  return absent ? wall_time() : std::chrono::file_clock::to_sys(time);
}

}  // namespace

LogWriter::LogWriter(fs::path folder)
    : folder_(std::move(folder)), clock_(last_written(folder_ / kSpanFile)) {
  open();
}

// NOLINTNEXTLINE(bugprone-exception-escape): JSON tests that a pair is one before it indexes it
LogWriter::~LogWriter() { note_span(); }

void LogWriter::note_span() const {
  save_numbers(folder_ / kSpanFile, {{"begin", begin_}, {"end", end()}});
}

void LogWriter::open() {
  fs::create_directories(folder_);
  File file(current_log_path(folder_), O_RDWR | O_CREAT);
  SavedNumbers noted = load_numbers(folder_ / kSpanFile).value_or(SavedNumbers{});
  begin_ =
      std::max(noted[file.size() == 0 ? "end" : "begin"], current_log_begin(log_parts(folder_)));
  if (begin_ > 0 && !fs::exists(log_part_path(folder_, begin_))) mark_end_of_part(begin_);
  mend_last_line(file);
  file.sync();
  sync_folder(folder_);
  size_ = file.size();
  file_ = std::move(file);
  if (begin_ != noted["begin"] || end() != noted["end"]) note_span();
  const std::vector<LoggedAlert> first = read_log(folder_, {begin_, end()}, 1);
  first_written_ = first.empty() || first[0].time == WallTime{} ? clock_.now() : first[0].time;
}

void LogWriter::mark_end_of_part(LogPosition part_end) const {
  File(log_part_path(folder_, part_end), O_WRONLY | O_CREAT).sync();
  sync_folder(folder_);
}

// Someone may remove, empty or replace the file. Positions must still only grow, or the sinks
// would take the alerts that follow for delivered.
void LogWriter::follow_outside_changes() {
  // Readers learn where the current file begins from the newest part's name.
  if (file_ && file_->still_in_place() && begin_ > 0 &&
      !fs::exists(log_part_path(folder_, begin_))) {
    mark_end_of_part(begin_);
  }
  if (file_ && (!file_->still_in_place() || file_->size() < size_)) {
    spdlog::warn("{} was removed or cut from outside; going on in a new one",
                 current_log_path(folder_).string());
    fs::create_directories(folder_);
    mark_end_of_part(end());
    file_.reset();
  }
  if (!file_ || file_->size() != size_) open();
}

void LogWriter::write(LogPosition at, std::string_view lines) {
  follow_outside_changes();
  if (at > end()) rotate(at);
  file_.value().append_durably(lines);
  if (size_ == 0) first_written_ = clock_.now();
  size_ += lines.size();
}

// A part's age counts from here, since its last alert may have been written under a wrong date.
void LogWriter::rotate(LogPosition next) {
  if (size_ > 0) {
    fs::last_write_time(current_log_path(folder_), std::chrono::file_clock::from_sys(clock_.now()));
    fs::rename(current_log_path(folder_), log_part_path(folder_, end()));
  }
  file_.reset();
  mark_end_of_part(next);
  open();
}

void LogWriter::apply(const Retention& retention, const PinnedLines& pinned) {
  follow_outside_changes();
  const Seconds age = clock_.now() - first_written_;
  if (size_ > 0 && (size_ >= retention.max_bytes / kParts ||
                    age.count() >= retention.max_age_seconds / kParts)) {
    rotate(end());
  }
  prune(retention, pinned);
}

// Copies each run of pinned lines out of `part` into a part of its own. Returns whether `part` may
// now be removed: not if a run ends where it ends, since that run has replaced it.
bool LogWriter::set_apart(const LogPart& part, std::uint64_t size,
                          const PinnedLines& pinned) const {
  const LogPosition begin = part.end - std::min(part.end, size);
  for (auto line = pinned.lower_bound(begin); line != pinned.end() && line->first < part.end;) {
    LogSpan run{line->first, line->first};
    for (; line != pinned.end() && line->first == run.end && run.end < part.end; ++line)
      run.end = line->second;
    if (run.end - run.begin == size) return false;
    try {
      const fs::file_time_type written = fs::last_write_time(part.path);
      write_atomically(log_part_path(folder_, run.end),
                       File(part.path, O_RDONLY).read(run.begin - begin, run.end - run.begin));
      fs::last_write_time(log_part_path(folder_, run.end), written);
    } catch (const std::system_error&) {
      return false;  // on a full disk, the other parts must make room first
    }
    if (run.end == part.end) return false;
  }
  return true;
}

void LogWriter::prune(const Retention& retention, const PinnedLines& pinned) {
  const std::vector<LogPart> parts = log_parts(folder_);
  std::uint64_t bytes = size_;
  for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
    const std::uint64_t size = fs::file_size(part->path);
    const Seconds age = clock_.now() - last_written(part->path);
    const bool expired = age.count() > retention.max_age_seconds;
    bytes += size;
    // The newest part is only emptied, and only for its age: its name says where the current file
    // begins.
    const bool newest = part == parts.rbegin();
    const bool due =
        newest ? expired && size > 0 : expired || size == 0 || bytes > retention.max_bytes;
    if (!due || !set_apart(*part, size, pinned)) continue;
    if (newest) {
      fs::resize_file(part->path, 0);
    } else {
      fs::remove(part->path);
    }
  }
}

}  // namespace topowatch
