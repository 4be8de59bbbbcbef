#include "config/syntax/yaml_tree.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

namespace topowatch {
namespace {

using Node = std::shared_ptr<const YamlNode>;
using NodeShape = YamlNode::Shape;

constexpr std::ptrdiff_t kMostCommas = 1'000'000;
constexpr std::size_t kDeepest = 32;
constexpr std::size_t kMostKeys = 100;  // of one section; the largest knows a third as many

int line_of(const YAML::Mark& mark) { return std::max(mark.line, 0) + 1; }

auto find_key(YamlNode& section, const std::string& key) {
  return std::ranges::find(section.entries, key, &YamlNode::Entry::key);
}

void add_key(YamlNode& section, YamlNode::Entry entry) {
  if (const auto first = find_key(section, entry.key); first != section.entries.end()) {
    throw SyntaxError(entry.line, "duplicate key '" + entry.key + "', first given on line " +
                                      std::to_string(first->line) + "; remove one of them");
  }
  if (section.entries.size() == kMostKeys) {
    throw SyntaxError(entry.line, "a section takes at most " + std::to_string(kMostKeys) +
                                      " keys; begin each item of a list with '- '");
  }
  section.entries.push_back(std::move(entry));
}

void apply_merge_key(YamlNode& section) {
  const auto found = find_key(section, "<<");
  if (found == section.entries.end()) return;
  const YamlNode::Entry merge = std::move(*found);
  section.entries.erase(found);
  const bool several = merge.value->shape == NodeShape::list;
  for (const YamlNode::Entry& donor : several ? merge.value->entries : std::vector{merge}) {
    if (donor.value->shape != NodeShape::section) {
      throw SyntaxError(merge.line, "'<<' takes a section or a list of sections");
    }
    for (const YamlNode::Entry& entry : donor.value->entries) {
      if (find_key(section, entry.key) == section.entries.end()) add_key(section, entry);
    }
  }
}

class TreeBuilder : public YAML::EventHandler {
 public:
  [[nodiscard]] Node root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    finish({.line = line_of(mark)}, anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw SyntaxError(line_of(mark), "a value cannot contain itself");
    attach(found->second);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    refuse_own_tag(mark, tag);
    finish({.shape = NodeShape::scalar, .line = line_of(mark), .text = value}, anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(NodeShape::list, mark, tag, anchor);
  }
  void OnSequenceEnd() override { close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(NodeShape::section, mark, tag, anchor);
  }
  void OnMapEnd() override { close(); }

 private:
  struct Unfinished {
    YamlNode node;
    YAML::anchor_t anchor = YAML::NullAnchor;
    Node key;  // of a section, while its value is awaited
  };

  // "!secret name" would otherwise be read as the text "name".
  static void refuse_own_tag(const YAML::Mark& mark, const std::string& tag) {
    if (tag.size() > 1 && tag.front() == '!') {
      throw SyntaxError(line_of(mark),
                        "tags are not supported; quote a value that starts with '!'");
    }
  }

  static void refuse_depth(int line, std::size_t depth) {
    if (depth > kDeepest) {
      throw SyntaxError(line, "nested more than " + std::to_string(kDeepest) + " deep");
    }
  }

  void open(NodeShape shape, const YAML::Mark& mark, const std::string& tag,
            YAML::anchor_t anchor) {
    refuse_own_tag(mark, tag);
    refuse_depth(line_of(mark), unfinished_.size());
    unfinished_.push_back({.node = {.shape = shape, .line = line_of(mark)}, .anchor = anchor});
  }

  void close() {
    Unfinished last = std::move(unfinished_.back());
    unfinished_.pop_back();
    apply_merge_key(last.node);
    finish(std::move(last.node), last.anchor);
  }

  void finish(YamlNode node, YAML::anchor_t anchor) {
    const Node finished = std::make_shared<const YamlNode>(std::move(node));
    if (anchor != YAML::NullAnchor) anchors_[anchor] = finished;
    attach(finished);
  }

  void attach(const Node& node) {
    if (unfinished_.empty()) {
      if (root_->shape == NodeShape::nothing) {
        root_ = node;
      } else if (node->shape != NodeShape::nothing) {
        throw SyntaxError(node->line, "a second document begins here; remove the '---' before it");
      }
      return;
    }
    Unfinished& parent = unfinished_.back();
    parent.node.height = std::max(parent.node.height, node->height + 1);
    refuse_depth(node->line, parent.node.height);  // aliases nest without being written nested
    if (parent.node.shape == NodeShape::list) {
      parent.node.entries.push_back({.line = node->line, .value = node});
    } else if (parent.key) {
      add_key(parent.node, {.key = parent.key->text, .line = parent.key->line, .value = node});
      parent.key = nullptr;
    } else if (node->shape == NodeShape::scalar) {
      parent.key = node;
    } else {
      throw SyntaxError(node->line, "a key is missing here");
    }
  }

  Node root_ = std::make_shared<const YamlNode>();
  std::vector<Unfinished> unfinished_;
  std::map<YAML::anchor_t, Node> anchors_;
};

// yaml-cpp's messages speak of its grammar; these are the slips behind them.
std::string likely_cure(const std::string& text, const YAML::Mark& mark) {
  std::istringstream lines(text);
  std::string line;
  for (int number = 0; number <= mark.line; ++number) std::getline(lines, line);
  if (line.find('\t') < line.find_first_not_of(" \t")) return "indent with spaces, not tabs";
  if (line.starts_with("```")) return "remove the lines that begin with ```";
  if (text.find("\u00a0") != std::string::npos)
    return "replace the file's no-break spaces by spaces";
  if (line.find('\\') != std::string::npos) return "put a value with '\\' in single quotes";
  return "check the indentation, and quote a value that holds ':', '#', '@', '{' or '['";
}

}  // namespace

Node parse_yaml(const std::string& text) {
  constexpr int kMostDocuments = 8;  // yaml-cpp finds endless empty ones after a stray comma
  // yaml-cpp scans a bracketed list whole before the builder could refuse it.
  if (std::ranges::count(text, ',') > kMostCommas) {
    throw SyntaxError(1, "more than a million values; share what repeats through 'defaults'");
  }
  std::istringstream stream(text);
  TreeBuilder builder;
  try {
    YAML::Parser parser(stream);
    for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
      if (documents == kMostDocuments) throw SyntaxError(builder.root()->line, "not valid YAML");
    }
  } catch (const YAML::Exception& error) {
    throw SyntaxError(line_of(error.mark),
                      "not valid YAML (" + error.msg + "); " + likely_cure(text, error.mark));
  }
  return builder.root();
}

}  // namespace topowatch
