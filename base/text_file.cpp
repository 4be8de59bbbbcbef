#include "base/text_file.hpp"

#include <unicode/ucnv_cb.h>
#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <span>
#include <system_error>
#include <utility>

#include "base/file.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
constexpr char kDosEndOfFile = '\x1A';
constexpr std::size_t kChunkBytes = 1 << 16;

// The form of Unicode that ICU finds in the bytes, or else Windows-1252. ICU's guesses among the
// older code pages go by the words of a language, which a table of numbers lacks.
std::string encoding_of(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  if (const char* marked =
          ucnv_detectUnicodeSignature(bytes.data(), std::ssize(bytes), nullptr, &status))
    return marked;
  // ICU judges UTF-16 by the Latin letters in 30 bytes, and a header may have none. Its confidence
  // is 10 for any bytes at all, and 20 for those with one stray NUL.
  const bool has_nul = bytes.find('\0') != std::string_view::npos;
  if (has_nul && bytes.size() > 32) bytes.remove_prefix((bytes.size() - 29) / 4 * 4);
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), std::ssize(bytes), &status);
  std::int32_t count = 0;
  const UCharsetMatch** best_first = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (const UCharsetMatch* match : std::span(best_first, count)) {
    std::string name = ucsdet_getName(match, &status);
    if (name.starts_with("UTF") && ucsdet_getConfidence(match, &status) > (has_nul ? 20 : 10))
      return name;
  }
  return "Windows-1252";
}

// What is not valid in the encoding becomes NUL, which no text holds.
std::string to_utf8(std::string_view bytes, const std::string& encoding) {
  const auto write_nul = [](const void*, UConverterToUnicodeArgs* output, const char*, std::int32_t,
                            UConverterCallbackReason reason, UErrorCode* fault) {
    if (reason > UCNV_IRREGULAR) return;  // the converter is only being reset or closed
    *fault = U_ZERO_ERROR;
    ucnv_cbToUWriteUChars(output, u"", 1, 0, fault);
  };
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUConverterPointer converter(ucnv_open(encoding.c_str(), &status));
  ucnv_setToUCallBack(converter.getAlias(), write_nul, nullptr, nullptr, nullptr, &status);
  std::string text;
  icu::UnicodeString(bytes.data(), static_cast<std::int32_t>(bytes.size()), converter.getAlias(),
                     status)
      .toUTF8String(text);
  if (U_FAILURE(status) != 0)
    throw TextError(std::string("cannot be read: ") + u_errorName(status));
  return text;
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

Text decode_text(std::string_view bytes) {
  Text text{.encoding = encoding_of(bytes)};
  text.content = to_utf8(bytes, text.encoding);
  normalise_lines(text.content);
  if (const auto nul = std::ranges::find(text.content, '\0'); nul != text.content.end()) {
    const auto line = std::count(text.content.begin(), nul, '\n') + 1;
    throw TextError(
        "line " + std::to_string(line) +
        " holds binary data, or is in another encoding than the rest; save the file as UTF-8 text");
  }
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
  const auto is_control = [](unsigned char byte) {
    return byte < ' ' && (byte < '\t' || byte > '\r') && byte != kDosEndOfFile;
  };
  // In UTF-16, half of a letter may look like a control character.
  if (std::ranges::none_of(first_bytes, is_control)) return true;
  std::string text = to_utf8(first_bytes, encoding_of(first_bytes));
  if (text.ends_with('\0')) text.pop_back();  // a letter that was cut in two
  return std::ranges::none_of(text, is_control);
}

}  // namespace topowatch
