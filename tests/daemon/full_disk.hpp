#pragma once

#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>

namespace topowatch {

// While one exists, the program's own log says nothing.
struct QuietLog {
  QuietLog() { spdlog::set_level(spdlog::level::off); }
  QuietLog(const QuietLog&) = delete;
  ~QuietLog() { spdlog::set_level(usual); }
  spdlog::level::level_enum usual = spdlog::get_level();
};

// While one exists, this process can write to no file.
struct FullDisk {
  FullDisk() {
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit none{.rlim_cur = 0, .rlim_max = usual.rlim_max};
    std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &none);
  }
  FullDisk(const FullDisk&) = delete;
  ~FullDisk() { setrlimit(RLIMIT_FSIZE, &usual); }
  QuietLog quiet;
  rlimit usual{};
};

}  // namespace topowatch
