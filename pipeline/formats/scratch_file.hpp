#pragma once

#include <string>

namespace topowatch {

// A file without a name, which is gone once it is closed. Throws std::system_error.
class ScratchFile {
 public:
  ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile();

  // TMPDIR, or else one that is on disk.
  static std::string folder();
  [[nodiscard]] int descriptor() const { return descriptor_; }
  // By which this process can open it.
  [[nodiscard]] std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

 private:
  int descriptor_ = -1;
};

}  // namespace topowatch
