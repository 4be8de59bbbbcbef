// Sources: analyze/table/*.cpp base/text_file.cpp base/timestamp.cpp base/file.cpp
// Sources: base/encoding.cpp pipeline/formats/stack/*.cpp pipeline/formats/npy.cpp
// Sources: pipeline/formats/series/image_files.cpp
// Libraries: eigen3 fmt libcrypto
#include "analyze/table/table.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "base/text_file.hpp"
#include "pipeline/formats/readers.hpp"

// Tables need only the natural order of names from the image folders' code.
std::span<const topowatch::Reader* const> topowatch::stack_readers() { return {}; }

namespace {

using namespace topowatch;

TableOptions options_from(unsigned bits) {
  TableOptions options;
  if ((bits & 1) != 0) options.missing = {"-9", "9", "x"};
  if ((bits & 2) != 0) options.columns = {"2"};
  if ((bits & 4) != 0) options.categories = {"1"};
  if ((bits & 8) != 0) options.delimiter = "space";
  if ((bits & 16) != 0) options.decimal = "comma";
  if ((bits & 32) != 0) options.header_line = bits >> 6;
  return options;
}

bool is_sound(const Table& table) {
  return !table.names.empty() && table.measured.cols() == std::ssize(table.names) &&
         table.measured.rows() == std::ssize(table.frames) &&
         (table.labels.empty() || table.labels.size() == table.frames.size()) &&
         !table.measured.array().isInf().any();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  if (size == 0) return 0;
  try {
    const Text text = decode_text({data + 1, size - 1});
    const TableOptions options = options_from(static_cast<unsigned char>(data[0]));
    if (!std::ranges::all_of(parse_tables(text.content, options), is_sound)) std::abort();
  } catch (const TextError&) {
  } catch (const TableError&) {
  } catch (const std::invalid_argument&) {
  }
  return 0;
}
