#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/tls_options.hpp"

namespace topowatch {

struct NatsOptions {
  std::vector<std::string> servers;
  std::string username;
  std::string password;
  std::string token;
  std::filesystem::path credentials_file;  // a user's JWT and seed
  std::optional<TlsOptions> tls;
  std::string site = "topowatch";    // begins every subject and the name of every stream
  int replicas = 0;                  // 0: three, or one on a server that stands alone
  double keep_seconds = 30 * 86400;  // alerts and pictures
  bool operator==(const NatsOptions&) const = default;
};

}  // namespace topowatch
