#include "pipeline/formats/stack/binary_file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <limits>
#include <system_error>

#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

float from_half(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<float>(bits & 1023);
  float size = std::ldexp(exponent == 0 ? fraction : fraction + 1024, std::max(exponent, 1) - 25);
  if (exponent == 31) size = std::numeric_limits<float>::quiet_NaN();
  return (bits & 0x8000) != 0 ? -size : size;
}

std::uint64_t bits_at(const std::uint8_t* row, SampleType type, std::size_t index) {
  const std::size_t begin = index * type.bits, end = begin + type.bits;
  const bool low_first = type.bits % 8 == 0 && type.order == std::endian::little;
  const std::size_t first = begin / 8, last = (end - 1) / 8;
  std::uint64_t word = 0;
  for (std::size_t k = first; k <= last; ++k)
    word = word << 8 | row[low_first ? first + last - k : k];
  return word >> (7 - (end - 1) % 8) & ~std::uint64_t{0} >> (64 - type.bits);
}

template <class Real>
Real value_of(std::uint64_t word, SampleType type) {
  if (type.kind == SampleKind::unsigned_integer) return static_cast<Real>(word);
  if (type.kind == SampleKind::signed_integer) {
    const int unused = 64 - type.bits;
    return static_cast<Real>(static_cast<std::int64_t>(word << unused) >> unused);
  }
  if (type.bits == 16) return from_half(word);
  if (type.bits == 32) return std::bit_cast<float>(static_cast<std::uint32_t>(word));
  return static_cast<Real>(std::bit_cast<double>(word));
}

// The usual types, in a loop that the compiler can vectorise. False for another type.
template <class T>
bool convert_as(SampleKind kind, const std::uint8_t* row, SampleType type, std::span<float> out) {
  if (type.kind != kind || type.bits != 8 * sizeof(T)) return false;
  const bool swapped = type.order != std::endian::native;
  for (std::size_t i = 0; i < out.size(); ++i) {
    std::array<std::uint8_t, sizeof(T)> bytes;
    std::memcpy(bytes.data(), row + i * sizeof(T), sizeof(T));
    if (swapped) std::reverse(bytes.begin(), bytes.end());
    out[i] = std::bit_cast<T>(bytes);
  }
  return true;
}

}  // namespace

std::uint64_t integer_in(std::string_view bytes, std::endian order) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8 |
            static_cast<std::uint8_t>(bytes[order == std::endian::big ? i : bytes.size() - 1 - i]);
  }
  return value;
}

BinaryFile::BinaryFile(const std::filesystem::path& path) {
  std::error_code error;
  size_ = std::filesystem::file_size(path, error);  // fails for a pipe, which would block
  if (!error) stream_.open(path, std::ios::binary);
  if (!error && !stream_) error.assign(errno, std::generic_category());
  if (error) throw StackError("it cannot be opened: " + error.message());
}

void BinaryFile::read(std::uint64_t offset, std::span<std::uint8_t> bytes) {
  constexpr std::uint64_t kNear = 4096;  // a seek throws away what the stream has read ahead
  check_file_holds(size_, offset, 1, bytes.size());
  if (!stream_ || offset < at_ || offset - at_ > kNear) {
    stream_.clear();
    stream_.seekg(static_cast<std::streamoff>(offset));
  } else if (offset > at_) {
    stream_.ignore(static_cast<std::streamsize>(offset - at_));
  }
  at_ = offset + bytes.size();
  if (!stream_.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes))) {
    throw StackError("it is truncated or unreadable after byte " + std::to_string(offset));
  }
}

std::uint64_t BinaryFile::integer(std::uint64_t offset, std::size_t bytes, std::endian order) {
  check_file_holds(size_, offset, 1, bytes);
  return integer_in(text(offset, bytes), order);
}

std::string BinaryFile::text(std::uint64_t offset, std::size_t count) {
  offset = std::min(offset, size_);
  std::string bytes(std::min<std::uint64_t>(count, size_ - offset), '\0');
  read(offset, {reinterpret_cast<std::uint8_t*>(bytes.data()), bytes.size()});
  return bytes;
}

bool SampleType::supported() const {
  if (kind == SampleKind::floating) return bits == 16 || bits == 32 || bits == 64;
  return (bits >= 1 && bits <= 32) || bits == 64;
}

double sample_in(std::string_view bytes, SampleType type) {
  return value_of<double>(integer_in(bytes, type.order), type);
}

void convert_samples(const std::uint8_t* row, SampleType type, std::size_t first, std::size_t step,
                     std::span<float> out) {
  if (first == 0 && step == 1 &&
      (convert_as<std::uint8_t>(SampleKind::unsigned_integer, row, type, out) ||
       convert_as<std::uint16_t>(SampleKind::unsigned_integer, row, type, out) ||
       convert_as<std::int16_t>(SampleKind::signed_integer, row, type, out) ||
       convert_as<float>(SampleKind::floating, row, type, out))) {
    return;
  }
  for (std::size_t i = 0; i < out.size(); ++i) {
    out[i] = value_of<float>(bits_at(row, type, first + i * step), type);
  }
}

}  // namespace topowatch
