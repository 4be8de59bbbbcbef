#include "pipeline/video/libav_log.hpp"

extern "C" {
#include <libavutil/log.h>
}

#include <algorithm>
#include <array>
#include <cstdarg>
#include <mutex>
#include <utility>

#include "base/secrets.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

struct Log {
  std::mutex mutex;
  std::function<void(std::string_view)> write;
};

// Never destroyed: a reader left behind in a hung name look-up may outlive main().
Log& shared_log() {
  static Log& log = *new Log;
  return log;
}

thread_local LibavMessages* current_messages = nullptr;

void note(LibavMessages& messages, int level, std::string_view format, va_list arguments) {
  if (level <= AV_LOG_ERROR || format.starts_with("RTP: missed")) ++messages.errors;
  if (format.starts_with("concealing %d")) {
    va_list copy;
    va_copy(copy, arguments);
    messages.concealments += std::max(1, va_arg(copy, int));
    va_end(copy);
  }
  if (format.starts_with("Picture size %ux%u")) {
    va_list copy;
    va_copy(copy, arguments);
    const std::int64_t width = va_arg(copy, int);
    const std::int64_t height = va_arg(copy, int);
    va_end(copy);
    // The limit is applied to rows with their padding, so libav's word is taken where it gives one.
    if (format.find("exceeds") != format.npos || (width > 0 && width * height > kMaxFramePixels)) {
      messages.oversize = std::to_string(width) + " x " + std::to_string(height);
    }
  }
  if (format.starts_with("Frame num gap") || format.starts_with("Could not find ref")) {
    ++messages.lost_references;
  }
  if (format.starts_with("File ended prematurely")) messages.ended_early = true;
}

void on_libav_line(void* context, int tinted_level, const char* format, va_list arguments) {
  const int level = tinted_level < 0 ? tinted_level : tinted_level & 0xff;
  if (current_messages != nullptr) note(*current_messages, level, format, arguments);
  // Below this level libav prints whole requests, with their Authorization headers.
  if (level > AV_LOG_INFO) return;

  Log& log = shared_log();
  const std::scoped_lock lock(log.mutex);
  if (!log.write) return;
  // Longer than any URL that libav handles, so that no secret is cut in two and then missed.
  std::array<char, 16384> text{};
  int with_prefix = 1;
  av_log_format_line2(context, level, format, arguments, text.data(), text.size(), &with_prefix);
  std::string line = scrub(text.data());
  for (char& letter : line) {
    if (static_cast<unsigned char>(letter) < ' ') letter = ' ';
  }
  line.erase(line.find_last_not_of(' ') + 1);
  log.write(current_messages != nullptr ? current_messages->input + ": " + line : line);
}

void take_over_log() {
  static std::once_flag once;
  std::call_once(once, av_log_set_callback, on_libav_line);
}

}  // namespace

void set_libav_log(std::function<void(std::string_view line)> write) {
  take_over_log();
  const std::scoped_lock lock(shared_log().mutex);
  shared_log().write = std::move(write);
}

LibavListener::LibavListener(LibavMessages& messages)
    : outer_(std::exchange(current_messages, &messages)) {
  take_over_log();
}

LibavListener::~LibavListener() { current_messages = outer_; }

}  // namespace topowatch
