#include "pipeline/input/open_source.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "base/clock.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "pipeline/formats/npy.hpp"
#include "pipeline/formats/readers.hpp"
#include "pipeline/formats/scratch_file.hpp"
#include "pipeline/formats/stack_source.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/video/video_source.hpp"

namespace topowatch {
namespace {

void require_content(const std::string& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    throw InputError(path, "no such file or folder; check the path");
  }
  if (error) throw InputError(path, "cannot be read: " + error.message());
  if (fs::is_regular_file(status) && fs::file_size(path, error) == 0) {
    throw InputError(path, "the file is empty; record or copy it again");
  }
}

// An uploader often creates the folder only with its first picture.
void await_folder(const SourceOptions& options, const std::stop_token& stop) {
  const Clock::time_point deadline = deadline_in(options.timeout_seconds);
  std::error_code ignored;
  while (!std::filesystem::exists(options.url, ignored) && Clock::now() < deadline) {
    if (!pause_for(Seconds(0.2), stop)) return;
  }
}

std::unique_ptr<FrameSource> open_path(const SourceOptions& options, const std::stop_token& stop) {
  if (options.watch && options.endless) await_folder(options, stop);
  require_watchable(options);
  std::error_code absent;
  // A TIFF that has just been begun is still empty.
  if (options.watch && std::filesystem::is_regular_file(options.url, absent))
    return open_folder(options, stop);
  require_content(options.url);
  if (std::filesystem::is_directory(options.url)) {
    refuse_zarr(options.url);
    return open_folder(options, stop);
  }
  if (is_stack_file(options.url)) return std::make_unique<StackSource>(options, stop);
  if (options.channel > 0 || !options.channel_name.empty()) {
    throw std::invalid_argument(options.url + ": only image stacks have channels to choose");
  }
  if (!options.dataset.empty() || !options.axes.empty() || options.position > 0) {
    throw std::invalid_argument(options.url +
                                ": only image stacks have datasets, axes and positions");
  }
  return open_video(options, stop);
}

// No text and no video begins with the first byte of NumPy's mark. tee() copies without taking.
bool holds_array(int input) {
  std::array<int, 2> copy{};
  if (pipe2(copy.data(), O_CLOEXEC) != 0) return false;
  char first = 0;
  const bool seen = tee(input, copy[1], 1, 0) == 1 && read(copy[0], &first, 1) == 1;
  for (const int end : copy) close(end);
  return seen && first == kNpyMark[0];
}

void copy_to_standard_input(int input) {
  const ScratchFile scratch;
  File file(scratch.path(), O_WRONLY);
  std::string bytes(std::size_t{1} << 18, '\0');
  ssize_t count = 0;
  for (std::uint64_t size = 0; (count = read(input, bytes.data(), bytes.size())) > 0; size += count)
    file.write(size, std::string_view(bytes.data(), count));
  if (count < 0 || dup2(scratch.descriptor(), STDIN_FILENO) < 0)
    throw std::system_error(errno, std::generic_category());
}

}  // namespace

void require_watchable(const SourceOptions& options) {
  namespace fs = std::filesystem;
  std::error_code absent;
  const fs::file_status status = fs::status(options.url, absent);
  const bool tiff = fs::is_regular_file(status) &&
                    lower_case(fs::path(options.url).extension().string()).starts_with(".tif");
  if (options.watch && fs::exists(status) && !fs::is_directory(status) && !tiff) {
    throw std::invalid_argument(
        options.url +
        ": only a folder or a TIFF can be watched; name its folder, or do not watch it");
  }
}

std::unique_ptr<FrameSource> open_source(const SourceOptions& options,
                                         const std::stop_token& stop) {
  const Address address = parse_address(options);
  if (address.kind == AddressKind::simulated) return open_simulation(options, stop);
  if (address.kind != AddressKind::path) return open_video(options, stop);
  SourceOptions local = options;
  local.url = address.target;
  if (local.every && !local.frames_per_second) local.frames_per_second = 1 / *local.every;
  return open_path(local, stop);
}

void unpipe_array(std::string& url) {
  // Opening and closing a named pipe would end its writer, so only its name can tell.
  std::error_code absent;
  const bool openable =
      (url.starts_with("/dev/") || url.ends_with(".npy")) && std::filesystem::is_fifo(url, absent);
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(
      openable ? std::fopen(url.c_str(), "rbe") : nullptr, std::fclose);
  if (!opened && url != "-") return;
  const int input = opened ? fileno(opened.get()) : STDIN_FILENO;
  if (!holds_array(input)) return;
  try {
    copy_to_standard_input(input);
  } catch (const std::system_error& error) {
    throw InputError("the array on the pipe cannot be copied into " + ScratchFile::folder() + " (" +
                     error.code().message() + "); name another folder in TMPDIR");
  }
  url = "-";
}

}  // namespace topowatch
