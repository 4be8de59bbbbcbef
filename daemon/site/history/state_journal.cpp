#include "daemon/site/history/state_journal.hpp"

#include <fcntl.h>
#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <utility>

#include "base/text.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

constexpr std::array<std::string_view, 4> kPresenceNames{"absent", "connecting", "watched", "lost"};
constexpr std::chrono::seconds kLongestJournalPause{30};

std::string journal_name(WallTime time) {
  return "states-" + format_timestamp(time).substr(0, 7) + ".log";
}

void read_journal(const std::string& text,
                  std::map<std::string, std::vector<PresenceSpan>>& spans) {
  std::map<std::string, PresenceSpan> open;
  std::int64_t latest = 0;
  const auto end_all = [&] {
    for (const auto& [source, span] : std::exchange(open, {}))
      spans[source].push_back({{span.begin, latest}, span.presence});
  };
  std::istringstream lines(text.substr(0, text.rfind('\n') + 1));
  for (std::string line; std::getline(lines, line);) {
    std::int64_t time = 0;
    std::string word, source;
    std::istringstream(line) >> time >> word >> source;
    if (word == "start") end_all();
    latest = word == "start" ? time : std::max(latest, time);
    const auto state = enum_named<Presence>(kPresenceNames, word);
    if (!state) continue;
    if (const auto was = open.find(source); was != open.end())
      spans[source].push_back({{was->second.begin, latest}, was->second.presence});
    open[source] = {{latest}, *state};
  }
  end_all();
}

}  // namespace

void StateJournal::note(const std::map<std::string, Presence>& sources, WallTime now) {
  const std::int64_t time = to_milliseconds(now);
  const bool goes_on = file_ && now >= noted_ && now - noted_ < kLongestJournalPause;
  std::optional<File> file = std::exchange(file_, std::nullopt);  // a failure makes a new start
  std::string lines;
  if (!goes_on || journal_name(now) != journal_name(noted_) || !file->still_in_place()) {
    if (goes_on) file->write(end_, fmt::format("{}\n", time));
    std::filesystem::create_directories(folder_);
    file.emplace(folder_ / journal_name(now), O_WRONLY | O_CREAT);
    end_ = file->size();
    states_.clear();
    lines = fmt::format("\n{} start\n", time);
  }
  const auto tell = [&](const std::string& source, Presence presence) {
    lines += fmt::format("{} {} {}\n", time, kPresenceNames[static_cast<int>(presence)],
                         safe_file_name(source));
  };
  for (const auto& [source, presence] : sources) {
    const auto known = states_.extract(source);
    if (!known || known.mapped() != presence) tell(source, presence);
  }
  for (const auto& gone : states_) tell(gone.first, Presence::absent);
  file->write(end_, fmt::format("{}{}\n", lines, time));
  end_ += lines.size();
  states_ = sources;
  noted_ = now;
  file_ = std::move(file);
}

std::map<std::string, std::vector<PresenceSpan>> read_states(const std::filesystem::path& folder) {
  std::map<std::string, std::vector<PresenceSpan>> spans;
  if (!std::filesystem::exists(folder)) return spans;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".log")
      read_journal(read_if_present(entry).value_or(""), spans);
  }
  return spans;
}

}  // namespace topowatch
