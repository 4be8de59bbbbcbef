#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/encoding.hpp"
#include "base/file.hpp"
#include "base/text_file.hpp"
#include "config/syntax/yaml_tree.hpp"
#include "daemon/commands/setup/setup.hpp"
#include "daemon/json.hpp"
#include "daemon/sinks/sinks.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

// A source's lines of YAML, such as "name: gate", each perhaps with a remark.
struct SourceLine {
  std::string setting, remark;
};
using SourceLines = std::vector<SourceLine>;

using YamlEntries = std::vector<YamlNode::Entry>;

bool is_same_yaml(const YamlNode::Entry& one, const YamlNode::Entry& other) {
  return one.key == other.key && one.value->shape == other.value->shape &&
         one.value->text == other.value->text &&
         std::ranges::equal(one.value->entries, other.value->entries, is_same_yaml);
}

std::string as_flow_items(const std::vector<SourceLines>& sources) {
  std::string text;
  for (const SourceLines& source : sources) {
    text += text.empty() ? "{" : ", {";
    for (const SourceLine& line : source)
      text += (&line == source.data() ? "" : ", ") + line.setting;
    text += '}';
  }
  return text;
}

std::size_t start_of_line(const std::string& text, int line) {
  std::size_t at = 0;
  for (; line > 1 && at < text.size(); --line)
    at = std::min(text.find('\n', at), text.size() - 1) + 1;
  return at;
}

// After the last line of the list, and so before the remarks on whatever follows it.
std::size_t end_of_block_list(const std::string& text, std::size_t last_item) {
  std::size_t end = last_item;
  for (std::size_t at = last_item, next = 0; at < text.size(); at = next) {
    next = std::min(text.find('\n', at), text.size() - 1) + 1;
    const std::size_t first = text.find_first_not_of(" \t\r", at);
    if (first == std::string::npos || text[first] == '\n' || text[first] == '#') continue;
    if (first == at && at > last_item) break;
    end = next;
  }
  return end;
}

std::string as_block_list(const std::vector<SourceLines>& sources, std::size_t indent) {
  std::string text;
  for (const SourceLines& source : sources) {
    for (const SourceLine& line : source) {
      text += std::string(indent, ' ') + (&line == source.data() ? "- " : "  ") + line.setting +
              (line.remark.empty() ? "" : "  # " + line.remark) + '\n';
    }
  }
  return text;
}

// The file's bytes with the sources after its last, and all else as it was. Throws
// std::invalid_argument if that cannot be done.
std::string with_added_sources(const std::filesystem::path& file,
                               const std::vector<SourceLines>& sources) {
  const std::string bytes = read_if_present(file).value_or("");
  YamlEntries wanted = parse_yaml(decode_text(bytes).content)->entries;
  YamlNode::Entry& key = *std::ranges::find(wanted, "sources", &YamlNode::Entry::key);
  const YamlNode old = *key.value;
  YamlNode all = old;
  const auto added = parse_yaml(as_block_list(sources, 0));
  all.entries.insert(all.entries.end(), added->entries.begin(), added->entries.end());
  key.value = std::make_shared<const YamlNode>(all);
  // An edit counts only if the file then reads as it did, but for the new sources.
  const auto edited = [&](std::size_t at, const std::string& text) -> std::optional<std::string> {
    std::string result = std::string(bytes).insert(at, text);
    try {
      const YamlEntries read = parse_yaml(decode_text(result).content)->entries;
      return std::ranges::equal(read, wanted, is_same_yaml) ? std::optional(result) : std::nullopt;
    } catch (const std::runtime_error&) {
      return std::nullopt;
    }
  };

  const std::size_t last_item = start_of_line(bytes, old.entries.back().line);
  const std::size_t end = end_of_block_list(bytes, last_item);
  const std::size_t dash = bytes.rfind("- ", std::min(bytes.find(':', last_item), bytes.size()));
  std::string block =
      as_block_list(sources, dash == std::string::npos ? 0 : dash - (bytes.rfind('\n', dash) + 1));
  if (end == bytes.size() && !bytes.ends_with('\n')) block.insert(0, "\n");
  if (bytes.find("\r\n") != std::string::npos) boost::replace_all(block, "\n", "\r\n");
  if (const auto result = edited(end, block)) return *result;
  for (std::size_t at = last_item; (at = bytes.find(']', at)) != std::string::npos; ++at) {
    for (const char* comma : {", ", " "}) {
      if (const auto result = edited(at, comma + as_flow_items(sources))) return *result;
    }
  }
  throw std::invalid_argument(file.string() + ":" + std::to_string(key.line) +
                              ": sources cannot be added here, and the file is left as it is; save "
                              "it as UTF-8, and begin each source with '- ' on a line of its own");
}

// A string of JSON is one of YAML too. The configuration reads "$${" as a plain "${".
std::string yaml_text(const std::string& text) {
  return json_line(boost::replace_all_copy(text, "${", "$${"));
}

// Whether `username` and a file with the password can stand for all that the URL hides. Some
// cameras take a secret in the query or as the user's name, and a text file cannot hold every byte.
bool hides_only_a_password(const Address& address) {
  const auto is_plain = [](char letter) { return letter >= ' ' && letter <= '~'; };
  return address.shown == address.without_login && !address.password.empty() &&
         std::ranges::all_of(address.username + address.password, is_plain);
}

// Moves a secret to a file of the private folder, and gives the value that stands for it.
std::string keep_apart(FirstConfig& config, const std::string& file, const std::string& secret) {
  config.files[file] = secret + '\n';
  return "{file: " + yaml_text(config.folder + '/' + file) + "}";
}

// Also adds each camera's secrets and picture to `config`.
std::vector<SourceLines> lines_of(const std::vector<CameraTrial>& trials, FirstConfig& config) {
  std::vector<SourceLines> sources;
  for (const CameraTrial& trial : trials) {
    SourceLines& lines = sources.emplace_back(SourceLines{{"name: " + yaml_text(trial.name)}});
    if (!trial.site.empty()) lines.push_back({"site: " + yaml_text(trial.site)});
    const std::string stem = safe_file_name(trial.name);
    const Address address = parse_address(trial.source);
    if (address.kind == AddressKind::path) {
      lines.push_back(
          {"url: " + yaml_text(std::filesystem::absolute(address.target).lexically_normal())});
    } else if (address.target == address.shown) {
      lines.push_back({"url: " + yaml_text(address.target)});
    } else if (hides_only_a_password(address)) {
      lines.push_back({"url: " + yaml_text(address.without_login)});
      lines.push_back({"username: " + yaml_text(address.username)});
      lines.push_back({"password: " + keep_apart(config, stem + ".password", address.password)});
    } else {
      lines.push_back({"url: " + keep_apart(config, stem + ".url", address.target),
                       percent_encode(address.shown, "")});
    }
    if (trial.works()) {
      config.files[stem + ".jpg"] = encode_jpeg(trial.picture);
    } else {
      lines.push_back(
          {"enabled: false", "it gave no picture; remove this line once that is mended"});
    }
  }
  return sources;
}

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
  FirstConfig config{folder, "# The manual's configuration.md has every key.\nhttp:\n"};
  std::string& yaml = config.yaml;
  yaml += "  listen: " + yaml_text(options.listen) + '\n';
  if (!is_loopback_address(validate(options).address)) {
    yaml += "  token: " + keep_apart(config, "token", random_word()) + '\n';
  } else if (!options.ntfy_url.empty()) {
    keep_apart(config, "token", random_word());  // for the lines that let a phone reach the page
  }
  yaml += "  operator_token: " + keep_apart(config, "operator_token", random_word()) + '\n';
  yaml += "sources:\n" + as_block_list(lines_of(trials, config), 2);
  if (!options.ntfy_url.empty()) {
    // On a public server, whoever knows the topic can read it.
    yaml +=
        "sinks:\n  - ntfy:\n      url: " + keep_apart(config, "ntfy_url", options.ntfy_url) + '\n';
  }
  return config;
}

FirstConfig extended_config(const std::filesystem::path& file,
                            const std::vector<CameraTrial>& trials, const std::string& folder) {
  FirstConfig config{folder};
  config.yaml = with_added_sources(file, lines_of(trials, config));
  return config;
}

}  // namespace topowatch
