#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {

using Extents = std::vector<std::int64_t>;

// Throws StackError for sizes that are not positive, or whose product is past any file's.
std::int64_t element_count(const Extents& shape);

// A file that holds one array, whose axes may stand in any order.
class ArrayStack : public Stack {
 public:
  void read(std::int64_t plane, std::optional<int> sample, Image& image) final;

 protected:
  struct Array {
    Extents shape;
    std::string letters;         // as for --axes, if the file says what its axes are
    bool first_fastest = false;  // as in Fortran
    bool blue_first = false;
  };

  // Settles the axes by `wanted` (--axes), the file's word or a guess, and gives a letter for each.
  // Throws StackError where they cannot be guessed, or std::invalid_argument.
  std::string arrange(const Array& array, const std::string& wanted);
  // A box of the array, with its axes and its values in the order in which they are stored.
  virtual void read_box(const Extents& start, const Extents& count, std::span<float> out) = 0;

 private:
  struct Dimension {
    Axis axis;
    std::int64_t planes_a_step = 0;  // 0 for the axes of a plane
    std::int64_t held = 1;           // how much of it a box spans
  };

  void plan_boxes();

  std::vector<Dimension> dimensions_;  // slowest first
  bool blue_first_ = false;
  bool box_is_plane_ = false;
  Extents box_start_;
  std::vector<float> box_;
};

// An array whose values lie uncompressed in one run of a file.
class RawArrayStack : public ArrayStack {
 protected:
  explicit RawArrayStack(const SourceOptions& options) : file_(options.url) {}

  // As arrange(); also throws StackError unless the file holds the array.
  std::string locate(const Array& array, const std::string& wanted, SampleType type,
                     std::uint64_t offset);

  BinaryFile file_;

 private:
  void read_box(const Extents& start, const Extents& count, std::span<float> out) final;

  Extents stored_shape_;
  SampleType type_;
  std::uint64_t offset_ = 0;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace topowatch
