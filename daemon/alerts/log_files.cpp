#include "daemon/alerts/log_files.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <charconv>

#include "base/file.hpp"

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
  std::sort(parts.begin(), parts.end(), [](auto& a, auto& b) { return a.end < b.end; });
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

}  // namespace topowatch
