#include "analyze/frames/regions.hpp"

#include <spdlog/fmt/fmt.h>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "analyze/table/column.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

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

}  // namespace

Cutout NamedRegion::cutout(const PixelBox& within) const {
  std::vector<std::uint8_t> kept = mask;
  for (int i = 0; i < std::ssize(kept); ++i) {
    if (!within.holds(box.left + i % box.width(), box.top + i / box.width())) kept[i] = 0;
  }
  return {kept, box.width(), box.left, box.top};
}

std::vector<NamedRegion> read_regions(const std::string& path, FrameSize frames) {
  std::vector<NamedRegion> regions =
      is_imagej_rois(path) ? read_imagej_rois(path, frames) : read_label_image(path, frames);
  if (regions.empty()) throw InputError(path + ": holds no region; mark at least one");
  std::set<std::string> taken;
  for (NamedRegion& region : regions) region.name = distinct_name(region.name, taken);
  return regions;
}

}  // namespace topowatch
