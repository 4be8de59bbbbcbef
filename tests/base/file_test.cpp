#include "base/file.hpp"

#include <doctest/doctest.h>
#include <fcntl.h>
#include <unistd.h>

using namespace topowatch;

TEST_CASE("a file is replaced with its permissions, and appended to") {
  namespace fs = std::filesystem;
  const fs::path path = fs::temp_directory_path() / ("file" + std::to_string(getpid()));
  const fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  write_atomically(path, "old");
  fs::permissions(path, owner_only);
  write_atomically(path, "new", FileAccess::kept);
  CHECK(fs::status(path).permissions() == owner_only);
  File(path, O_WRONLY).append_durably(" and more");
  CHECK(read_if_present(path) == "new and more");
  fs::remove(path);
}
