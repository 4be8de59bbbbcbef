#include "pipeline/video/frame_converter.hpp"

#include <cmath>
#include <opencv2/imgproc.hpp>
#include <optional>
#include <utility>

#include "pipeline/video/colour_scaler.hpp"

namespace topowatch {
namespace {

// A scaler's tables are large, and one thread converts the pictures of hundreds of snapshot
// sources.
thread_local ColourScaler chroma_scaler, preview_scaler;

// The usual 4:2:0 frame is halved for as long as it stays as large as `size`. OpenCV does that ten
// times as fast as libswscale, which is then left with little to do.
Owned<AVFrame> halved_towards(const AVFrame& frame, FrameSize size) {
  if ((frame.format != AV_PIX_FMT_YUV420P && frame.format != AV_PIX_FMT_YUVJ420P) ||
      frame.width % 4 != 0 || frame.height % 4 != 0 || frame.width < 2 * size.width ||
      frame.height < 2 * size.height || frame.linesize[0] < 0) {
    return nullptr;
  }
  Owned<AVFrame> half = new_frame({frame.width / 2, frame.height / 2}, frame.format);
  half->colorspace = frame.colorspace;
  half->color_range = frame.color_range;
  for (int plane = 0; plane < 3; ++plane) {
    const auto plane_of = [&](const AVFrame& one) {
      const cv::Size sides = cv::Size(one.width, one.height) / (plane == 0 ? 1 : 2);
      return cv::Mat(sides, CV_8U, one.data[plane], one.linesize[plane]);
    };
    const cv::Mat to = plane_of(*half);
    cv::resize(plane_of(frame), to, to.size(), 0, 0, cv::INTER_AREA);
  }
  Owned<AVFrame> smaller = halved_towards(*half, size);
  return smaller ? std::move(smaller) : std::move(half);
}

}  // namespace

FrameConverter::FrameConverter(const AVFrame& first, Orientation orientation)
    : bits_(bits_of(first)), levels_(levels_of(first)), orientation_(orientation) {}

void FrameConverter::read(const AVFrame& frame, Image& image) const {
  extract_luma(frame, image);
  convert_levels(image, levels_of(frame), levels_);
  turn_upright(image, orientation(frame));
}

void FrameConverter::read_reduced(const AVFrame& frame, Image& image, int longest_side) {
  const FrameSize full{frame.width, frame.height};
  const FrameSize size = reduced_size(full, longest_side);
  const std::optional<Plane> plane = byte_plane(frame, 0);
  if (plane && size != full && PlaneReducer::can_reduce(full, size)) {
    luma_reducer_.reduce(*plane, size, image);
  } else if (size != full) {
    extract_luma(frame, full_);
    reduce_image(full_, size, image);
  } else {
    extract_luma(frame, image);
  }
  const LumaRange full_range{0, std::ldexp(1.0F, bits_) - 1};
  convert_levels(image, levels_of(frame), bits_ < 32 ? full_range : levels_);
  turn_upright(image, orientation(frame));
}

void FrameConverter::read_chroma(const AVFrame& frame, Image& cb, Image& cr, int longest_side) {
  cb = cr = {};
  if (!has_colour(frame)) return;
  const FrameSize luma = reduced_size({frame.width, frame.height}, longest_side);
  const FrameSize size{(luma.width + 1) / 2, (luma.height + 1) / 2};
  const std::optional<Plane> own_plane = byte_plane(frame, 1);
  Owned<AVFrame> converted;
  if (!own_plane || !PlaneReducer::can_reduce(own_plane->size, size)) {
    converted = chroma_scaler.convert(frame, size, AV_PIX_FMT_YUV444P);
    if (!converted) return;
  }
  const AVFrame& planar = converted ? *converted : frame;
  const LumaRange range = levels_of(planar).black > 0 ? LumaRange{16, 240} : LumaRange{0.5, 255.5};
  for (const int component : {1, 2}) {
    const std::optional<Plane> plane = byte_plane(planar, component);
    if (!plane) continue;
    Image& chroma = component == 1 ? cb : cr;
    chroma_reducer_.reduce(*plane, size, chroma);
    convert_levels(chroma, range, {-127.5, 127.5});
    turn_upright(chroma, orientation(frame));
  }
}

// Instruments fill little of their range, so deep grey frames are stretched.
Picture FrameConverter::preview(const AVFrame& frame, int longest_side) {
  if (has_colour(frame) || bits_ <= 8) {
    const FrameSize size = reduced_size({frame.width, frame.height}, longest_side);
    const Owned<AVFrame> halved = halved_towards(frame, size);
    Picture picture = preview_scaler.to_picture(halved ? *halved : frame, size);
    if (!picture.bytes.empty()) {
      turn_upright(picture, orientation(frame));
      return picture;
    }
  }
  Image image;
  read_reduced(frame, image, longest_side);
  return stretch_to_picture(image);
}

Orientation FrameConverter::orientation(const AVFrame& frame) const {
  const AVFrameSideData* matrix = av_frame_get_side_data(&frame, AV_FRAME_DATA_DISPLAYMATRIX);
  if (matrix == nullptr) return orientation_;
  return orientation_of({matrix->data, matrix->size}, orientation_);
}

}  // namespace topowatch
