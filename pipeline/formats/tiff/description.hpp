#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/formats/tiff/tiff_file.hpp"

// What a TIFF's first ImageDescription says of its pages. The parsers give nothing for a text of
// another kind, and throw StackError for one of their kind that is wrong.

namespace topowatch {

inline constexpr std::size_t kMaxDescriptionBytes = std::size_t{256} << 20;

std::optional<Hyperstack> parse_imagej_description(std::string_view text);

// Python's tifffile notes an array's shape. Only one with several axes besides a page's matters.
std::optional<Hyperstack> parse_shape_description(std::string_view text, std::int64_t pages);

// Consecutive planes on consecutive pages of one file.
struct PlaneRun {
  std::int64_t first_plane = 0, count = 0, first_page = 0;
  std::string file;  // a name within the same folder; empty for the file that was opened
};

// `runs` are in order, and every plane is in exactly one.
const PlaneRun& run_of(const std::vector<PlaneRun>& runs, std::int64_t plane);

// Drops the folders, so that a file that names another cannot lead the reader out of its own.
inline std::string last_part_of(std::string_view path) {
  return std::string(path.substr(path.find_last_of("/\\") + 1));
}

struct OmeDescription {
  Hyperstack axes;
  std::vector<PlaneRun> runs;
  std::int64_t series = 1, chosen = 0;  // of the images (positions, wells) that are described
  std::set<std::string> files;          // the others that hold planes of any of them
  std::string metadata_file;  // when not empty, the description is there and the rest is unset
};

// The file that was opened, to pick its image and to know its own planes.
struct OpenedTiff {
  std::string name;
  std::int64_t pages = 0;
  bool holds_description = true;
  std::optional<int> position;  // the image that is wanted, instead of its own
  // The name of the file beside it that has this UUID, or none.
  std::function<std::string(const std::string&)> file_with_uuid;
};

// The UUID of the file whose description this is; empty if it has none.
std::string ome_uuid_in(std::string_view text);

std::optional<OmeDescription> parse_ome_description(std::string_view text,
                                                    const OpenedTiff& opened);

// How a microscope's program arranges the pages. Each function below gives nothing for a file of
// another program, and throws StackError for one of its own that is wrong.
struct InstrumentPages {
  std::string format;
  Hyperstack axes;
  std::vector<PlaneRun> runs;  // empty if each plane is the page of its number
  std::optional<double> start;
};

std::optional<InstrumentPages> read_scanimage(TiffFile& file);
std::optional<InstrumentPages> read_metamorph(TiffFile& file);
std::optional<InstrumentPages> read_lsm(TiffFile& file);
std::optional<InstrumentPages> read_micromanager(TiffFile& file);
// Reads the NDTiff.index beside the file, which may list other files too.
std::optional<InstrumentPages> read_ndtiff(TiffFile& file, const std::filesystem::path& path);

}  // namespace topowatch
