#pragma once

#include <cstddef>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

namespace topowatch {

// The message names the cause and the cure, and the file where there is one.
struct TextError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Text {
  std::string content;   // valid UTF-8 with no byte-order mark, no NUL, and "\n" for every line end
  std::string encoding;  // what it was saved as, such as "UTF-16LE"
};

// Takes UTF-8, UTF-16 (with or without a byte-order mark) and marked UTF-32. What is none of these
// is taken for Windows-1252. Throws TextError for binary data.
Text decode_text(std::string bytes);

// Reads a file or a pipe, and refuses more than `max_bytes`. Throws TextError.
Text read_text_file(const std::filesystem::path& file, std::size_t max_bytes);

// As write_atomically(), for a path that a user gave: its folder must exist, and a link, pipe or
// device is written through. Throws TextError.
void write_text_file(const std::filesystem::path& file, std::string_view content);

// Whether a file that starts with these bytes is text in one of the encodings above.
bool looks_like_text(std::string_view first_bytes);

}  // namespace topowatch
