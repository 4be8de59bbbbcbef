#include "config/syntax/setting.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <sstream>

#include "base/quantity.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "config/syntax/yaml_tree.hpp"

namespace topowatch {

struct Setting::Document {
  std::filesystem::path file;
  std::shared_ptr<const YamlNode> root;
  std::size_t bytes_read = 0;
};

namespace {

using NodeShape = YamlNode::Shape;

// Aliases let a small file describe a huge one, so what is read is counted, not what is written.
constexpr std::size_t kMostBytesRead = std::size_t{256} << 20;
constexpr std::size_t kBytesPerValue = 64;
constexpr std::size_t kLongestQuote = 60;
constexpr std::size_t kLargestConfigFile = 8 << 20, kLargestSecretFile = 1 << 20;
constexpr std::size_t kShortestSecretPath = 8;

std::string quote(const std::string& text) {
  const std::string clean = scrub(text.substr(0, 16 * kLongestQuote));
  return "'" + clean.substr(0, kLongestQuote) + (clean.size() > kLongestQuote ? "...'" : "'");
}

template <class Number>
std::string range_text(Number least, Number most) {
  std::ostringstream text;
  text.precision(8);  // a year in seconds
  text << "from " << least << " to " << most;
  return text.str();
}

// `reference` is NAME or NAME:-fallback.
std::string variable_value(const Setting& setting, const std::string& reference) {
  const std::size_t fallback = reference.find(":-");
  const std::string name = reference.substr(0, fallback);
  if (name.empty() || !made_of(name, "_")) {
    setting.fail("'${' must be followed by a variable's name and '}'; write '$${' for the text");
  }
  const char* value = std::getenv(name.c_str());
  if (fallback != std::string::npos && (!value || *value == '\0')) {
    return reference.substr(fallback + 2);
  }
  if (!value) setting.fail("the environment variable " + name + " is not set");
  return value;
}

std::string expand_variables(const Setting& setting, const std::string& text) {
  std::string expanded;
  for (std::size_t at = 0; at < text.size();) {
    if (text.compare(at, 3, "$${") == 0) {
      expanded += "${";
      at += 3;
    } else if (text.compare(at, 2, "${") == 0) {
      const std::size_t end = text.find('}', at);
      const bool closed = end != std::string::npos;
      expanded += variable_value(setting, closed ? text.substr(at + 2, end - at - 2) : "");
      at = end + 1;
    } else {
      expanded += text[at++];
    }
  }
  return expanded;
}

std::string from_file(const Setting& setting, const std::filesystem::path& file) {
  std::string secret;
  setting.blame([&] { secret = read_text_file(file, kLargestSecretFile).content; });
  secret.erase(secret.find_last_not_of('\n') + 1);
  if (secret.empty()) setting.fail(file.string() + " is empty");
  return secret;
}

std::string from_credential(const Setting& setting) {
  const std::string id = setting.text();
  if (id.find('/') != std::string::npos) setting.fail("takes a name; use 'file:' for a path");
  const char* folder = std::getenv("CREDENTIALS_DIRECTORY");
  if (!folder) {
    setting.fail("systemd passed no credentials; add LoadCredential=" + id +
                 ":PATH to the unit, or set CREDENTIALS_DIRECTORY to a folder with that file");
  }
  return from_file(setting, std::filesystem::path(folder) / id);
}

std::string_view path_of(std::string_view url) {
  const std::size_t scheme = url.find("://");
  if (scheme == std::string_view::npos) return {};
  url.remove_prefix(std::min(url.find('/', scheme + 3), url.size()));
  return url.substr(0, url.find('?'));
}

std::string from_environment(const Setting& setting) {
  const char* value = std::getenv(setting.text().c_str());
  if (!value || *value == '\0') {
    setting.fail("the environment variable " + setting.text() + " is not set");
  }
  return value;
}

}  // namespace

Setting::Setting(std::shared_ptr<Document> document, const YamlNode& node, std::string key,
                 int line)
    : document_(std::move(document)), node_(&node), key_(std::move(key)), line_(line) {}

Setting Setting::parse(const std::string& text, const std::filesystem::path& file) {
  try {
    const auto document = std::make_shared<Document>(Document{file, parse_yaml(text)});
    return {document, *document->root, "", document->root->line};
  } catch (const SyntaxError& error) {
    throw ConfigError(file.string() + ":" + std::to_string(error.line) + ": " + error.what());
  }
}

Setting Setting::load(const std::filesystem::path& file, std::string* encoding) {
  try {
    const Text text = read_text_file(file, kLargestConfigFile);
    if (encoding) *encoding = text.encoding;
    return parse(text.content, file);
  } catch (const TextError& error) {
    throw ConfigError(error.what());
  }
}

Setting Setting::of_flag(const std::string& flag, const std::string& text) {
  const auto node = std::make_shared<YamlNode>(YamlNode{.shape = NodeShape::scalar, .text = text});
  return {std::make_shared<Document>(Document{"./", node}), *node, flag, 0};
}

Setting Setting::child(const YamlNode& node, std::string key, int line) const {
  document_->bytes_read += kBytesPerValue + node.text.size();
  if (document_->bytes_read > kMostBytesRead) {
    fail("the configuration is too large: its aliases and defaults expand to more than 256 MiB");
  }
  return {document_, node, std::move(key), line};
}

std::string Setting::text() const {
  if (node_->shape == NodeShape::nothing) {
    fail("has no value; give one (in quotes if it starts with '#'), or remove the key");
  }
  if (node_->shape != NodeShape::scalar) refuse("a single value");
  std::string expanded = expand_variables(*this, node_->text);
  if (expanded.empty()) fail("is empty; give a value, or remove the key");
  if (expanded.find('\0') != std::string::npos) fail("holds a NUL character; remove it");
  return expanded;
}

bool Setting::flag() const {
  const std::string word = lower_case(text());
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  refuse("true or false");
}

double Setting::number(double least, double most) const {
  const std::optional<double> value = parse_number(text());
  if (!value || *value < least || *value > most) refuse("a number " + range_text(least, most));
  return *value;
}

std::int64_t Setting::integer(std::int64_t least, std::int64_t most) const {
  const auto value = parse_integer<std::int64_t>(text());
  if (!value || *value < least || *value > most)
    refuse("a whole number " + range_text(least, most));
  return *value;
}

double Setting::seconds(double least, double most) const {
  const std::optional<double> value = parse_seconds(text());
  if (!value || *value < least || *value > most) {
    refuse("a time " + range_text(least, most) + " seconds (units: ms, s, m, h, d, w)");
  }
  return *value;
}

std::uint64_t Setting::bytes(double least, double most) const {
  const std::optional<double> value = parse_bytes(text());
  if (!value || *value < least || *value > most) {
    refuse("a size " + range_text(least, most) + " bytes (units: kB, MB, GB, KiB, MiB, GiB)");
  }
  return std::llround(*value);
}

std::filesystem::path Setting::path() const { return resolve(text()); }

std::filesystem::path Setting::resolve(const std::string& path) const {
  const char* home = std::getenv("HOME");
  if (home && path.starts_with("~/")) return std::filesystem::path(home) / path.substr(2);
  return std::filesystem::absolute(document_->file).parent_path() / path;
}

std::size_t Setting::choice(const std::vector<std::string_view>& names) const {
  const std::string name = text();
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    fail("unknown value " + quote(node_->text) + "; " + suggest_spelling(name, names));
  }
  return found - names.begin();
}

bool Setting::is_kept_apart() const {
  return is_section() || node_->text.find("${") != std::string::npos;
}

std::string Setting::fetched() const {
  if (is_list()) fail("must be a single value; quote one that starts with '['");
  if (!is_section()) return text();
  const Section origin = section({"env", "file", "credential"});
  const auto variable = origin.find("env");
  const auto file = origin.find("file");
  const auto credential = origin.find("credential");
  if (variable && !file && !credential) return from_environment(*variable);
  if (file && !variable && !credential) return from_file(*file, file->path());
  if (credential && !variable && !file) return from_credential(*credential);
  fail("takes exactly one of env, file and credential");
}

std::string Setting::secret() const {
  std::string value = fetched();
  register_secret(value);
  return value;
}

std::string Setting::url() const {
  std::string value = fetched();
  register_url_password(value);
  // Some cameras take a token in the path. A short path is no token, and hiding it would hide
  // ordinary words in the log.
  const std::string_view written = path_of(node_->text);
  const bool hidden =
      is_kept_apart() && (written.empty() || written.find("${") != std::string_view::npos);
  if (hidden && path_of(value).size() >= kShortestSecretPath)
    register_secret(path_of(value).substr(1));
  return value;
}

std::vector<Setting> Setting::list() const {
  if (node_->shape == NodeShape::nothing) return {};
  if (!is_list()) return {*this};
  std::vector<Setting> items;
  items.reserve(node_->entries.size());
  for (const YamlNode::Entry& entry : node_->entries) {
    items.push_back(
        child(*entry.value, key_ + "[" + std::to_string(items.size()) + "]", entry.line));
  }
  return items;
}

Section Setting::section(const std::vector<std::string_view>& keys) const {
  if (node_->shape != NodeShape::nothing && !is_section()) {
    // The value is not shown: it may be a secret that has slipped out of place.
    fail("needs keys and values, such as '" + std::string(keys.front()) + ": ...'");
  }
  for (const YamlNode::Entry& entry : node_->entries) {
    if (std::ranges::count(keys, entry.key) > 0) continue;
    child(*entry.value, key_, entry.line)
        .fail("unknown key " + quote(entry.key) + "; " + suggest_spelling(entry.key, keys));
  }
  return Section(*this);
}

std::vector<std::pair<std::string, Setting>> Setting::entries() const {
  if (node_->shape != NodeShape::nothing && !is_section()) fail("needs keys and values");
  std::vector<std::pair<std::string, Setting>> all;
  all.reserve(node_->entries.size());
  for (const YamlNode::Entry& entry : node_->entries) {
    all.emplace_back(entry.key, child(*entry.value, key_ + "." + entry.key, entry.line));
  }
  return all;
}

bool Setting::is_list() const { return node_->shape == NodeShape::list; }
bool Setting::is_section() const { return node_->shape == NodeShape::section; }
bool Setting::is_blank() const { return node_->shape == NodeShape::scalar && node_->text.empty(); }
int Setting::line() const { return line_; }

void Setting::fail(const std::string& problem) const {
  const std::string place = document_->file.string() + ":" + std::to_string(line_) + ": ";
  throw ConfigError((line_ > 0 ? place : "") + (key_.empty() ? "" : key_ + ": ") + problem);
}

void Setting::blame(const std::function<void()>& use) const {
  try {
    use();
  } catch (const ConfigError&) {
    throw;
  } catch (const std::exception& error) {
    fail(error.what());
  }
}

void Setting::refuse(const std::string& wanted) const {
  const std::string given = is_list() ? "a list" : is_section() ? "a section" : quote(node_->text);
  const bool pasted = node_->text.find("\u00a0") != std::string::npos;
  fail("must be " + wanted + ", not " + given +
       (pasted ? "; replace its no-break spaces by spaces" : ""));
}

std::optional<Setting> Section::find(std::string_view key) const {
  for (const YamlNode::Entry& entry : whole_.node_->entries) {
    if (entry.key != key) continue;
    const std::string& outer = whole_.key_;
    return whole_.child(*entry.value, outer.empty() ? entry.key : outer + "." + entry.key,
                        entry.line);
  }
  return std::nullopt;
}

Setting Section::require(std::string_view key) const {
  std::optional<Setting> found = find(key);
  if (!found) fail("the key '" + std::string(key) + "' is missing");
  return *std::move(found);
}

}  // namespace topowatch
