#include "daemon/setup/added_sources.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "base/files.hpp"
#include "base/text_file.hpp"
#include "config/syntax/yaml_tree.hpp"

namespace topowatch {
namespace {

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

}  // namespace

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

// An edit counts only if the file then reads as it did, but for the new sources.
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
  const auto edited = [&](std::size_t at, const std::string& text) -> std::optional<std::string> {
    const std::string result = std::string(bytes).insert(at, text);
    try {
      if (std::ranges::equal(parse_yaml(decode_text(result).content)->entries, wanted,
                             is_same_yaml))
        return result;
    } catch (const std::runtime_error&) {
      return std::nullopt;
    }
    return std::nullopt;
  };

  const std::size_t last_item = start_of_line(bytes, old.entries.back().line);
  const std::size_t end = end_of_block_list(bytes, last_item);
  const std::size_t dash = bytes.rfind("- ", std::min(bytes.find(':', last_item), bytes.size()));
  std::string block =
      as_block_list(sources, dash == std::string::npos ? 0 : dash - (bytes.rfind('\n', dash) + 1));
  if (end == bytes.size() && !bytes.ends_with('\n')) block.insert(0, "\n");
  if (bytes.find("\r\n") != std::string::npos) {
    for (std::size_t at = 0; (at = block.find('\n', at)) != std::string::npos; at += 2)
      block.insert(at, "\r");
  }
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

}  // namespace topowatch
