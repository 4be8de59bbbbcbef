#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// The rate of stacks and folders without times. It is slow, so that no profile skips a frame.
inline constexpr double kUntimedFramesPerSecond = 1;
inline constexpr const char* kUntimedNote =
    "it does not say when its frames were taken, so they count as one a second; give the rate "
    "with --fps";

// Whether one of the readers in readers.cpp takes it.
bool is_stack_file(const std::filesystem::path& path);

// A frame is a time point: one channel and position of it, and the brightest of its slices at each
// pixel. Throws InputError, or std::invalid_argument for options that do not fit the file.
class StackSource final : public FrameSource {
 public:
  enum class Place {
    alone,
    in_folder,        // which knows more of the time than the file does
    named_time_point  // in a folder; planes that the file does not explain are slices
  };

  StackSource(const SourceOptions& options, std::stop_token stop, Place place = Place::alone);

  [[nodiscard]] const SourceInfo& info() const override { return info_; }
  [[nodiscard]] std::int64_t damaged_frames() const override { return blank_; }
  std::optional<FrameStamp> advance() override;
  void read(Image& frame) override;
  Picture preview(int longest_side) override;

  [[nodiscard]] const StackInfo& file() const { return stack_->info(); }
  // The usual time between frames, where the file or the options give it.
  [[nodiscard]] std::optional<double> interval() const { return axes_.seconds_per_frame; }

 private:
  template <class Action>
  void naming_file(const Action& action) const;
  void choose_frames(const SourceOptions& options, Place place);
  void choose_channel(SourceOptions options);
  void gather_labelled_planes();
  void choose_times(const SourceOptions& options, Place place);

  std::string path_;
  std::stop_token stop_;
  std::unique_ptr<Stack> stack_;
  Hyperstack axes_;
  SourceInfo info_;
  PlaneLabel chosen_{.time = -1};
  std::optional<int> sample_;
  std::vector<std::vector<std::int64_t>> labelled_planes_;  // of each frame, if there are labels
  std::int64_t blank_ = 0;
  Image slice_;
};

}  // namespace topowatch
