#include "pipeline/formats/series/image_files.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <map>
#include <tuple>
#include <unordered_map>

#include "base/text.hpp"
#include "pipeline/formats/readers.hpp"
#include "pipeline/formats/stack/binary_file.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

constexpr std::array kInSituLevels{"Hour_"sv, "Minute_"sv, "Second_"sv};

struct ImageKind {
  std::string_view extension;
  const Reader* reader = nullptr;  // none for the stills that libav decodes
};

// Ordered by how faithfully the format stores a frame, the best first.
const std::vector<ImageKind>& image_kinds() {
  static const auto all = [] {
    std::vector<ImageKind> kinds;
    for (const Reader* reader : stack_readers()) {
      for (const std::string_view extension : reader->extensions) {
        if (!extension.empty()) kinds.push_back({extension, reader});
      }
    }
    for (const char* still :
         {"png", "pgm", "ppm", "pnm", "pbm", "bmp", "jp2", "webp", "jpg", "jpeg", "gif"})
      kinds.push_back({still});
    return kinds;
  }();
  return all;
}

std::string_view take_digits(std::string_view& text) {
  const auto length = std::ranges::find_if_not(text, is_digit) - text.begin();
  const std::string_view digits = text.substr(0, length);
  text.remove_prefix(length);
  return digits;
}

bool starts_with_fraction(std::string_view text) {
  return text.size() > 1 && (text[0] == '.' || text[0] == ',') && is_digit(text[1]);
}

// Reads a name from its start. In a chain such as 2024.1.9, no number has decimals.
struct NameReader {
  struct Number {
    std::string_view whole, fraction;  // the whole part without its leading zeros
  };

  std::string_view rest;
  bool decimals = true, in_chain = false;

  Number take_number() {
    Number number{.whole = take_digits(rest)};
    number.whole.remove_prefix(std::min(number.whole.find_first_not_of('0'), number.whole.size()));
    if (decimals && !in_chain && starts_with_fraction(rest)) {
      std::string_view after = rest.substr(1);
      const std::string_view digits = take_digits(after);
      if (!starts_with_fraction(after) || after[0] != rest[0]) {
        number.fraction = digits;
        rest = after;
        return number;
      }
    }
    in_chain = starts_with_fraction(rest);
    return number;
  }
};

std::strong_ordering compare_naturally(NameReader one, NameReader other) {
  const auto key = [](const NameReader::Number& number) {
    return std::tuple(number.whole.size(), number.whole, number.fraction);
  };
  std::string_view &a = one.rest, &b = other.rest;
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const auto x = key(one.take_number()), y = key(other.take_number());
      if (x != y) return x <=> y;
      continue;
    }
    const unsigned char first = lower_case(a[0]), second = lower_case(b[0]);
    if (first != second) return first <=> second;
    a.remove_prefix(1);
    b.remove_prefix(1);
  }
  return a.size() <=> b.size();
}

std::size_t rank_of(std::string_view name) {
  std::string extension =
      lower_case(name.substr(std::min(without_extension(name).size() + 1, name.size())));
  const bool packed = extension.ends_with(".gz");
  if (packed) extension.resize(extension.size() - 3);
  const auto kind = std::ranges::find(image_kinds(), extension, &ImageKind::extension);
  const bool readable = kind != image_kinds().end() &&
                        (!packed || (kind->reader != nullptr && kind->reader->may_be_packed));
  return readable ? kind - image_kinds().begin() : image_kinds().size();
}

// Formats such as .npy and .h5 often hold a gain reference or results beside the frames. They are
// taken for the frames only if the other files are stills, and fewer.
void keep_likely_frames(std::vector<std::string>& names) {
  const auto reader_of = [](const std::string& name) {
    return image_kinds()[rank_of(name)].reader;
  };
  const auto is_still = [&](const std::string& name) { return reader_of(name) == nullptr; };
  const auto is_doubtful = [&](const std::string& name) {
    return !is_still(name) && reader_of(name)->often_no_frames;
  };
  const std::int64_t doubtful = std::ranges::count_if(names, is_doubtful),
                     stills = std::ranges::count_if(names, is_still);
  const bool are_frames = doubtful + stills == std::ssize(names) && doubtful > stills;
  std::erase_if(names, [&](const std::string& name) { return is_doubtful(name) != are_frames; });
}

// The frames lie in folders such as Hour_00/Minute_01/Second_59. A picture beside those is a
// summary.
std::vector<std::string> list_level(const std::filesystem::path& folder, std::size_t level) {
  std::unordered_map<std::string, std::string> best_by_stem;
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    std::error_code ignored;
    for (std::size_t below = level; below < kInSituLevels.size(); ++below) {
      if (!name.starts_with(kInSituLevels[below]) || !entry.is_directory(ignored)) continue;
      for (const std::string& inner : list_level(entry.path(), below + 1))
        names.push_back(std::filesystem::path(name) / inner);
    }
    if (!is_image_name(name) || !entry.is_regular_file(ignored)) continue;
    std::string& best = best_by_stem[std::string(without_extension(name))];
    if (std::pair(rank_of(name), name) < std::pair(rank_of(best), best)) best = name;
  }
  if (!names.empty()) return names;
  for (auto& [stem, name] : best_by_stem) names.push_back(std::move(name));
  keep_likely_frames(names);
  return names;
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

}  // namespace

NaturalOrder NaturalOrder::of(const std::vector<std::string>& names) {
  struct Field {
    std::size_t shortest = SIZE_MAX, longest_with_zero = 0;
  };
  std::map<std::size_t, Field> fields;  // the fractions of the names' first numbers, and so on
  for (const std::string& name : names) {
    std::size_t count = 0;
    for (NameReader reader{without_extension(name)}; !reader.rest.empty();) {
      if (!is_digit(reader.rest[0])) {
        reader.rest.remove_prefix(1);
        continue;
      }
      Field& field = fields[count++];
      const std::string_view digits = reader.take_number().fraction;
      if (digits.empty()) continue;
      field.shortest = std::min(field.shortest, digits.size());
      if (digits.ends_with('0'))
        field.longest_with_zero = std::max(field.longest_with_zero, digits.size());
      if (field.longest_with_zero > field.shortest) return {.decimals = false};
    }
  }
  return {};
}

// Stems first, so that "shot.png" comes before "shot (2).png".
bool NaturalOrder::operator()(std::string_view a, std::string_view b) const {
  const std::strong_ordering order =
      compare_naturally({without_extension(a), decimals}, {without_extension(b), decimals});
  return order == std::strong_ordering::equal ? a < b : order == std::strong_ordering::less;
}

std::string_view without_extension(std::string_view name) {
  if (name.ends_with(".gz")) name.remove_suffix(3);
  return name.substr(0, name.rfind('.'));
}

bool is_image_name(std::string_view name) {
  return !name.starts_with('.') && rank_of(name) < image_kinds().size();
}

std::vector<std::string> list_images(const std::filesystem::path& folder) {
  return list_level(folder, 0);
}

std::optional<double> in_situ_seconds(std::string_view name) {
  double seconds = 0;
  for (const std::string_view level : kInSituLevels) {
    const std::size_t at = name.find(level);
    int count = 0;
    const bool found =
        at != std::string_view::npos &&
        std::from_chars(name.data() + at + level.size(), name.data() + name.size(), count).ec ==
            std::errc();
    if (!found && level == kInSituLevels.back()) return std::nullopt;
    seconds = 60 * seconds + count;
  }
  return seconds;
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
    if (head.starts_with("BM")) return integer_in(head.substr(2, 4)) <= bytes.size();
    if (head.starts_with("RIFF")) return integer_in(head.substr(4, 4)) + 8 <= bytes.size();
    return true;
  } catch (const StackError&) {
    return true;  // its reader says why it cannot be opened
  }
}

}  // namespace topowatch
