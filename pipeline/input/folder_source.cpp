#include <algorithm>
#include <array>
#include <deque>
#include <iterator>
#include <map>
#include <set>
#include <stdexcept>
#include <utility>

#include "pipeline/formats/series/file_order.hpp"
#include "pipeline/formats/stack_source.hpp"
#include "pipeline/input/folder_watch.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMaxNotes = 20;
constexpr std::int64_t kFewestMovieFrames = 8;

// The time of a folder's frames: that of each file, where it has one, and else what follows the
// file before.
class FolderClock {
 public:
  // False if the time is a guess.
  bool begin_file(std::optional<double> start, std::optional<double> interval) {
    const bool follows = start && last_start_ && *start > *last_start_;
    file_start_ = follows ? std::max(file_start_ + (*start - *last_start_), seconds_) : next_;
    const bool known = interval || follows || (start && !last_start_);
    last_start_ = start;
    timed_ = interval.has_value();
    interval_ = interval.value_or(1 / kUntimedFramesPerSecond);
    return known;
  }
  void note_frame(const FrameStamp& in_file) {
    seconds_ =
        file_start_ + (timed_ ? in_file.seconds : static_cast<double>(in_file.index) * interval_);
    next_ = seconds_ + interval_;
  }
  void skip_frame() { next_ += interval_; }
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  std::optional<double> last_start_;
  bool timed_ = false;
  double file_start_ = 0, seconds_ = 0, next_ = 0, interval_ = 1 / kUntimedFramesPerSecond;
};

class FolderSource final : public FrameSource {
 public:
  FolderSource(const SourceOptions& options, std::stop_token stop)
      : folder_(options.url),
        stop_(std::move(stop)),
        axes_(options),
        options_(axes_.options_for_files()) {
    info_.format = "folder";
    if (!std::filesystem::is_directory(folder_)) {
      follow_one_file();
      return;
    }
    std::vector<std::string> names;
    try {
      names = list_images(folder_);  // also for a watch, which would wait out an unreadable folder
    } catch (const std::filesystem::filesystem_error& error) {
      throw InputError(options.url, "cannot be read: " + error.code().message());
    }
    if (options.watch) {
      watch_.emplace(
          folder_, [this](std::vector<std::string>& seen) { keep_one_series(seen); },
          [this](const std::string& name) { return is_movie_so_far(name); });
      return;
    }
    keep_one_series(names);
    if (names.empty()) {
      throw InputError(
          options.url,
          "the folder holds no images (TIFF, PNG, JPEG, FITS, MRC, DM4 and the like); "
          "name the folder that does, or a file. `analyze --each` takes a folder of videos or "
          "tables");
    }
    std::vector<std::string> remarks;
    std::ranges::move(put_in_order(options_, std::move(names), remarks, stop_),
                      std::back_inserter(waiting_));
    for (const std::string& remark : remarks) note(remark);
    ahead_ = next_frame();
    if (!ahead_ && !stop_.stop_requested()) throw InputError(first_problem_);
    const auto is_left = [&](const OrderedFile& file) { return !read_.contains(file.name); };
    if (ahead_)
      info_.expected_frames =
          index_ + frames_in_file() * (1 + std::ranges::count_if(waiting_, is_left));
  }

  [[nodiscard]] const SourceInfo& info() const override { return info_; }
  [[nodiscard]] std::int64_t damaged_frames() const override { return damaged_; }
  void read(Image& frame) override { frame = frame_; }
  void read_chroma(Image& cb, Image& cr, int side) override { file_->read_chroma(cb, cr, side); }
  Picture preview(int longest_side) override { return file_->preview(longest_side); }

  // Empty in a watched folder, whose list of movies would grow without limit.
  [[nodiscard]] std::string movie_begun() const {
    return !watch_ && first_of_file_ && frames_in_file() > 1 ? folder_ / current_.name : "";
  }

  std::optional<FrameStamp> advance() override {
    if (!std::exchange(ahead_, false) && !next_frame()) return std::nullopt;
    const std::optional<double> rate = options_.frames_per_second;
    if (!rate && untimed_ && (index_ > 0 || info_.expected_frames > 1)) note(kUntimedNote);
    FrameStamp stamp{.index = index_,
                     .seconds = rate ? static_cast<double>(index_) / *rate : clock_.seconds()};
    std::error_code gone;
    const auto written = std::filesystem::last_write_time(folder_ / current_.name, gone);
    // An uploader may give a file the date of a camera whose clock is wrong.
    if (watch_ && !gone)
      stamp.taken = std::min(std::chrono::file_clock::to_sys(written), wall_time());
    return stamp;
  }

 private:
  void follow_one_file() {
    lone_ = true;
    info_.format = "tiff";
    const std::string name = folder_.filename();
    folder_ = std::filesystem::absolute(folder_).parent_path();
    watch_.emplace(
        folder_, [name](std::vector<std::string>& seen) { seen = {name}; },
        [](const std::string& /*name*/) { return true; });
  }

  // Where the names count time, a file's planes are the slices of one frame.
  [[nodiscard]] bool may_grow() const { return watch_ && !axes_.counts_time(); }

  [[nodiscard]] bool is_movie_so_far(const std::string& name) const {
    try {
      return may_grow() && is_stack_file(folder_ / name) && axes_.other_slices(name).empty() &&
             (frames_read_.contains(name) ||
              open(name)->info().expected_frames >= kFewestMovieFrames);
    } catch (const std::exception&) {
      return false;  // it is tried again, and what stays wrong is said once it is closed
    }
  }

  // Skips the frames already read of a movie that has grown. False if it has no new frame. One that
  // got shorter is read from its start.
  bool pass_known_frames() {
    std::int64_t& known = frames_read_.at(current_.name);
    if (frames_in_file() < known) known = 0;
    for (std::int64_t frame = 0; frame < known; ++frame) file_->advance();
    if (frames_in_file() > known) return true;
    finish(current_.name);
    return false;
  }

  void keep_one_series(std::vector<std::string>& names) {
    if (!traits_ && names.size() > 1) traits_ = traits_of_first(options_, names);
    try {
      axes_.select_series(names, traits_.value_or(FileTraits{}));
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(options_.url + ": " + error.what());
    }
    options_ = axes_.options_for_files();
    for (const std::string& remark : axes_.take_notes()) note(remark);
  }

  // For an animation, this is an estimate.
  [[nodiscard]] std::int64_t frames_in_file() const {
    return is_series_ ? file_->info().expected_frames.value_or(1) : 1;
  }

  // Each frame is decoded here, since only that tells whether its file is whole.
  bool next_frame() {
    while (!stop_.stop_requested()) {
      const bool fresh = !file_ || !is_series_ || ended_;
      if (fresh && !choose_file()) return false;
      try {
        if (fresh) open_file();
        ended_ = true;  // so it stays, should an animation break off
        if (fresh && repeats_others()) continue;
        const bool grown = fresh && frames_read_.contains(current_.name);
        if (grown && !pass_known_frames()) continue;
        const std::optional<FrameStamp> stamp = file_->advance();
        ended_ = !stamp;
        if (fresh && !stamp) return false;
        if (!stamp) continue;
        file_->read(frame_);
        add_slices();
        if (fresh) accept_file(grown && stamp->index > 0);
        if (is_followed()) frames_read_[current_.name] = stamp->index + 1;
        clock_.note_frame(*stamp);
        first_of_file_ = fresh;
        ++index_;
        return true;
      } catch (const InputError& error) {
        if (fresh) file_.reset();
        if (fresh && watch_ &&
            !watch_->abandoned(current_.name, Seconds(options_.timeout_seconds))) {
          watch_->wait(stop_);
        } else {
          skip(error.what());
        }
      }
    }
    return false;
  }

  bool choose_file() {
    if (watch_) {
      current_ = {watch_->next(stop_).value_or("")};
      return !current_.name.empty();
    }
    while (!waiting_.empty()) {
      current_ = std::move(waiting_.front());
      waiting_.pop_front();
      if (!read_.contains(current_.name)) return true;
    }
    return false;
  }

  [[nodiscard]] std::unique_ptr<FrameSource> open(const std::string& name) const {
    SourceOptions one = options_;
    one.url = folder_ / name;
    one.watch = false;
    if (!reaches_its_end(one.url)) throw InputError(one.url, "the file is empty or truncated");
    if (!is_stack_file(one.url)) return open_source(one, stop_);
    one.watch = may_grow();
    using Place = StackSource::Place;
    return std::make_unique<StackSource>(
        one, stop_, axes_.counts_time() ? Place::named_time_point : Place::in_folder);
  }

  void open_file() {
    file_ = open(current_.name);
    // A photograph may carry a second picture, such as a depth map, which is no frame.
    is_series_ = stack() != nullptr || file_->info().format == "gif" ||
                 file_->info().format == "apng" || is_video_name(current_.name);
    slices_.clear();
    for (const std::string& name : axes_.other_slices(current_.name))
      slices_.emplace_back(name, nullptr);
  }

  [[nodiscard]] const StackSource* stack() const {
    return dynamic_cast<const StackSource*>(file_.get());
  }

  [[nodiscard]] bool is_followed() const {
    return may_grow() && stack() != nullptr && (lone_ || frames_in_file() > 1);
  }

  // As a detector's master file does, which links to the files of data before it.
  [[nodiscard]] bool repeats_others() const {
    return std::ranges::any_of(file_->info().companions,
                               [&](const std::string& name) { return read_.contains(name); });
  }

  // Movies of one slice each are read in step. Single pictures may be too many to keep open.
  void add_slices() {
    for (auto& [name, source] : slices_) {
      if (!source) source = open(name);
      const bool goes_on = source->advance().has_value();
      if (goes_on) source->read(slice_);
      if (!stop_.stop_requested() && (!goes_on || !keep_brightest(frame_, slice_))) {
        throw InputError((folder_ / name).string() +
                         ": it differs in size or length from the other slices");
      }
      if (frames_in_file() == 1) source.reset();
    }
  }

  void accept_file(bool grown) {
    const SourceInfo& file = file_->info();
    finish(current_.name);
    for (const std::string& companion : file.companions) finish(companion);
    for (const std::string& remark : file.notes) note(remark);
    if (std::exchange(last_name_, current_.name) == current_.name && grown) return;
    if (!watch_ && frames_in_file() >= kFewestMovieFrames && ++movies_ == 2) {
      note(
          "its files are movies, and are joined into one series; `analyze --each` takes each by "
          "itself");
    }
    // A video has times of its own, and is followed at once by the next.
    constexpr double kVideoInterval = 0.04;
    const auto interval = stack() != nullptr             ? stack()->interval()
                          : is_video_name(current_.name) ? std::optional(kVideoInterval)
                                                         : std::nullopt;
    if (watch_ && stack() != nullptr) current_.start = stack()->file().start;
    untimed_ = !clock_.begin_file(interval || frames_in_file() == 1 ? current_.start : std::nullopt,
                                  interval);
    const std::array shape{frame_.width, frame_.height, file.bits};
    if (shape_ && shape != *shape_) {
      note(current_.name +
           " differs in size or depth from the file before it; is it one of the frames?");
    }
    shape_ = shape;
    info_.bits = file.bits;
    info_.channels = axes_.channels().empty() ? file.channels : axes_.channels();
  }

  void skip(const std::string& problem) {
    finish(current_.name);
    ++index_;
    clock_.skip_frame();
    if (damaged_++ == 0) first_problem_ = problem;
    note("skipped " + problem);
  }

  void finish(const std::string& name) {
    if (!watch_) {
      read_.insert(name);
      return;
    }
    using Rewrite = FolderWatch::Rewrite;
    const bool single = !file_ || (frames_in_file() == 1 && !is_video_name(name));
    watch_->done(name, is_followed() ? Rewrite::more_frames
                       : single      ? Rewrite::new_picture
                                     : Rewrite::nothing);
    info_.period_seconds = watch_->period_seconds();
  }

  void note(const std::string& remark) {
    std::vector<std::string>& notes = info_.notes;
    if (notes.size() < kMaxNotes && std::find(notes.begin(), notes.end(), remark) == notes.end()) {
      notes.push_back(remark);
    }
  }

  std::filesystem::path folder_;
  std::stop_token stop_;
  NameAxes axes_;
  SourceOptions options_;  // for each file
  std::optional<FileTraits> traits_;
  SourceInfo info_;
  std::deque<OrderedFile> waiting_;  // unless there is a watch
  std::set<std::string> read_;       // also as part of another file
  std::optional<FolderWatch> watch_;
  bool lone_ = false;                                // one file is watched, and not its folder
  std::map<std::string, std::int64_t> frames_read_;  // of each movie that is followed
  std::string last_name_;
  int movies_ = 0;

  OrderedFile current_;
  std::unique_ptr<FrameSource> file_;
  std::vector<std::pair<std::string, std::unique_ptr<FrameSource>>> slices_;  // its others
  bool is_series_ = false;  // a stack or an animation
  bool first_of_file_ = false, ended_ = false;

  Image frame_, slice_;
  FolderClock clock_;
  bool untimed_ = false;
  bool ahead_ = false;  // frame_ is decoded, but advance() has not yet said so
  std::optional<std::array<int, 3>> shape_;
  std::int64_t index_ = -1, damaged_ = 0;
  std::string first_problem_;
};

}  // namespace

std::unique_ptr<FrameSource> open_folder(const SourceOptions& options,
                                         const std::stop_token& stop) {
  return std::make_unique<FolderSource>(options, stop);
}

std::string movie_begun_by(const FrameSource& source) {
  const auto* folder = dynamic_cast<const FolderSource*>(&source);
  return folder != nullptr ? folder->movie_begun() : "";
}

}  // namespace topowatch
