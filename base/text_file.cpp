#include "base/text_file.hpp"

#include <iconv.h>
#include <boost/locale/encoding_utf.hpp>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "base/file.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8 = "UTF-8";
constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
constexpr char kDosEndOfFile = '\x1A';
constexpr std::size_t kChunkBytes = 1 << 16;

// A mark is converted along with the text, and then dropped as a UTF-8 one.
constexpr std::pair<std::string_view, std::string_view> kByteOrderMarks[]{
    {kUtf8Mark, kUtf8},
    {"\xFF\xFE\0\0"sv, "UTF-32LE"},
    {"\0\0\xFE\xFF"sv, "UTF-32BE"},
    {"\xFF\xFE", "UTF-16LE"},
    {"\xFE\xFF", "UTF-16BE"}};

// No library's detector is used, since each misreads files that users bring. uchardet and libmagic
// do not know UTF-16 without a mark. ICU judges it by 15 letters, and takes damaged UTF-8 for a
// code page.
//
// The encoding that a byte-order mark names. Without a mark, UTF-16 if many bytes are zero and
// nearly all of those are at odd places, or at even ones. Otherwise empty.
std::string_view evident_encoding(std::string_view bytes) {
  for (const auto& [mark, encoding] : kByteOrderMarks) {
    if (bytes.starts_with(mark)) return encoding;
  }
  bytes = bytes.substr(0, kChunkBytes);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  if (more <= bytes.size() / 8 || more <= 8 * fewer) return {};
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

std::ptrdiff_t count_from(unsigned char least, std::string_view bytes) {
  return std::ranges::count_if(bytes, [&](unsigned char byte) { return byte >= least; });
}

// "\r\r\n" is one line end: it is what a Windows program makes of "\r\n". Joined files keep their
// byte-order marks at the starts of lines.
void normalise_lines(std::string& text) {
  const std::string_view all = text;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const bool starts_line = kept == 0 || text[kept - 1] == '\n';
    if (starts_line && all.substr(i).starts_with(kUtf8Mark)) {
      i += kUtf8Mark.size() - 1;
    } else if (all[i] != '\r') {
      text[kept++] = all[i];
    } else if (!all.substr(i).starts_with("\r\n") && !all.substr(i).starts_with("\r\r\n")) {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
  if (text.ends_with(kDosEndOfFile)) text.pop_back();
}

[[noreturn]] void refuse_after(std::string good_start, std::string_view problem) {
  normalise_lines(good_start);
  const auto line = std::count(good_start.begin(), good_start.end(), '\n') + 1;
  throw TextError("line " + std::to_string(line) + " " + std::string(problem) +
                  "; save the file as UTF-8 text");
}

std::string convert_to_utf8(std::string& bytes, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw TextError("this system cannot convert " + encoding + "; save the file as UTF-8 text");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::string chunk(kChunkBytes, '\0');
  char* in = bytes.data();
  for (std::size_t in_left = bytes.size(); in_left > 0;) {
    char* out = chunk.data();
    std::size_t out_left = chunk.size();
    const std::size_t outcome = iconv(converter.get(), &in, &in_left, &out, &out_left);
    const bool failed = outcome == static_cast<std::size_t>(-1) && errno != E2BIG;
    text.append(chunk.data(), out);
    if (failed) refuse_after(std::move(text), "is not valid " + encoding);
  }
  return text;
}

using Stream = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::string last_error() { return std::generic_category().message(errno); }

std::string read_bytes(const std::filesystem::path& path, std::size_t max_bytes) {
  const auto check_size = [&](std::uintmax_t size) {
    if (size <= max_bytes) return;
    const bool whole_mebibytes = max_bytes % (1 << 20) == 0;
    throw TextError("is larger than the limit of " + (whole_mebibytes
                                                          ? std::to_string(max_bytes >> 20) + " MiB"
                                                          : std::to_string(max_bytes) + " bytes"));
  };
  const Stream file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) throw TextError("cannot be read: " + last_error());
  std::string bytes;
  std::error_code no_size;
  if (const auto size = std::filesystem::file_size(path, no_size); !no_size) {
    check_size(size);
    bytes.reserve(size);
  }
  std::string chunk(kChunkBytes, '\0');
  while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    check_size(bytes.size() + count);
    bytes.append(chunk.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw TextError("cannot be read: " + last_error());
  return bytes;
}

void write_through(const std::filesystem::path& path, std::string_view content) {
  const Stream file(std::fopen(path.c_str(), "wbe"), std::fclose);
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) < content.size() ||
      std::fflush(file.get()) != 0) {
    throw std::system_error(errno, std::generic_category());
  }
}

}  // namespace

Text decode_text(std::string bytes) {
  // Boost drops every byte that is not valid UTF-8.
  Text text{boost::locale::conv::utf_to_utf<char>(bytes), std::string(evident_encoding(bytes))};
  if (text.encoding.empty()) {
    // With more valid letters than faults it is damaged UTF-8, which a conversion would garble.
    const std::ptrdiff_t faults = count_from(0x80, bytes) - count_from(0x80, text.content);
    text.encoding = faults > count_from(0xC0, text.content) ? "Windows-1252" : kUtf8;
  }
  if (text.encoding != kUtf8) {
    text.content = convert_to_utf8(bytes, text.encoding);
  } else if (text.content != bytes) {
    refuse_after({bytes.begin(), std::ranges::mismatch(bytes, text.content).in1},
                 "is not UTF-8, unlike the rest");
  }
  if (const std::size_t nul = text.content.find('\0'); nul != std::string::npos) {
    refuse_after(text.content.substr(0, nul), "holds binary data");
  }
  normalise_lines(text.content);
  return text;
}

Text read_text_file(const std::filesystem::path& file, std::size_t max_bytes) {
  try {
    return decode_text(read_bytes(file, max_bytes));
  } catch (const TextError& error) {
    throw TextError(file.string() + ": " + error.what());
  }
}

void write_text_file(const std::filesystem::path& file, std::string_view content) {
  namespace fs = std::filesystem;
  try {
    const fs::file_status status = fs::symlink_status(file);
    const bool replaceable = !exists(status) || is_regular_file(status);
    if (replaceable && fs::is_directory(fs::absolute(file).parent_path())) {
      write_atomically(file, content);
    } else {
      write_through(file, content);
    }
  } catch (const std::system_error& error) {
    throw TextError(file.string() + ": cannot be written: " + error.code().message());
  }
}

bool looks_like_text(std::string_view first_bytes) {
  const auto is_marked = [&](const auto& mark) { return first_bytes.starts_with(mark.first); };
  if (std::ranges::any_of(kByteOrderMarks, is_marked)) return true;
  std::string start(first_bytes.substr(0, kChunkBytes));
  const bool is_utf16 = !evident_encoding(start).empty();
  if (is_utf16) std::erase(start, '\0');
  const auto controls = std::ranges::count_if(start, [](unsigned char byte) {
    return byte < ' ' && (byte < '\t' || byte > '\r') && byte != kDosEndOfFile;
  });
  // In UTF-16, half of a letter beyond Latin-1 may look like a control character.
  return controls <= (is_utf16 ? std::ssize(start) / 16 : 0);
}

}  // namespace topowatch
