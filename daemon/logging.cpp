#include "daemon/logging.hpp"

#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <mutex>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "pipeline/video/libav_log.hpp"

namespace topowatch {
namespace {

// The variable alone proves nothing: it is inherited by programs whose output is redirected.
bool writes_to_journal() {
  const char* journal = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return journal && ::fstat(STDERR_FILENO, &status) == 0 &&
         fmt::format("{}:{}", status.st_dev, status.st_ino) == journal;
}

class StandardErrorSink : public spdlog::sinks::base_sink<std::mutex> {
 protected:
  void sink_it_(const spdlog::details::log_msg& message) override {
    // By spdlog's levels, from trace to critical.
    constexpr std::array kPriorities{LOG_DEBUG,   LOG_DEBUG, LOG_INFO,
                                     LOG_WARNING, LOG_ERR,   LOG_CRIT};
    std::string line = journal_ ? fmt::format("<{}>", kPriorities.at(message.level))
                                : fmt::format("{} {} ", format_local_timestamp(message.time),
                                              spdlog::level::to_string_view(message.level));
    line += printable(scrub({message.payload.data(), message.payload.size()})) + '\n';
    std::fputs(line.c_str(), stderr);
  }

  void flush_() override {}

 private:
  bool journal_ = writes_to_journal();
};

}  // namespace

void set_up_logging() {
  const auto logger =
      std::make_shared<spdlog::logger>("topowatch", std::make_shared<StandardErrorSink>());
  spdlog::set_default_logger(logger);
  // The callback owns the logger, because a reader that hangs may outlive main().
  set_libav_log([logger](std::string_view line) { logger->debug("libav: {}", line); });
}

void report_failure(std::string_view message) {
  if (writes_to_journal()) {
    spdlog::critical(message);
  } else {
    std::fputs(("topowatch: " + scrub(message) + "\n").c_str(), stderr);
  }
}

bool FailureReporter::attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception& error) {
    const Clock::time_point now = Clock::now();
    if (!failing_.exchange(true) || now - reported_.load() >= std::chrono::hours(1)) {
      reported_ = now;
      spdlog::error("{} failed: {}; {}", activity_, error.what(), consequence_);
    }
    return false;
  }
  if (failing_.exchange(false)) spdlog::info("{} works again", activity_);
  return true;
}

}  // namespace topowatch
