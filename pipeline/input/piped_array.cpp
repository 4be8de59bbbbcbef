#include "pipeline/input/piped_array.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>

#include "base/file.hpp"
#include "pipeline/formats/npy.hpp"
#include "pipeline/formats/scratch_file.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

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
