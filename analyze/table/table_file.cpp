#include "analyze/table/table_file.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "analyze/table/cell.hpp"
#include "base/text_file.hpp"
#include "pipeline/formats/npy.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kTableExtensions = ".csv .tsv .tab .txt";
constexpr std::string_view kWorkbookExtensions = ".xlsx .xlsm .xls .ods .numbers";
constexpr std::string_view kMediaExtensions =
    ".mp4 .m4v .mov .mkv .webm .avi .ts .mpg .h264 .gif .png .jpg .jpeg .tif .tiff .mrc .fits";
// Pictures and playlists that begin as text.
constexpr std::array<std::string_view, 8> kMediaMarks{
    "SIMPLE  =", "YUV4MPEG2", "#EXTM3U", "ffconcat", "v=0", "P2\n", "P3\n", "P5\n"};

std::string extension_of(const std::string& input) {
  return lower_case(std::filesystem::path(input).extension().string());
}

bool starts_like_table(const std::string& file) {
  std::string start(4096, '\0');
  std::ifstream stream(file, std::ios::binary);
  start.resize(stream.read(start.data(), std::ssize(start)).gcount());
  return !start.empty() && looks_like_text(start) &&
         std::ranges::none_of(kMediaMarks, [&](auto mark) { return start.starts_with(mark); });
}

std::string file_of(const std::string& input) { return input == "-" ? "/dev/stdin" : input; }

// The columns are called by their index, from 0.
Table table_of_array(const NpySeries& series, const TableOptions& options) {
  if (options != TableOptions{})
    throw std::invalid_argument("is an array, which has no use for the flags of a table");
  Table table;
  for (std::int64_t j = 0; j < series.columns; ++j) table.names.push_back(std::to_string(j));
  std::vector<std::int64_t> missing(series.columns);
  for (std::int64_t row = 0; row * series.columns < std::ssize(series.values); ++row) {
    const auto values = std::span(series.values).subspan(row * series.columns, series.columns);
    const auto is_known = [](double value) { return std::isfinite(value); };
    for (std::int64_t j = 0; j < series.columns; ++j) missing[j] += is_known(values[j]) ? 0 : 1;
    if (std::ranges::none_of(values, is_known)) {
      ++table.rows_left_out;
      continue;
    }
    table.frames.push_back(row);
    for (const double value : values) table.values.push_back(is_known(value) ? value : NAN);
  }
  for (std::int64_t j = 0; j < series.columns; ++j) {
    if (missing[j] > 0) table.missing.push_back({table.names[j], missing[j]});
  }
  return table;
}

}  // namespace

bool is_table(const std::string& input) {
  if (const std::optional<int> axes = npy_axes(file_of(input))) return *axes <= 2;
  if (input == "-") return true;
  if (input.find("://") != std::string::npos) return false;
  const std::string extension = extension_of(input);
  if (is_among(extension, kTableExtensions) || is_among(extension, kWorkbookExtensions))
    return true;
  if (is_among(extension, kMediaExtensions)) return false;
  std::error_code ignored;
  const auto status = std::filesystem::status(input, ignored);
  if (is_fifo(status)) return extension.empty();  // looking would use up its bytes
  return is_regular_file(status) && starts_like_table(input);
}

std::vector<Table> read_tables(const std::string& input, const TableOptions& options) {
  const std::string place = (input == "-" ? "standard input" : input) + ": ";
  if (is_among(extension_of(input), kWorkbookExtensions) && std::filesystem::exists(input) &&
      !starts_like_table(input)) {
    throw TableError(place + "is a workbook; save its sheet as CSV");
  }
  try {
    if (npy_axes(file_of(input)))
      return {table_of_array(read_npy_series(file_of(input), kMaxTableCells), options)};
    const Text text = read_text_file(file_of(input), kMaxTableBytes);
    std::vector<Table> tables = parse_tables(text.content, options);
    for (Table& table : tables) {
      if (text.encoding != "UTF-8")
        table.notes.push_back("The text was read as " + text.encoding + ".");
    }
    return tables;
  } catch (const StackError& error) {
    throw TableError(place + error.what());
  } catch (const TableError& error) {
    throw TableError(place + error.what());
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(place + error.what());
  }
}

}  // namespace topowatch
