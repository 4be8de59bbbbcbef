#include "base/progress_bar.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <iostream>
#include <sstream>
#include <string>
#include <utility>

namespace topowatch {
namespace {

using namespace std::chrono_literals;

constexpr int kBarWidth = 24;
constexpr auto kRedrawInterval = 100ms;
constexpr const char* kEraseLine = "\r\033[K";

// A line that wraps could not be drawn over.
std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressBar::ProgressBar(const char* counted)
    : counted_(counted), terminal_(counted != nullptr && isatty(STDERR_FILENO) != 0) {}

void ProgressBar::show(std::int64_t frames, std::optional<std::int64_t> expected_frames) {
  if (!terminal_ || frames == 0 || Clock::now() - drawn_at_ < kRedrawInterval) return;
  drawn_at_ = Clock::now();
  const double rate = static_cast<double>(frames) / ((drawn_at_ - started_) / 1.0s);
  const bool bounded = expected_frames && *expected_frames >= frames;
  std::ostringstream line;
  if (bounded) {
    const std::size_t filled = kBarWidth * frames / *expected_frames;
    line << '[' << std::string(filled, '#') << std::string(kBarWidth - filled, '.') << "] "
         << 100 * frames / *expected_frames << "%  ";
  }
  line << frames << ' ' << counted_;
  if (rate >= 1) line << ", " << std::lround(rate) << " a second";
  if (bounded) line << ", " << std::lround((*expected_frames - frames) / rate) << " s left";
  std::cerr << kEraseLine + line.str().substr(0, terminal_columns() - 1);
  drawn_ = true;
}

void ProgressBar::clear() {
  if (std::exchange(drawn_, false)) std::cerr << kEraseLine;
}

}  // namespace topowatch
