#include "base/descriptors.hpp"

#include <sys/resource.h>

#include <filesystem>

namespace topowatch {

std::string descriptor_shortage(std::size_t wanted) {
  constexpr std::size_t kSpare = 24;
  constexpr rlim_t kAmple = 100'000;  // not worth the count
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur > kAmple) return {};
  std::error_code failure;
  const std::filesystem::directory_iterator open("/proc/self/fd", failure);
  const std::size_t used = std::distance(begin(open), end(open));
  if (failure != std::errc::too_many_files_open && used + wanted + kSpare <= limit.rlim_cur)
    return {};
  return "topowatch may open only " + std::to_string(limit.rlim_cur) +
         " files and sockets, too few for its sources; raise LimitNOFILE in its unit, or ulimit -n";
}

}  // namespace topowatch
