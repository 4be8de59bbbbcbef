#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

namespace topowatch {

// A file without a name, which is gone once it is closed. Throws std::system_error.
class ScratchFile {
 public:
  ScratchFile() {
    std::string name = folder() + "/topowatch-XXXXXX";
    descriptor_ = mkostemp(name.data(), O_CLOEXEC);
    if (descriptor_ < 0) throw std::system_error(errno, std::generic_category());
    unlink(name.c_str());
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() { close(descriptor_); }

  static std::string folder() {
    const char* chosen = std::getenv("TMPDIR");
    if (chosen != nullptr && *chosen != 0) return chosen;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";  // /tmp is often kept in memory
  }
  [[nodiscard]] int descriptor() const { return descriptor_; }
  // A path by which this process can open the file.
  [[nodiscard]] std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

 private:
  int descriptor_ = -1;
};

}  // namespace topowatch
