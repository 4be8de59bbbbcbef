#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <map>
#include <regex>
#include <span>
#include <stdexcept>

#include "base/encoding.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "config/sources/source_settings.hpp"
#include "config/syntax/yaml_tree.hpp"
#include "daemon/commands/setup/setup.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLargestImport = 8 << 20, kLongestImportedUrl = 4096;

// Collects the cameras of one file. Its calls throw SyntaxError.
struct Importer {
  // Each of `streams` gives one of the camera's streams, or throws why it cannot.
  using Stream = std::function<SourceOptions()>;
  void add(int line, const std::string& name, const std::string& site,
           const std::vector<Stream>& streams) {
    CameraTrial camera;
    std::string problem = "it has no input with pictures";
    for (const Stream& stream : streams) {
      try {
        if (!name.empty()) camera.name = read_name(Setting::of_flag("its name", name));
        if (!site.empty()) camera.site = read_name(Setting::of_flag("its site", site));
        SourceOptions source = stream();
        usable_address(source);
        if (camera.source.url.empty()) {
          camera.source = std::move(source);
        } else if (source != camera.source) {
          camera.other_streams.push_back(std::move(source));
        }
      } catch (const std::invalid_argument& error) {
        problem = error.what();
      }
    }
    if (camera.source.url.empty()) return pass_over(line, name, problem);
    if (const auto [first, fresh] = lines.emplace(name, line); !fresh && !name.empty())
      throw SyntaxError(line, fmt::format("'{}' is the name on line {} too; rename one of them",
                                          name, first->second));
    found.cameras.push_back(std::move(camera));
  }

  void pass_over(int line, const std::string& name, const std::string& why) {
    found.unusable.push_back(scrub(fmt::format("{}:{}: {}: {}", file, line, name, why)));
  }

  std::string file;
  std::map<std::string, int> lines;  // of each name
  CameraImport found;
};

struct CellRow {
  int line = 1;
  std::vector<std::string> cells{1};
  bool unclosed = false;
};

std::string without_margins(std::string text) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  for (std::size_t size = 0; size != text.size();) {
    size = text.size();
    text.erase(text.find_last_not_of(" \t") + 1).erase(0, text.find_first_not_of(" \t"));
    if (text.starts_with(kNoBreakSpace)) text.erase(0, kNoBreakSpace.size());
    if (text.ends_with(kNoBreakSpace)) text.resize(text.size() - kNoBreakSpace.size());
  }
  return text;
}

// By RFC 4180.
std::vector<CellRow> cell_rows(const std::string& text, char delimiter) {
  std::vector<CellRow> rows(1);
  int line = 1;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    CellRow& row = rows.back();
    std::string& cell = row.cells.back();
    line += letter == '\n' ? 1 : 0;
    if (letter == '"' && row.unclosed) {
      row.unclosed = text[at + 1] == '"';
      if (row.unclosed) cell += text[++at];
    } else if (letter == '"' && cell.find_first_not_of(' ') == std::string::npos) {
      row.unclosed = true;
    } else if (letter == delimiter && !row.unclosed) {
      row.cells.emplace_back();
    } else if (letter == '\n' && !row.unclosed) {
      rows.push_back({.line = line});
    } else {
      cell += letter;
    }
  }
  return rows;
}

// Empty for a column that is not needed.
std::string column_meant_by(std::string title) {
  static const std::map<std::string, std::string> meanings{
      {"name", "name"},         {"camera", "name"},       {"cameraname", "name"},
      {"url", "url"},           {"rtspurl", "url"},       {"streamurl", "url"},
      {"cameraurl", "url"},     {"site", "site"},         {"sitename", "site"},
      {"user", "username"},     {"username", "username"}, {"login", "username"},
      {"password", "password"}, {"pass", "password"}};
  title = lower_case(title);
  std::erase_if(title, [](char letter) { return letter < 'a' || letter > 'z'; });
  return meanings.contains(title) ? meanings.at(title) : "";
}

void import_rows(const CellRow& header, std::span<const CellRow> rows, Importer& importer) {
  std::map<std::string, std::size_t> columns;
  for (std::size_t i = 0; i < header.cells.size(); ++i) {
    const std::string meaning = column_meant_by(header.cells[i]);
    if (!meaning.empty() && !columns.emplace(meaning, i).second)
      throw SyntaxError(header.line, "two columns give the " + meaning + "; remove or rename one");
  }
  for (const CellRow& row : rows) {
    if (row.unclosed) throw SyntaxError(row.line, "a quote is not closed; add the second one");
    for (std::size_t i = header.cells.size(); i < row.cells.size(); ++i) {
      if (!without_margins(row.cells[i]).empty())
        throw SyntaxError(
            row.line,
            "it has more cells than the header; put quotes around one that holds the separator");
    }
    const auto cell = [&](const char* meaning) {
      const auto column = columns.find(meaning);
      return column == columns.end() || column->second >= row.cells.size()
                 ? ""
                 : without_margins(row.cells[column->second]);
    };
    if ((cell("name") + cell("url")).empty() || row.cells == header.cells) continue;
    const SourceOptions source{
        .url = cell("url"), .username = cell("username"), .password = cell("password")};
    importer.add(row.line, cell("name"), cell("site"), {[&] { return SourceOptions(source); }});
  }
}

// A spreadsheet's cameras, with commas, semicolons or tabs. None without a header that has "url".
// A cell is never taken for a number or a remark, since it may be a password.
void import_table(const std::string& text, Importer& importer) {
  for (const std::size_t least_cells : {2, 1}) {
    for (const char delimiter : {',', ';', '\t', '|'}) {
      const std::vector<CellRow> rows = cell_rows(text, delimiter);
      const auto header = std::ranges::find_if(rows, [&](const CellRow& row) {
        return row.cells.size() >= least_cells &&
               std::ranges::count(row.cells, std::string("url"), column_meant_by) > 0;
      });
      if (header != rows.end()) return import_rows(*header, {header + 1, rows.end()}, importer);
    }
  }
}

// An empty node where there is none.
const YamlNode& yaml_child(const YamlNode& node, std::string_view key) {
  static const YamlNode nothing;
  const auto entry = std::ranges::find(node.entries, key, &YamlNode::Entry::key);
  return entry == node.entries.end() ? nothing : *entry->value;
}

// Finds the cameras' own URLs in the configuration of Frigate, of go2rtc, or of the one within the
// other. Its calls throw std::invalid_argument saying why a source cannot be used.
class RecorderConfig {
 public:
  explicit RecorderConfig(const YamlNode& root)
      : root_(root),
        streams_(yaml_child(
            yaml_child(root, "go2rtc").entries.empty() ? root : yaml_child(root, "go2rtc"),
            "streams")) {}

  [[nodiscard]] const YamlNode& streams() const { return streams_; }

  // Frigate's restream listens inside its container, so the camera behind it is preferred.
  [[nodiscard]] std::string url_of_input(const std::string& path) const {
    static const std::regex restream(
        R"(rtsp://(?:[^/]*@)?(?:127\.0\.0\.1|localhost):\d+/([^/?#]+)(?:\?.*)?)");
    std::string url = with_variables(path, "%@/?#");
    std::smatch found;
    if (!std::regex_match(url, found, restream)) return url;
    try {
      return url_of_stream(percent_decode(found.str(1)));
    } catch (const UnsetVariable&) {
      throw;
    } catch (const std::invalid_argument&) {
      return url;
    }
  }

  // The first source that is a plain stream. The others add sound, or convert it.
  [[nodiscard]] std::string url_of_stream(const std::string& name, int depth = 0) const {
    static const std::regex plain("(?:rtsp[sx]?|https?|rtmps?)://.*", std::regex::icase);
    const YamlNode& stream = yaml_child(streams_, name);
    std::vector<std::string> sources{stream.text, yaml_child(stream, "url").text};
    for (const auto& entry : stream.entries) {
      if (entry.key.empty()) sources.push_back(entry.value->text);
    }
    for (std::string source : sources) {
      if (source.starts_with("ffmpeg:")) source.erase(0, 7);
      source = with_variables(source, "@/?#");
      // Options follow a '#', but a password may hold one too.
      source = source.substr(0, source.find('#', source.find('@') + 1));
      if (source.starts_with("rtspx:")) source[4] = 's';
      if (std::regex_match(source, plain)) return source;
      if (source != name && depth < 4 &&
          yaml_child(streams_, source).shape != YamlNode::Shape::nothing)
        return url_of_stream(source, depth + 1);
    }
    throw std::invalid_argument(
        "only go2rtc can open its source; add its restream, rtsp://HOST:8554/" +
        percent_encode(name, "/?#") + ", with init --add");
  }

 private:
  struct UnsetVariable : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
  };

  // Frigate writes {FRIGATE_NAME}, and go2rtc ${NAME} or ${NAME:default}.
  [[nodiscard]] std::string with_variables(std::string rest,
                                           std::string_view reserved_in_login) const {
    static const std::regex variable(R"(\$\{(\w+)(?::([^}]*))?\}|\{(FRIGATE_\w+)\})");
    if (rest.size() > kLongestImportedUrl) throw std::invalid_argument("its URL is too long");
    std::string done;
    for (std::smatch found; std::regex_search(rest, found, variable); rest = found.suffix()) {
      const std::string name = found.str(1) + found.str(3);
      const YamlNode& in_file = yaml_child(yaml_child(root_, "environment_vars"), name);
      const char* set = in_file.text.empty() ? std::getenv(name.c_str()) : in_file.text.c_str();
      if (!set && !found[2].matched)
        throw UnsetVariable("the variable " + name +
                            " is not set; export it, and run init --add --from again");
      const std::string value = set ? set : found.str(2);
      const bool in_login = found.suffix().str().find('@') != std::string::npos;
      done += found.prefix().str() + (in_login ? percent_encode(value, reserved_in_login) : value);
    }
    return done + rest;
  }

  const YamlNode& root_;
  const YamlNode& streams_;
};

// Among streams of equal size the first wins, so the stream for detection is listed first.
void import_frigate(const YamlNode& cameras, const RecorderConfig& config, Importer& importer) {
  for (const auto& camera : cameras.entries) {
    const std::string enabled = lower_case(yaml_child(*camera.value, "enabled").text);
    if (enabled == "false" || enabled == "no" || enabled == "off") {
      importer.pass_over(camera.line, camera.key, "it is disabled there");
      continue;
    }
    std::vector<Importer::Stream> streams;
    for (const auto& input : yaml_child(yaml_child(*camera.value, "ffmpeg"), "inputs").entries) {
      const auto& roles = yaml_child(*input.value, "roles").entries;
      const auto has = [&](const char* role) {
        return std::ranges::any_of(roles, [&](const auto& one) { return one.value->text == role; });
      };
      if (has("audio") && roles.size() == 1) continue;
      streams.insert(
          has("detect") ? streams.begin() : streams.end(), [&config, node = input.value] {
            return SourceOptions{.url = config.url_of_input(yaml_child(*node, "path").text)};
          });
    }
    importer.add(camera.line, camera.key, "", streams);
  }
}

// By custom, gate_sub is the smaller stream of gate.
void import_go2rtc(const RecorderConfig& config, Importer& importer) {
  const auto exists = [&](const std::string& name) {
    return yaml_child(config.streams(), name).shape != YamlNode::Shape::nothing;
  };
  for (const auto& stream : config.streams().entries) {
    const std::string& name = stream.key;
    if ((name.ends_with("_sub") || name.ends_with("-sub")) &&
        exists(name.substr(0, name.size() - 4)))
      continue;
    std::vector<Importer::Stream> streams;
    for (const std::string& one : {name + "_sub", name + "-sub", name}) {
      if (exists(one))
        streams.emplace_back(
            [&config, one] { return SourceOptions{.url = config.url_of_stream(one)}; });
    }
    importer.add(stream.line, name, "", streams);
  }
}

void import_recorder(const std::string& text, Importer& importer) {
  const std::shared_ptr<const YamlNode> root = parse_yaml(text);
  const RecorderConfig config(*root);
  const YamlNode& cameras = yaml_child(*root, "cameras");
  if (!cameras.entries.empty()) return import_frigate(cameras, config, importer);
  if (!config.streams().entries.empty()) return import_go2rtc(config, importer);
  throw SyntaxError(
      1,
      "it has neither Frigate's 'cameras', go2rtc's 'streams', nor a table's header such "
      "as name,url");
}

}  // namespace

CameraImport import_cameras(const std::filesystem::path& file) {
  try {
    const std::string text = read_text_file(file, kLargestImport).content;
    const std::string extension = lower_case(file.extension().string());
    Importer importer{file};
    if (extension != ".yml" && extension != ".yaml") import_table(text, importer);
    if (!importer.found.cameras.empty() || !importer.found.unusable.empty()) return importer.found;
    if (extension == ".csv" || extension == ".tsv")
      throw SyntaxError(
          1, "no cameras were found; the table needs a header such as name,url and a row a camera");
    import_recorder(text, importer);
    return importer.found;
  } catch (const TextError& error) {
    throw std::invalid_argument(error.what());
  } catch (const SyntaxError& error) {
    throw std::invalid_argument(fmt::format("{}:{}: {}", file.string(), error.line, error.what()));
  }
}

}  // namespace topowatch
