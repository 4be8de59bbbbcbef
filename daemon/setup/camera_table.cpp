#include "daemon/setup/camera_table.hpp"

#include <algorithm>
#include <map>

#include "base/text.hpp"

namespace topowatch {
namespace {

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

std::vector<CameraRow> cameras_below(std::vector<CellRow>::const_iterator header,
                                     std::vector<CellRow>::const_iterator end) {
  std::map<std::string, std::size_t> columns;
  for (std::size_t i = 0; i < header->cells.size(); ++i) {
    const std::string meaning = column_meant_by(header->cells[i]);
    if (!meaning.empty() && !columns.emplace(meaning, i).second)
      throw CameraTableError(header->line,
                             "two columns give the " + meaning + "; remove or rename one");
  }
  std::vector<CameraRow> cameras;
  for (auto row = header + 1; row != end; ++row) {
    if (row->unclosed)
      throw CameraTableError(row->line, "a quote is not closed; add the second one");
    for (std::size_t i = header->cells.size(); i < row->cells.size(); ++i) {
      if (!without_margins(row->cells[i]).empty())
        throw CameraTableError(
            row->line,
            "it has more cells than the header; put quotes around one that holds the separator");
    }
    const auto cell = [&](const char* meaning) {
      const auto column = columns.find(meaning);
      return column == columns.end() || column->second >= row->cells.size()
                 ? ""
                 : without_margins(row->cells[column->second]);
    };
    if ((cell("name") + cell("url")).empty() || row->cells == header->cells) continue;
    cameras.push_back(
        {row->line,
         cell("name"),
         cell("site"),
         {.url = cell("url"), .username = cell("username"), .password = cell("password")}});
  }
  return cameras;
}

}  // namespace

std::vector<CameraRow> read_camera_table(const std::string& text) {
  for (const std::size_t least_cells : {2, 1}) {
    for (const char delimiter : {',', ';', '\t', '|'}) {
      const std::vector<CellRow> rows = cell_rows(text, delimiter);
      const auto header = std::ranges::find_if(rows, [&](const CellRow& row) {
        return row.cells.size() >= least_cells &&
               std::ranges::count(row.cells, std::string("url"), column_meant_by) > 0;
      });
      if (header != rows.end()) return cameras_below(header, rows.end());
    }
  }
  return {};
}

}  // namespace topowatch
