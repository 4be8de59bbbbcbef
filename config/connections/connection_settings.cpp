#include "config/connections/connection_settings.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"

namespace topowatch {
namespace {

std::filesystem::path read_file_name(const Section& section, std::string_view key) {
  const auto setting = section.find(key);
  if (!setting) return {};
  std::filesystem::path file = setting->path();
  std::error_code unseen;
  if (!std::filesystem::is_regular_file(file, unseen)) {
    setting->fail(file.string() + " is not a file that this user can reach");
  }
  return file;
}

std::string read_server(const Setting& setting) {
  std::string url = setting.url();
  if (url.find("://") == std::string::npos) url = "nats://" + url;
  if (url.find('@') != std::string::npos) {
    setting.fail("holds credentials; give them as 'username' and 'password', or as 'token'");
  }
  const std::string address = url.substr(url.find("://") + 3);
  if ((!url.starts_with("nats://") && !url.starts_with("tls://")) || address.empty() ||
      !made_of(address, ".-_:[]")) {
    setting.fail("each server is written nats://HOST:PORT or tls://HOST:PORT");
  }
  return url;
}

void read_login(const Section& section, NatsOptions& nats) {
  if (const auto username = section.find("username")) {
    nats.username = username->text();
    nats.password = section.require("password").secret();
  } else if (const auto password = section.find("password")) {
    password->fail("needs a 'username' beside it");
  }
  if (const auto token = section.find("token")) nats.token = token->secret();
  nats.credentials_file = read_file_name(section, "credentials_file");
  if (!nats.username.empty() + !nats.token.empty() + !nats.credentials_file.empty() > 1) {
    section.fail("takes only one of 'username', 'token' and 'credentials_file'");
  }
}

std::string short_host_name(const Section& section) {
  std::array<char, 256> buffer{};
  gethostname(buffer.data(), buffer.size() - 1);
  const std::string full = buffer.data();
  std::string name = full.substr(0, full.find('.'));
  if (!is_plain_name(name)) section.fail("needs 'worker', this worker's name");
  return name;
}

}  // namespace

std::string read_plain_name(const Setting& setting) {
  std::string name = setting.text();
  if (!is_plain_name(name)) setting.fail("takes up to 64 letters, digits, '_' and '-'");
  return name;
}

void read_timeout(const Section& section, double& seconds) {
  if (const auto timeout = section.find("timeout")) seconds = timeout->seconds(0.1, 3600);
}

// Not every value is registered as a secret, or ordinary words would be hidden in the log.
std::string read_named_value(std::string_view name, const Setting& setting) {
  const std::string lowered = lower_case(name);
  const auto hints = {"auth", "key", "pass", "secret", "token"};
  const auto in_name = [&](const char* hint) { return lowered.find(hint) != std::string::npos; };
  const bool secret = setting.is_kept_apart() || std::ranges::any_of(hints, in_name);
  return secret ? setting.secret() : setting.text();
}

std::optional<TlsOptions> read_tls_value(const Setting& setting) {
  if (!setting.is_section()) return setting.flag() ? std::optional(TlsOptions{}) : std::nullopt;
  const Section files = setting.section({"ca_file", "cert_file", "key_file"});
  TlsOptions tls{.ca_file = read_file_name(files, "ca_file"),
                 .cert_file = read_file_name(files, "cert_file"),
                 .key_file = read_file_name(files, "key_file")};
  if (tls.cert_file.empty() != tls.key_file.empty()) {
    files.fail("'cert_file' and 'key_file' go together; they may name the same file");
  }
  return tls;
}

std::optional<TlsOptions> read_tls(const Section& section) {
  const auto setting = section.find("tls");
  return setting ? read_tls_value(*setting) : std::nullopt;
}

Keys with_nats_keys(Keys others) {
  others.insert(others.begin(), {"servers", "username", "password", "token", "credentials_file",
                                 "tls", "site", "replicas", "keep"});
  return others;
}

NatsOptions read_nats(const Section& section) {
  NatsOptions nats;
  const Setting servers = section.require("servers");
  nats.tls = read_tls(section);
  for (const Setting& server : servers.list()) {
    nats.servers.push_back(read_server(server));
    if (nats.servers.back().starts_with("tls://") && !nats.tls) nats.tls.emplace();
  }
  if (nats.servers.empty()) servers.fail("needs at least one, such as nats://nats.example:4222");
  read_login(section, nats);
  if (const auto site = section.find("site")) nats.site = read_plain_name(*site);
  if (const auto replicas = section.find("replicas")) nats.replicas = replicas->integer(1, 5);
  if (const auto keep = section.find("keep")) nats.keep_seconds = keep->seconds(3600, 3650 * 86400);
  return nats;
}

ClusterOptions read_cluster(const Setting& setting) {
  const Section section = setting.section(with_nats_keys({"worker", "capacity"}));
  ClusterOptions cluster{.nats = read_nats(section)};
  const auto worker = section.find("worker");
  cluster.worker = worker ? read_plain_name(*worker) : short_host_name(section);
  if (const auto capacity = section.find("capacity")) {
    cluster.capacity = capacity->integer(0, cluster.capacity);
  }
  return cluster;
}

}  // namespace topowatch
