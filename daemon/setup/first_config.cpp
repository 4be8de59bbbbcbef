#include "daemon/setup/first_config.hpp"

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <utility>

#include "base/files.hpp"
#include "base/percent_encoding.hpp"
#include "base/random_word.hpp"
#include "config/http_section.hpp"
#include "daemon/setup/added_sources.hpp"
#include "daemon/sinks/ntfy/ntfy_sink.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

// A string of JSON is one of YAML too. The configuration reads "$${" as a plain "${".
std::string yaml_text(std::string text) {
  for (std::size_t at = 0; (at = text.find("${", at)) != std::string::npos; at += 3)
    text.insert(at, "$");
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

// Whether `username` and a file with the password can stand for all that the URL hides. Some
// cameras take a secret in the query or as the user's name, and a text file cannot hold every byte.
bool hides_only_a_password(const Address& address) {
  const auto is_plain = [](char letter) { return letter >= ' ' && letter <= '~'; };
  return address.shown == address.without_login && !address.password.empty() &&
         std::ranges::all_of(address.username + address.password, is_plain);
}

class ConfigDraft {
 public:
  explicit ConfigDraft(std::string folder) : folder_(std::move(folder)) {
    config_.files[".gitignore"] = "*\n";
  }

  void add(const std::string& line) { config_.yaml += line + (line.ends_with('\n') ? "" : "\n"); }

  // Gives the value that stands for it.
  std::string keep_apart(const std::string& file, const std::string& secret) {
    config_.files[file] = secret + '\n';
    return "{file: " + yaml_text(folder_ + '/' + file) + "}";
  }

  std::vector<SourceLines> lines_of(const std::vector<CameraTrial>& trials) {
    std::vector<SourceLines> sources;
    sources.reserve(trials.size());
    for (const CameraTrial& trial : trials) sources.push_back(lines_of(trial));
    return sources;
  }

  FirstConfig finish() { return std::move(config_); }

 private:
  SourceLines lines_of(const CameraTrial& trial) {
    SourceLines lines{{"name: " + yaml_text(trial.name)}};
    if (!trial.site.empty()) lines.push_back({"site: " + yaml_text(trial.site)});
    const std::string stem = safe_file_name(trial.name);
    add_address(parse_address(trial.source), stem, lines);
    if (trial.works()) {
      config_.files[stem + ".jpg"] = encode_jpeg(trial.picture);
    } else {
      lines.push_back(
          {"enabled: false", "it gave no picture; remove this line once that is mended"});
    }
    return lines;
  }

  void add_address(const Address& address, const std::string& stem, SourceLines& lines) {
    if (address.kind == AddressKind::path) {
      lines.push_back(
          {"url: " + yaml_text(std::filesystem::absolute(address.target).lexically_normal())});
    } else if (address.target == address.shown) {
      lines.push_back({"url: " + yaml_text(address.target)});
    } else if (hides_only_a_password(address)) {
      lines.push_back({"url: " + yaml_text(address.without_login)});
      lines.push_back({"username: " + yaml_text(address.username)});
      lines.push_back({"password: " + keep_apart(stem + ".password", address.password)});
    } else {
      lines.push_back(
          {"url: " + keep_apart(stem + ".url", address.target), percent_encode(address.shown, "")});
    }
  }

  std::string folder_;
  FirstConfig config_;
};

}  // namespace

HttpOptions validate(const FirstConfigOptions& options) {
  if (!options.ntfy_url.empty()) {
    const SinkType ntfy = ntfy_sink_type();
    ntfy.read(Setting::parse("url: " + yaml_text(options.ntfy_url), "--ntfy").section(ntfy.keys));
  }
  const std::string http = "listen: " + yaml_text(options.listen) + "\ntoken: " + random_word();
  return read_http(Setting::parse(http, "--listen")).value_or(HttpOptions{});
}

FirstConfig first_config(const std::vector<CameraTrial>& trials, const FirstConfigOptions& options,
                         const std::string& folder) {
  ConfigDraft draft(folder);
  draft.add("# The manual's configuration.md has every key.\nhttp:");
  draft.add("  listen: " + yaml_text(options.listen));
  if (!is_loopback_address(validate(options).address))
    draft.add("  token: " + draft.keep_apart("token", random_word()));
  draft.add("  operator_token: " + draft.keep_apart("operator_token", random_word()));
  draft.add("sources:\n" + as_block_list(draft.lines_of(trials), 2));
  if (!options.ntfy_url.empty()) {
    // On a public server, whoever knows the topic can read it.
    draft.add("sinks:\n  - ntfy:\n      url: " + draft.keep_apart("ntfy_url", options.ntfy_url));
  }
  return draft.finish();
}

FirstConfig extended_config(const std::filesystem::path& file,
                            const std::vector<CameraTrial>& trials, const std::string& folder) {
  ConfigDraft draft(folder);
  const std::string yaml = with_added_sources(file, draft.lines_of(trials));
  return {yaml, draft.finish().files};
}

}  // namespace topowatch
