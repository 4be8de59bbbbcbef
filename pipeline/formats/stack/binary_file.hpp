#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>

namespace topowatch {

// Reads an unsigned integer of 1 to 8 bytes.
std::uint64_t integer_in(std::string_view bytes, std::endian order = std::endian::little);

// Reads at offsets. All of it throws StackError.
class BinaryFile {
 public:
  explicit BinaryFile(const std::filesystem::path& path);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void read(std::uint64_t offset, std::span<std::uint8_t> bytes);
  // An unsigned integer of 1 to 8 bytes.
  [[nodiscard]] std::uint64_t integer(std::uint64_t offset, std::size_t bytes,
                                      std::endian order = std::endian::little);
  // These give fewer bytes if the file ends sooner.
  [[nodiscard]] std::string text(std::uint64_t offset, std::size_t count);
  [[nodiscard]] std::string head(std::size_t count) { return text(0, count); }
  [[nodiscard]] std::string tail(std::size_t count) {
    return text(size_ > count ? size_ - count : 0, count);
  }

 private:
  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::uint64_t at_ = 0;  // the stream's place
};

enum class SampleKind { unsigned_integer, signed_integer, floating };

struct SampleType {
  SampleKind kind = SampleKind::unsigned_integer;
  int bits = 8;
  std::endian order = std::endian::native;

  // Integers of 1 to 32 or 64 bits, and floats of 16, 32 or 64.
  [[nodiscard]] bool supported() const;
};

// One sample of whole bytes, with the digits that a frame's floats would lose.
double sample_in(std::string_view bytes, SampleType type);

// The brightness of a colour, by ITU-R BT.601.
inline float luma_of(double red, double green, double blue) {
  return static_cast<float>(0.299 * red + 0.587 * green + 0.114 * blue);
}

// Converts samples `first`, `first + step`, ... of a row. Samples that are not whole bytes are
// packed from the high bit down.
void convert_samples(const std::uint8_t* row, SampleType type, std::size_t first, std::size_t step,
                     std::span<float> out);

}  // namespace topowatch
