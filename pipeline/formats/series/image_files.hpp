#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace topowatch {

// As people count: frame2 comes before frame10, and case decides only between otherwise equal
// names.
struct NaturalOrder {
  bool decimals = true;  // 0.25 comes before 0.5; otherwise 1.9 comes before 1.10

  // Reads them as decimals, unless a trailing zero shows that they are counts, as in 1.10 beside
  // 1.9.
  static NaturalOrder of(const std::vector<std::string>& names);
  bool operator()(std::string_view a, std::string_view b) const;
};

// A last ".gz" goes with the extension.
std::string_view without_extension(std::string_view name);

// Goes by the extension. Hidden files, such as a copy in progress or macOS's "._" files, do not
// count.
bool is_image_name(std::string_view name);

// The names of a folder's images, in no order. Of files that differ only in their extension (a
// frame and its preview), only the one in the most faithful format is listed. For a Gatan in-situ
// tree it gives the paths from the folder to the frames. Throws std::filesystem::filesystem_error.
std::vector<std::string> list_images(const std::filesystem::path& folder);

// The time in a name that holds Hour_01, Minute_20 and Second_05, as Gatan's do.
std::optional<double> in_situ_seconds(std::string_view name);

// False for a PNG, JPEG, GIF, BMP or WebP file that lacks its end. Decoders would fill the rest in.
bool reaches_its_end(const std::filesystem::path& file);

}  // namespace topowatch
