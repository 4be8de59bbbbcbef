#include "pipeline/formats/tiff/description.hpp"

#include <algorithm>
#include <charconv>

namespace topowatch {
namespace {

std::optional<std::string_view> value_of(std::string_view text, const std::string& key) {
  const std::size_t found = text.find('\n' + key + '=');
  if (found == std::string_view::npos) return std::nullopt;
  text.remove_prefix(found + key.size() + 2);
  return text.substr(0, text.find_first_of("\r\n"));
}

std::optional<std::int64_t> whole_of(std::string_view text, const std::string& key) {
  const std::optional<std::string_view> value = value_of(text, key);
  if (!value) return std::nullopt;
  std::int64_t count = 0;
  if (std::from_chars(value->data(), value->data() + value->size(), count).ec != std::errc()) {
    throw StackError("its ImageJ description gives no usable number for " + key);
  }
  return count;
}

double real_of(std::string_view text, const std::string& key) {
  const std::string_view value = value_of(text, key).value_or("0");
  double real = 0;
  std::from_chars(value.data(), value.data() + value.size(), real);
  return real;
}

// What follows `key` and the character `opening`; empty when there is no such key.
std::string_view after(std::string_view text, std::string_view key, char opening) {
  const std::size_t found = text.find(key);
  const std::size_t start =
      found == std::string_view::npos ? found : text.find(opening, found + key.size());
  return start == std::string_view::npos ? "" : text.substr(start + 1);
}

// The axes longer than 1 that multiply to the pages, slowest first; none if there are no such.
std::vector<Axis> page_axes(std::string_view text, std::int64_t pages) {
  std::string_view shape = after(text, R"("shape")", '[');
  const std::string_view letters = after(text, R"("axes")", '"');
  std::vector<Axis> axes;
  for (std::size_t k = 0; pages > 1; ++k) {
    // Each array that was appended has the first one's shape, and comes later in time.
    if (k > 0 && letters.substr(std::min(k, letters.size())).starts_with("YX")) {
      if (axes.empty() || (axes[0].letter != 'C' && axes[0].letter != 'Z' && axes[0].letter != 'T'))
        return {};
      if (axes[0].letter != 'T') axes.insert(axes.begin(), {.letter = 'T', .size = 1});
      axes[0].size *= pages;
      break;
    }
    shape.remove_prefix(std::min(shape.find_first_not_of(", "), shape.size()));
    Axis axis{.letter = k < letters.size() ? letters[k] : '?'};
    const char* end = std::from_chars(shape.data(), shape.data() + shape.size(), axis.size).ptr;
    shape.remove_prefix(end - shape.data());
    if (axis.size < 1 || pages % axis.size != 0) return {};
    pages /= axis.size;
    if (axis.size > 1) axes.push_back(axis);
  }
  return axes;
}

}  // namespace

std::optional<Hyperstack> parse_imagej_description(std::string_view text) {
  if (!text.starts_with("ImageJ=") && !text.starts_with("SCIFIO=")) return std::nullopt;
  Hyperstack axes{.channels = whole_of(text, "channels").value_or(1),
                  .slices = whole_of(text, "slices").value_or(1),
                  .times = whole_of(text, "frames").value_or(1)};
  axes.check();
  // As in ImageJ itself, dimensions that do not multiply to the count make a plain stack.
  const std::int64_t images = whole_of(text, "images").value_or(axes.planes());
  // Python's tifffile calls a lone axis "channels" unless told otherwise; ImageJ shows seven at
  // most.
  const bool mislabelled = axes.channels == images && images > 7;
  if (images != axes.planes() || mislabelled) axes = {.times = images, .declared = false};
  axes.check();
  if (const double rate = real_of(text, "fps"); rate > 0) axes.set_interval(1 / rate, "s");
  axes.set_interval(real_of(text, "finterval"), std::string(value_of(text, "tunit").value_or("s")));
  return axes;
}

std::optional<Hyperstack> parse_shape_description(std::string_view text, std::int64_t pages) {
  if (!text.starts_with('{')) return std::nullopt;
  std::vector<Axis> axes = page_axes(text, pages);
  if (axes.empty() || (axes.size() == 1 && axes[0].letter != 'T' && axes[0].letter != 'Z'))
    return std::nullopt;
  std::string letters;
  std::vector<std::int64_t> sizes;
  for (const Axis& axis : axes) {
    letters += axis.letter;
    sizes.push_back(axis.size);
  }
  const auto once = [&](char letter) { return std::ranges::count(letters, letter) == 1; };
  const bool declared = once('T') + once('Z') + once('C') + once('P') == std::ssize(axes);
  if (axes.size() > 3 && !declared)
    throw StackError("it has more than five axes; save it as TZCYX or fewer");
  if (!declared) letters = axes.size() == 2 ? "TC" : "TZC";
  for (std::size_t k = 0; k < axes.size(); ++k) axes[k].letter = letters[k];
  Hyperstack stack = Hyperstack::of(axes);
  stack.declared = declared;
  if (!declared)
    stack.guess = "its " + describe_shape(sizes) + " pages are taken for " + letters + "YX";
  return stack;
}

}  // namespace topowatch
