#include "pipeline/formats/stack/array_stack.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace topowatch {
namespace {

constexpr std::string_view kPlaneLetters = "YXS";

// A letter for each axis that is longer than 1.
std::string guess_letters(Extents shape) {
  constexpr std::int64_t kMostColours = 4;
  const std::string whole = describe_shape(shape);
  if (shape.size() == 2) return "YX";
  std::erase(shape, 1);
  if (shape.size() < 2)
    throw StackError(
        "its array of " + whole +
        " values holds no picture; `topowatch analyze` takes a series of numbers as CSV or .npy");
  const bool colours = shape.back() == 3 || shape.back() == 4;
  if (shape.size() == 2) return "YX";
  if (shape.size() == 3) return colours && shape[1] > kMostColours ? "YXS" : "TYX";
  if (shape.size() == 4 && shape[0] > shape[1] && shape[1] <= kMostColours) return "TCYX";
  if (shape.size() == 4 && shape[3] <= kMostColours) return colours ? "TYXS" : "TYXC";
  throw StackError("it does not say which axis of its " + whole +
                   " array is time; name them with --axes, as in --axes TZYX");
}

// Letters that split the array's axes further, as TC2YX does, leave only the last ones to name.
std::vector<Axis> letters_for(const Extents& shape, const std::string& letters) {
  std::vector<Axis> given = parse_axes(letters);
  auto axes = name_axes(given, shape);
  const auto rows = std::ranges::find(given, 'Y', &Axis::letter);
  if (!axes && given.end() - rows + 1 == std::ssize(shape)) {
    given.erase(given.begin(), rows);
    given.insert(given.begin(), Axis{});
    axes = name_axes(given, shape);
  }
  const auto times_named = [&](char letter) {
    return std::ranges::count(*axes, letter, &Axis::letter);
  };
  if (!axes || times_named('Y') != 1 || times_named('X') != 1 || times_named('S') > 1) {
    throw std::invalid_argument("--axes " + letters + " does not fit its " + describe_shape(shape) +
                                " array; give each axis a letter, with one Y and one X");
  }
  return *axes;
}

}  // namespace

std::int64_t element_count(const Extents& shape) {
  std::int64_t count = 1;
  for (const std::int64_t size : shape) {
    if (size < 1 || size > (std::int64_t{1} << 59) / count) {
      throw StackError("its header claims an array of " + describe_shape(shape) +
                       " values, so it is empty or damaged");
    }
    count *= size;
  }
  return count;
}

std::string ArrayStack::arrange(const Array& array, const std::string& wanted) {
  element_count(array.shape);
  const bool guessed = wanted.empty() && array.letters.empty();
  const std::string given = guessed          ? guess_letters(array.shape)
                            : wanted.empty() ? array.letters
                                             : wanted;
  std::string letters;
  std::vector<Axis> of_planes;
  std::array<std::int64_t, 3> sides{1, 1, 1};
  for (const Axis& axis : letters_for(array.shape, given)) {
    letters += axis.letter;
    dimensions_.push_back({.axis = axis});
    if (const std::size_t side = kPlaneLetters.find(axis.letter); side < sides.size()) {
      sides[side] = axis.size;
    } else {
      of_planes.push_back(axis);
    }
  }
  check_frame_size(sides[1], sides[0]);
  Hyperstack{.channels = sides[2]}.check();
  info_.samples = static_cast<int>(sides[2]);
  info_.colour = sides[2] == 3 || sides[2] == 4;
  info_.axes = Hyperstack::of(of_planes);
  info_.axes.declared = !guessed;
  if (guessed && given != "YX")
    info_.axes.guess = "its " + describe_shape(array.shape) + " array is taken for " + given;

  std::int64_t planes = 1;
  for (auto dimension = dimensions_.rbegin(); dimension != dimensions_.rend(); ++dimension) {
    if (kPlaneLetters.find(dimension->axis.letter) != std::string_view::npos) continue;
    dimension->planes_a_step = planes;
    planes *= dimension->axis.size;
  }
  if (array.first_fastest) std::ranges::reverse(dimensions_);
  blue_first_ = array.blue_first;
  plan_boxes();
  return letters;
}

// If another axis runs faster than Y or X, each plane is spread over the whole file. Several
// are then read in one pass.
void ArrayStack::plan_boxes() {
  constexpr std::int64_t kUsualValues = 1 << 22, kMostValues = 1 << 29, kFewestPlanes = 8;
  Dimension* longest = nullptr;
  std::int64_t values = 1;
  std::string spanned;
  for (Dimension& dimension : dimensions_) {
    if (dimension.axis.size == 1 || (spanned.empty() && dimension.planes_a_step > 0)) continue;
    spanned += dimension.axis.letter;
    dimension.held = dimension.axis.size;
    values *= dimension.held;
    if (dimension.planes_a_step > 0 && (longest == nullptr || dimension.held > longest->held))
      longest = &dimension;
  }
  if (longest != nullptr) {
    values /= longest->held;
    const std::int64_t fewest = values * kFewestPlanes <= kMostValues / 4 ? kFewestPlanes : 1;
    longest->held = std::min(longest->held, std::max(kUsualValues / values, fewest));
  }
  if (values > kMostValues)
    throw StackError("its planes are too interwoven to be read in 2 GiB; save it as TZCYX");
  box_is_plane_ = spanned == "YX";
}

void ArrayStack::read(std::int64_t plane, std::optional<int> sample, Image& image) {
  Extents start(dimensions_.size()), count(dimensions_.size());
  std::array<std::int64_t, 3> sides{1, 1, 1}, strides{};  // of Y, X and S
  std::int64_t first = 0, values = 1;
  for (std::size_t i = dimensions_.size(); i-- > 0;) {
    const auto& [axis, planes_a_step, held] = dimensions_[i];
    const std::int64_t index = planes_a_step > 0 ? plane / planes_a_step % axis.size : 0;
    start[i] = index - index % held;
    count[i] = std::min(held, axis.size - start[i]);
    first += (index - start[i]) * values;
    if (const std::size_t side = kPlaneLetters.find(axis.letter); side < sides.size()) {
      sides[side] = axis.size;
      strides[side] = values;
    }
    values *= count[i];
  }
  image.resize(static_cast<int>(sides[1]), static_cast<int>(sides[0]));
  if (box_is_plane_) return read_box(start, count, image.pixels);
  if (start != box_start_) {
    box_start_.clear();
    box_.resize(values);
    read_box(start, count, box_);
    box_start_ = start;
  }
  const auto place_of = [&](int colour) {
    return (blue_first_ && colour < 3 ? 2 - colour : colour) * strides[2];
  };
  const std::int64_t red = place_of(sample.value_or(0)), green = place_of(1), blue = place_of(2);
  for (int y = 0; y < image.height; ++y) {
    for (int x = 0; x < image.width; ++x) {
      const float* pixel = &box_[first + y * strides[0] + x * strides[1]];
      image.at(x, y) =
          info_.colour && !sample ? luma_of(pixel[red], pixel[green], pixel[blue]) : pixel[red];
    }
  }
}

std::string RawArrayStack::locate(const Array& array, const std::string& wanted, SampleType type,
                                  std::uint64_t offset) {
  check_file_holds(file_.size(), offset, element_count(array.shape), type.bits / 8);
  stored_shape_ = array.shape;
  if (array.first_fastest) std::ranges::reverse(stored_shape_);
  type_ = type;
  offset_ = offset;
  info_.bits = type.bits;
  return arrange(array, wanted);
}

void RawArrayStack::read_box(const Extents& start, const Extents& count, std::span<float> out) {
  std::size_t cut = count.size() - 1;  // the axes after it are whole, and so make one run of bytes
  std::int64_t run = count[cut];
  while (cut > 0 && count[cut] == stored_shape_[cut]) run *= count[--cut];
  const int size = type_.bits / 8;
  bytes_.resize(run * size);
  for (Extents at = start; !out.empty(); out = out.subspan(run)) {
    std::int64_t element = 0;
    for (std::size_t i = 0; i < at.size(); ++i) element = element * stored_shape_[i] + at[i];
    file_.read(offset_ + element * size, bytes_);
    convert_samples(bytes_.data(), type_, 0, 1, out.first(run));
    for (std::size_t i = cut; i-- > 0 && ++at[i] == start[i] + count[i];) at[i] = start[i];
  }
}

}  // namespace topowatch
