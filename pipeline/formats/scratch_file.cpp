#include "pipeline/formats/scratch_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace topowatch {

ScratchFile::ScratchFile() {
  std::string name = folder() + "/topowatch-XXXXXX";
  descriptor_ = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ < 0) throw std::system_error(errno, std::generic_category());
  unlink(name.c_str());
}

ScratchFile::~ScratchFile() { close(descriptor_); }

std::string ScratchFile::folder() {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen != 0) return chosen;
  return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";  // /tmp is often kept in memory
}

}  // namespace topowatch
