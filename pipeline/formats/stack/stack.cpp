#include "pipeline/formats/stack/stack.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

void check_frame_size(std::int64_t width, std::int64_t height) {
  const std::string claim = "its header claims frames of " + std::to_string(width) + " x " +
                            std::to_string(height) + " pixels";
  if (width < 1 || height < 1) throw StackError(claim + ", so it is damaged");
  if (width > kMaxFramePixels / height) {
    throw StackError(claim + "; the limit is " + std::to_string(kMaxFramePixels) +
                     " pixels, so crop or bin them");
  }
}

void check_file_holds(std::uint64_t file_size, std::uint64_t start, std::uint64_t count,
                      std::uint64_t each) {
  if (start <= file_size && (each == 0 || count <= (file_size - start) / each)) return;
  throw StackError("it is truncated: its header claims more than its " + std::to_string(file_size) +
                   " bytes hold; copy it again, or wait until it is written");
}

bool keep_brightest(Image& frame, const Image& slice) {
  if (slice.width != frame.width || slice.height != frame.height) return false;
  std::ranges::transform(frame.pixels, slice.pixels, frame.pixels.begin(),
                         [](float a, float b) { return std::fmax(a, b); });
  return true;
}

std::string shown_name(std::string_view name) {
  std::string text(name.substr(0, 200));
  std::ranges::replace_if(
      text, [](unsigned char byte) { return byte < ' ' || byte == 127; }, '?');
  return text;
}

std::optional<int> take_channel(SourceOptions& options, const std::vector<std::string>& names) {
  const std::string wanted = std::exchange(options.channel_name, {});
  if (wanted.empty()) return std::exchange(options.channel, std::nullopt);
  std::vector<int> whole, partly;
  std::string list;
  for (int i = 0; i < std::ssize(names); ++i) {
    const std::string name = lower_case(names[i]);
    if (name == lower_case(wanted)) whole.push_back(i);
    if (name.find(lower_case(wanted)) != std::string::npos) partly.push_back(i);
    if (list.size() < 400)
      list += (i == 0 ? "; --channel can be '" : ", '") + shown_name(names[i]) + "'";
  }
  if (whole.size() == 1 || partly.size() == 1) return whole.size() == 1 ? whole[0] : partly[0];
  throw std::invalid_argument(
      (partly.empty() ? "there is no channel '" : "several channels are called '") +
      shown_name(wanted) + "'" +
      (list.empty() ? "; it has only one" : list + ", or a number from 0"));
}

std::int64_t choose_among(std::int64_t count, const std::string& what, std::optional<int> wanted,
                          std::vector<std::string>& notes) {
  if (wanted && (*wanted < 0 || *wanted >= count)) {
    throw std::invalid_argument("there is no " + what + " " + std::to_string(*wanted) +
                                (count == 1
                                     ? "; it has only one"
                                     : "; it has " + count_of(count, what) +
                                           ", so choose from 0 to " + std::to_string(count - 1)));
  }
  if (!wanted && count > 1) {
    notes.push_back("reading " + what + " 0 of " + std::to_string(count) +
                    "; choose another with --" + what);
  }
  return wanted.value_or(0);
}

}  // namespace topowatch
