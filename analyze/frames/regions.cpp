#include "analyze/frames/preparation.hpp"

#include <spdlog/fmt/fmt.h>
#include <zip.h>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <set>

#include "analyze/table/column.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMaxRegions = 100'000;

// Numbers the parts of a mask that do not touch, from the top.
void number_parts(Image& mask) {
  cv::Mat1f pixels(mask.height, mask.width, mask.pixels.data());
  cv::Mat1i labels;
  cv::connectedComponents(pixels > 0, labels, 8, CV_32S, cv::CCL_WU);  // Wu's goes row by row
  labels.convertTo(pixels, CV_32F);
}

std::map<float, PixelBox> boxes_of_labels(const Image& labels, const std::string& path) {
  std::map<float, PixelBox> boxes;
  for (int y = 0; y < labels.height; ++y) {
    for (int x = 0; x < labels.width; ++x) {
      const float label = labels.at(x, y);
      if (!(label > 0)) continue;
      if (label != std::round(label) || boxes.size() > kMaxRegions) {
        throw InputError(
            fmt::format("{}: is no label image, which has 0 for the background and a "
                        "whole number for each of up to {} regions; save it in grey",
                        path, kMaxRegions));
      }
      PixelBox& box = boxes.try_emplace(label, PixelBox{x, y, x, y}).first->second;
      box = {std::min(box.left, x), box.top, std::max(box.right, x + 1), y + 1};
    }
  }
  return boxes;
}

std::vector<NamedRegion> read_label_image(const std::string& path, FrameSize frames) {
  const auto source = open_source({.url = path});
  Image labels;
  if (source->advance()) source->read(labels);
  if (source->advance())
    throw InputError(path + ": has several frames; give one label image for the whole movie");
  if (FrameSize{labels.width, labels.height} != frames) {
    throw InputError(
        fmt::format("{}: has {} x {} pixels, and the frames {} x {}; label a frame of "
                    "this input",
                    path, labels.width, labels.height, frames.width, frames.height));
  }
  std::map<float, PixelBox> boxes = boxes_of_labels(labels, path);
  if (boxes.size() == 1 && (boxes.contains(1) || boxes.contains(255))) {
    number_parts(labels);
    boxes = boxes_of_labels(labels, path);
  }
  std::vector<NamedRegion> regions;
  for (const auto& [label, box] : boxes) {
    NamedRegion& region = regions.emplace_back(NamedRegion{fmt::format("{:.0f}", label), box});
    for (int y = box.top; y < box.bottom; ++y) {
      for (int x = box.left; x < box.right; ++x)
        region.mask.push_back(labels.at(x, y) == label ? 1 : 0);
    }
  }
  return regions;
}

constexpr std::string_view kRoiMark = "Iout", kZipMark = "PK\3\4";
constexpr std::size_t kMostRoiBytes = 64 << 20, kRoiHeaderBytes = 64;

using Outlines = std::vector<Polygon>;  // in pixels; a pixel inside an odd number of them counts

// One ROI as ImageJ's RoiEncoder writes it. All of it throws StackError.
class RoiBytes {
 public:
  explicit RoiBytes(std::string_view bytes) : bytes_(bytes) {
    if (!bytes.starts_with(kRoiMark)) throw StackError("it is no ImageJ ROI");
  }

  [[nodiscard]] Outlines outlines() const {
    enum Type { polygon = 0, rectangle = 1, oval = 2, freehand = 7, traced = 8 };
    const double top = whole(8, 2), left = whole(10, 2), bottom = whole(12, 2),
                 right = whole(14, 2);
    const int type = whole(6, 1);
    if (const int count = whole(36, 4); count > 0) return composite(count);
    if (type == rectangle) return {{{left, top}, {right, top}, {right, bottom}, {left, bottom}}};
    if (type == polygon || type == freehand || type == traced) return {corners({left, top})};
    if (type != oval) throw StackError("it is a line or a point; draw an area around the particle");
    constexpr int kCorners = 360;
    Polygon ring;
    for (int degree = 0; degree < kCorners; ++degree) {
      const double angle = degree * 2 * M_PI / kCorners;
      ring.push_back({std::lerp(left, right, (1 + std::cos(angle)) / 2),
                      std::lerp(top, bottom, (1 + std::sin(angle)) / 2)});
    }
    return {ring};
  }

 private:
  [[nodiscard]] int whole(std::size_t offset, std::size_t size) const {
    check_file_holds(bytes_.size(), offset, 1, size);
    const std::uint64_t value = integer_in(bytes_.substr(offset, size), std::endian::big);
    return size == 2 ? static_cast<std::int16_t>(value) : static_cast<std::int32_t>(value);
  }

  [[nodiscard]] double real(std::size_t offset) const {
    const auto value = std::bit_cast<float>(whole(offset, 4));
    if (!(std::abs(value) < 1e9)) throw StackError("it is a damaged ImageJ ROI");
    return value;
  }

  [[nodiscard]] Polygon corners(Point origin) const {
    constexpr int kSubpixelOption = 128;
    const bool subpixel = (whole(50, 2) & kSubpixelOption) != 0;
    const std::size_t count = static_cast<std::uint16_t>(whole(16, 2));
    Polygon ring;
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t at = kRoiHeaderBytes + (subpixel ? 4 * (count + i) : 2 * i);
      ring.push_back(subpixel
                         ? Point{real(at), real(at + 4 * count)}
                         : Point{origin.x + whole(at, 2), origin.y + whole(at + 2 * count, 2)});
    }
    return ring;
  }

  // Java's path segments: a move, a line, two kinds of Bezier curve, and a close.
  [[nodiscard]] Outlines composite(std::size_t count) const {
    constexpr int kCurveParts = 8;
    Outlines rings;
    for (std::size_t at = kRoiHeaderBytes; at < kRoiHeaderBytes + 4 * count;) {
      const int kind = static_cast<int>(real(at));
      at += 4;
      if (kind == 0) rings.emplace_back();
      if (kind == 4) continue;
      if (kind < 0 || kind > 3 || rings.empty()) throw StackError("it is a damaged ImageJ ROI");
      Polygon controls(kind == 0 ? 0 : 1, kind == 0 ? Point{} : rings.back().back());
      for (int i = 0; i < std::max(kind, 1); ++i, at += 8)
        controls.push_back({real(at), real(at + 4)});
      for (int part = kind < 2 ? kCurveParts : 1; part <= kCurveParts; ++part)
        rings.back().push_back(along_curve(controls, 1.0 * part / kCurveParts));
    }
    return rings;
  }

  static Point along_curve(Polygon points, double share) {
    for (; points.size() > 1; points.pop_back()) {
      for (std::size_t i = 0; i + 1 < points.size(); ++i) {
        points[i] = {std::lerp(points[i].x, points[i + 1].x, share),
                     std::lerp(points[i].y, points[i + 1].y, share)};
      }
    }
    return points[0];
  }

  std::string_view bytes_;
};

NamedRegion region_of_roi(const std::string& file, std::string_view bytes, FrameSize frames) {
  Outlines rings = RoiBytes(bytes).outlines();
  PixelBox box{frames.width, frames.height, 0, 0};
  for (const Polygon& ring : rings) {
    for (const Point corner : ring) {
      const int x = static_cast<int>(std::clamp<double>(corner.x, 0, frames.width - 1));
      const int y = static_cast<int>(std::clamp<double>(corner.y, 0, frames.height - 1));
      box = {std::min(box.left, x), std::min(box.top, y), std::max(box.right, x + 1),
             std::max(box.bottom, y + 1)};
    }
  }
  if (box.width() < 1) throw StackError("it has no corners");
  NamedRegion region{shown_name(std::filesystem::path(file).stem().string()), box};
  region.mask.resize(static_cast<std::size_t>(box.width()) * box.height());
  for (Polygon& ring : rings) {
    for (Point& corner : ring)
      corner = {(corner.x - box.left) / box.width(), (corner.y - box.top) / box.height()};
    std::ranges::transform(region.mask, rasterise(ring, box.width(), box.height()),
                           region.mask.begin(), std::bit_xor());
  }
  return region;
}

std::string unzip(zip_t* zip, const zip_stat_t& entry) {
  if (entry.size > kMostRoiBytes) throw StackError("it has over 64 MiB, so it is no ROI");
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen_index(zip, entry.index, 0),
                                                               zip_fclose);
  // libzip compares the checksum only when a read meets the end.
  std::string bytes(entry.size, '\0');
  if (!file || zip_fread(file.get(), bytes.data(), bytes.size()) != std::ssize(bytes) ||
      zip_fread(file.get(), bytes.data(), 1) != 0)
    throw StackError("it is damaged; save it again from the ROI Manager");
  return bytes;
}

std::vector<NamedRegion> regions_in_zip(const std::string& path, FrameSize frames) {
  const std::unique_ptr<zip_t, void (*)(zip_t*)> zip(zip_open(path.c_str(), ZIP_RDONLY, nullptr),
                                                     zip_discard);
  if (!zip) throw StackError("it is a damaged or truncated zip file; copy it again");
  std::vector<NamedRegion> regions;
  zip_stat_t entry;
  for (int i = 0; zip_stat_index(zip.get(), i, ZIP_FL_ENC_RAW, &entry) == 0; ++i) {
    const std::string name = entry.name;
    try {
      if (name.ends_with(".roi") && !name.starts_with("__MACOSX"))
        regions.push_back(region_of_roi(name, unzip(zip.get(), entry), frames));
    } catch (const StackError& error) {
      throw StackError(shown_name(name) + ": " + error.what());
    }
  }
  return regions;
}

// By its first bytes: an ImageJ .roi file, the ROI Manager's .zip of them, or else a label image.
std::vector<NamedRegion> regions_in_file(const std::string& path, FrameSize frames) {
  std::string mark(kRoiMark.size(), '\0');
  std::ifstream(path, std::ios::binary).read(mark.data(), std::ssize(mark));
  try {
    if (mark == kZipMark) return regions_in_zip(path, frames);
    if (mark == kRoiMark)
      return {region_of_roi(path, BinaryFile(path).head(kMostRoiBytes), frames)};
  } catch (const StackError& error) {
    throw InputError(path + ": " + error.what());
  }
  return read_label_image(path, frames);
}

}  // namespace

Cutout NamedRegion::cutout(const PixelBox& within) const {
  std::vector<std::uint8_t> kept = mask;
  for (int i = 0; i < std::ssize(kept); ++i) {
    if (!within.holds(box.left + i % box.width(), box.top + i / box.width())) kept[i] = 0;
  }
  return {kept, box.width(), box.left, box.top};
}

std::vector<NamedRegion> read_regions(const std::string& path, FrameSize frames) {
  std::vector<NamedRegion> regions = regions_in_file(path, frames);
  if (regions.empty()) throw InputError(path + ": holds no region; mark at least one");
  std::set<std::string> taken;
  for (NamedRegion& region : regions) region.name = distinct_name(region.name, taken);
  return regions;
}

}  // namespace topowatch
