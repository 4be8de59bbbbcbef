#include "pipeline/stacks/folder/image_files.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <unordered_map>

#include "pipeline/stacks/binary_file.hpp"
#include "pipeline/stacks/hyperstack.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

// Those that keep most come first.
constexpr std::array<std::string_view, 21> kExtensions{
    "fits", "fit", "fts", "fz",  "mrc", "mrcs", "tif",  "tiff", "btf",  "tf8", "png",
    "pgm",  "ppm", "pnm", "pbm", "bmp", "jp2",  "webp", "jpg",  "jpeg", "gif"};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

unsigned char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

// Without its leading zeros.
std::string_view take_number(std::string_view& text) {
  const auto length = std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
  const std::string_view number = text.substr(0, length);
  text.remove_prefix(length);
  return number.substr(std::min(number.find_first_not_of('0'), number.size()));
}

std::strong_ordering compare_naturally(std::string_view a, std::string_view b) {
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const std::string_view x = take_number(a), y = take_number(b);
      if (x != y) return x.size() != y.size() ? x.size() <=> y.size() : x <=> y;
      continue;
    }
    if (lower(a[0]) != lower(b[0])) return lower(a[0]) <=> lower(b[0]);
    a.remove_prefix(1);
    b.remove_prefix(1);
  }
  return a.size() <=> b.size();
}

std::string_view without_extension(std::string_view name) {
  return name.substr(0, name.rfind('.'));
}

std::size_t rank_of(std::string_view name) {
  std::string extension(name.substr(std::min(without_extension(name).size() + 1, name.size())));
  std::transform(extension.begin(), extension.end(), extension.begin(), lower);
  return std::find(kExtensions.begin(), kExtensions.end(), extension) - kExtensions.begin();
}

// The end mark counts only after the first scan begins: an embedded thumbnail has one too.
bool jpeg_ends(std::string_view bytes) {
  const auto byte = [bytes](std::size_t at) { return static_cast<std::uint8_t>(bytes[at]); };
  std::size_t at = 2;
  while ((at = bytes.find('\xff', at)) < bytes.size() - 3 && byte(at + 1) != 0xda) {
    at += byte(at + 1) == 0xff ? 1 : 2 + byte(at + 2) * 256 + byte(at + 3);
  }
  return bytes.find("\xff\xd9", at) != std::string_view::npos;
}

std::uint64_t little_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) {
    value = value << 8 | static_cast<std::uint8_t>(*byte);
  }
  return value;
}

}  // namespace

// Stems first, so that "shot.png" comes before "shot (2).png".
bool NaturalOrder::operator()(std::string_view a, std::string_view b) const {
  const std::strong_ordering order = compare_naturally(without_extension(a), without_extension(b));
  return order == std::strong_ordering::equal ? a < b : order == std::strong_ordering::less;
}

bool is_image_name(std::string_view name) {
  return !name.starts_with('.') && rank_of(name) < kExtensions.size();
}

std::vector<std::string> list_images(const std::filesystem::path& folder) {
  std::unordered_map<std::string, std::string> best_by_stem;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    std::error_code ignored;
    if (!is_image_name(name) || !entry.is_regular_file(ignored)) continue;
    std::string& best = best_by_stem[std::string(without_extension(name))];
    if (std::pair(rank_of(name), name) < std::pair(rank_of(best), best)) best = name;
  }
  std::vector<std::string> names;
  names.reserve(best_by_stem.size());
  for (auto& [stem, name] : best_by_stem) names.push_back(std::move(name));
  return names;
}

bool reaches_its_end(const std::filesystem::path& file) {
  constexpr std::size_t kMostTrailing = 1 << 16, kMostJpeg = 1 << 28;
  try {
    BinaryFile bytes(file);
    const std::string head = bytes.head(8);
    if (head.size() < 8) return false;
    if (head.starts_with("\x89PNG")) {
      return bytes.tail(kMostTrailing).rfind("IEND\xae\x42\x60\x82") != std::string::npos;
    }
    if (head.starts_with("\xff\xd8")) return jpeg_ends(bytes.head(kMostJpeg));
    if (head.starts_with("GIF8")) return bytes.tail(2) == "\0;"sv;
    if (head.starts_with("BM")) return little_endian(head.substr(2, 4)) <= bytes.size();
    if (head.starts_with("RIFF")) return little_endian(head.substr(4, 4)) + 8 <= bytes.size();
    return true;
  } catch (const StackError&) {
    return true;  // its reader says why it cannot be opened
  }
}

}  // namespace topowatch
