#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/tls_options.hpp"
#include "config/syntax/setting.hpp"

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

using Keys = std::vector<std::string_view>;

// The key `tls` of `section`: true, false or a section of files.
std::optional<TlsOptions> read_tls(const Section& section);
std::optional<TlsOptions> read_tls_value(const Setting& setting);

Keys with_nats_keys(Keys others);
NatsOptions read_nats(const Section& section);

std::string read_plain_name(const Setting& setting);
// Reads a header or a variable. It is registered as a secret if it comes from outside the file, or
// if its name suggests one.
std::string read_named_value(std::string_view name, const Setting& setting);
void read_timeout(const Section& section, double& seconds);

struct ClusterOptions {
  NatsOptions nats;
  std::string worker;
  int capacity = 100'000;  // the most sources that this worker takes
  bool operator==(const ClusterOptions&) const = default;
};

ClusterOptions read_cluster(const Setting& setting);

}  // namespace topowatch
