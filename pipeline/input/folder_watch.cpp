#include "pipeline/input/folder_watch.hpp"

#include <sys/inotify.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

using namespace std::chrono_literals;

constexpr auto kShortestPoll = 100ms;
constexpr int kRestPerLook = 20;  // so a huge folder costs a twentieth of a core at most
constexpr auto kSettled = 500ms;
// Setting a file's time also counts as a write, and no close follows that.
constexpr auto kLongestOpen = 60s;
constexpr std::size_t kMostOverwrittenNames = 64;
constexpr int kFilesThatShowAPace = 4;
constexpr int kDeepestSubfolder = 8;

std::string stem_of(const std::string& name) { return name.substr(0, name.rfind('.')); }

// Beside images, a subfolder counts only if its name begins like a date: "thumbnails" does not.
std::vector<std::string> list_uploads(const std::filesystem::path& folder, int depth = 0) {
  std::vector<std::string> names = list_images(folder);
  const bool holds_images = !names.empty();
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    const bool hidden = name.starts_with('.') || name.starts_with('@');
    if (!hidden && !holds_images && is_video_name(name)) names.push_back(name);
    if (hidden || depth == kDeepestSubfolder || (holds_images && !is_digit(name[0]))) continue;
    try {
      if (entry.is_symlink() || !entry.is_directory()) continue;
      for (const std::string& inner : list_uploads(entry.path(), depth + 1)) {
        names.push_back(std::filesystem::path(name) / inner);
      }
    } catch (const std::filesystem::filesystem_error& error) {
      if (error.code() != std::errc::permission_denied) throw;
    }
  }
  return names;
}

}  // namespace

FolderWatch::FolderWatch(std::filesystem::path folder, NameFilter filter, CanFollow can_follow)
    : folder_(std::move(folder)),
      filter_(std::move(filter)),
      can_follow_(std::move(can_follow)),
      inotify_(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
  // If this fails, files are still judged by their stillness and their content.
  inotify_add_watch(inotify_, folder_.c_str(),
                    IN_MODIFY | IN_CLOSE_WRITE | IN_DELETE | IN_MOVED_FROM);
  look();
}

FolderWatch::~FolderWatch() {
  if (inotify_ >= 0) close(inotify_);
}

std::optional<std::string> FolderWatch::next(const std::stop_token& stop) {
  for (; !stop.stop_requested(); wait(stop)) {
    note_writers();
    if (waiting_.empty()) continue;
    auto& [name, first] = *waiting_.begin();
    if (!refresh(name, first)) continue;
    const Seconds still = Clock::now() - first.still_since;
    // Do not wait for a file that is overwritten all the time, since it never stops changing.
    const Seconds settled = first.overwritten ? 0ms : kSettled;
    if (still >= (being_written_.contains(name) ? kLongestOpen : settled)) return name;
    if (can_follow_(name)) return name;
  }
  return std::nullopt;
}

void FolderWatch::done(const std::string& name, Rewrite rewrite) {
  done_.insert(stem_of(name));
  being_written_.erase(name);
  const auto read = waiting_.extract(name);
  if (!read) return;
  const Version& version = read.mapped().version;
  const Seconds pause = version.second - std::exchange(last_written_, version.second);
  if (files_read_++ > 0) cadence_.note(std::max(0.0, pause.count()));
  if (!read.mapped().overwritten) ++names_read_;
  if (rewrite != Rewrite::nothing)
    latest_.push_back({name, version, names_read_, rewrite == Rewrite::more_frames});
  if (latest_.size() > kMostOverwrittenNames) latest_.pop_front();
}

std::optional<double> FolderWatch::period_seconds() const {
  return files_read_ < kFilesThatShowAPace ? std::nullopt : cadence_.period_seconds();
}

// A file that was overwritten is read again, unless new files arrive as well. It is then taken for
// a copy of the newest one, like a camera's latest.jpg.
void FolderWatch::find_overwritten() {
  for (auto read = latest_.begin(); read != latest_.end();) {
    Waiting now{.overwritten = true};
    const bool changed = refresh(read->name, now) && now.version != read->version;
    if (changed && (read->grows || read->names_before == names_read_)) {
      done_.erase(stem_of(read->name));
      waiting_[read->name] = now;
      read = latest_.erase(read);
      continue;
    }
    if (changed) *read = {read->name, now.version, names_read_};
    ++read;
  }
}

bool FolderWatch::abandoned(const std::string& name, Seconds patience) const {
  return waiting_.size() > 1 && Clock::now() - waiting_.at(name).still_since >= patience;
}

void FolderWatch::wait(const std::stop_token& stop) {
  if (pause_for(std::max<Seconds>(kShortestPoll, kRestPerLook * looking_took_), stop)) look();
}

void FolderWatch::look() {
  const Clock::time_point start = Clock::now();
  std::vector<std::string> names;
  try {
    names = list_uploads(folder_);
  } catch (const std::filesystem::filesystem_error&) {
    return;  // a share that is away for now
  }
  filter_(names);
  find_overwritten();
  decltype(waiting_) waiting(NaturalOrder::of(names));
  decltype(done_) done;
  for (const std::string& name : names) {
    if (auto known = done_.extract(stem_of(name))) {
      done.insert(std::move(known));
    } else if (Waiting file = waiting_[name]; refresh(name, file)) {
      waiting.emplace(name, file);
    }
  }
  waiting_ = std::move(waiting);
  // An unmounted share looks empty, and its files must not be read again when it is back.
  if (!names.empty()) done_ = std::move(done);
  looking_took_ = Clock::now() - start;
}

// False when the file is gone.
bool FolderWatch::refresh(const std::string& name, Waiting& waiting) const {
  std::error_code error;
  const std::pair now{std::filesystem::file_size(folder_ / name, error),
                      std::filesystem::last_write_time(folder_ / name, error)};
  if (now != waiting.version) waiting = {now, Clock::now(), waiting.overwritten};
  return !error;
}

void FolderWatch::note_writers() {
  alignas(inotify_event) std::array<char, 4096> events;
  for (ssize_t size = 0; (size = read(inotify_, events.data(), events.size())) > 0;) {
    for (ssize_t at = 0; at < size;) {
      const auto& event = *reinterpret_cast<const inotify_event*>(&events[at]);
      at += static_cast<ssize_t>(sizeof event + event.len);
      if ((event.mask & IN_Q_OVERFLOW) != 0) being_written_.clear();
      if (event.len == 0 || !(is_image_name(event.name) || is_video_name(event.name))) continue;
      if ((event.mask & IN_MODIFY) != 0) {
        being_written_.insert(event.name);
      } else {
        being_written_.erase(event.name);
      }
    }
  }
}

}  // namespace topowatch
