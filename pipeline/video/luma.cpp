#include "pipeline/video/luma.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace topowatch {
namespace {

const AVPixFmtDescriptor& format_of(const AVFrame& frame) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame.format));
}

bool has_flag(const AVFrame& frame, std::uint64_t flags) {
  return (format_of(frame).flags & flags) != 0;
}

// In thousandths, so that a grey pixel keeps exactly its value.
float brightness(double red, double green, double blue) {
  return static_cast<float>((299 * red + 587 * green + 114 * blue) / 1000);
}

double largest_value(int bits) { return std::ldexp(1.0, bits) - 1; }

const std::uint8_t* row_of(const AVFrame& frame, int y) {
  return frame.data[0] + static_cast<std::ptrdiff_t>(y) * frame.linesize[0];
}

void extract_palette(const AVFrame& frame, Image& luma) {
  std::array<std::uint32_t, AVPALETTE_COUNT> colours{};
  std::memcpy(colours.data(), frame.data[1], AVPALETTE_SIZE);
  std::array<float, AVPALETTE_COUNT> greys{};
  std::ranges::transform(colours, greys.begin(), [](std::uint32_t argb) {
    return brightness(argb >> 16 & 0xff, argb >> 8 & 0xff, argb & 0xff);
  });
  for (int y = 0; y < frame.height; ++y) {
    const std::uint8_t* row = row_of(frame, y);
    for (int x = 0; x < frame.width; ++x) luma.at(x, y) = greys[row[x]];
  }
}

// Reads one component of any layout, a row at a time, scaled to the frame's depth.
class ComponentReader {
 public:
  ComponentReader(const AVFrame& frame, const AVPixFmtDescriptor& format, int component)
      : frame_(frame), format_(format), component_(component), row_(frame.width) {
    scale_ = largest_value(bits_of(frame)) / largest_value(format.comp[component].depth);
  }

  void load(int y) {
    std::array<const std::uint8_t*, 4> planes{};
    std::copy_n(frame_.data, planes.size(), planes.begin());
    av_read_image_line2(row_.data(), planes.data(), frame_.linesize, &format_, 0, y, component_,
                        frame_.width, 0, sizeof(std::uint32_t));
  }

  double operator[](int x) const {
    if ((format_.flags & AV_PIX_FMT_FLAG_FLOAT) != 0) return std::bit_cast<float>(row_[x]);
    return row_[x] * scale_;
  }

 private:
  const AVFrame& frame_;
  const AVPixFmtDescriptor& format_;
  int component_;
  std::vector<std::uint32_t> row_;
  double scale_;
};

void extract_rgb(const AVFrame& frame, Image& luma) {
  ComponentReader red(frame, format_of(frame), 0);
  ComponentReader green(frame, format_of(frame), 1);
  ComponentReader blue(frame, format_of(frame), 2);
  for (int y = 0; y < frame.height; ++y) {
    for (ComponentReader* component : {&red, &green, &blue}) component->load(y);
    for (int x = 0; x < frame.width; ++x) luma.at(x, y) = brightness(red[x], green[x], blue[x]);
  }
}

void extract_first_component(const AVFrame& frame, const AVPixFmtDescriptor& format, Image& luma) {
  ComponentReader component(frame, format, 0);
  for (int y = 0; y < frame.height; ++y) {
    component.load(y);
    for (int x = 0; x < frame.width; ++x) luma.at(x, y) = static_cast<float>(component[x]);
  }
}

// A sensor's raw mosaic is read as the grey picture that it is.
const AVPixFmtDescriptor& mosaic_format(const AVFrame& frame) {
  if (bits_of(frame) == 8) return *av_pix_fmt_desc_get(AV_PIX_FMT_GRAY8);
  return *av_pix_fmt_desc_get(has_flag(frame, AV_PIX_FMT_FLAG_BE) ? AV_PIX_FMT_GRAY16BE
                                                                  : AV_PIX_FMT_GRAY16LE);
}

}  // namespace

int bits_of(const AVFrame& frame) {
  const AVPixFmtDescriptor& format = format_of(frame);
  if (has_flag(frame, AV_PIX_FMT_FLAG_BAYER)) return av_get_bits_per_pixel(&format);
  const int depth = format.comp[0].depth;
  return has_flag(frame, AV_PIX_FMT_FLAG_RGB) ? std::max(8, depth) : depth;
}

LumaRange levels_of(const AVFrame& frame) {
  if (has_flag(frame, AV_PIX_FMT_FLAG_FLOAT)) return {0, 1};
  const int bits = bits_of(frame);
  const bool yuv = format_of(frame).nb_components >= 3 && !has_flag(frame, AV_PIX_FMT_FLAG_RGB);
  const bool full = frame.color_range == AVCOL_RANGE_JPEG ||
                    std::string_view(format_of(frame).name).starts_with("yuvj");
  if (yuv && !full) return {std::ldexp(16.0F, bits - 8), std::ldexp(235.0F, bits - 8)};
  return {0, static_cast<float>(largest_value(bits))};
}

bool has_colour(const AVFrame& frame) {
  return format_of(frame).nb_components >= 3 || has_flag(frame, AV_PIX_FMT_FLAG_PAL);
}

std::optional<Plane> byte_plane(const AVFrame& frame, int component) {
  const AVPixFmtDescriptor& format = format_of(frame);
  const AVComponentDescriptor& layout = format.comp[component];
  if (has_flag(frame, AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL) || layout.depth != 8 ||
      layout.step != 1) {
    return std::nullopt;
  }
  const auto side = [&](int full, int halvings) {
    return component == 0 ? full : (full + (1 << halvings) - 1) >> halvings;
  };
  return Plane{frame.data[layout.plane],
               frame.linesize[layout.plane],
               {side(frame.width, format.log2_chroma_w), side(frame.height, format.log2_chroma_h)}};
}

void extract_luma(const AVFrame& frame, Image& luma) {
  luma.resize(frame.width, frame.height);
  if (byte_plane(frame, 0)) {
    for (int y = 0; y < frame.height; ++y)
      std::copy_n(row_of(frame, y), frame.width, &luma.at(0, y));
  } else if (has_flag(frame, AV_PIX_FMT_FLAG_PAL)) {
    extract_palette(frame, luma);
  } else if (has_flag(frame, AV_PIX_FMT_FLAG_BAYER)) {
    extract_first_component(frame, mosaic_format(frame), luma);
  } else if (has_flag(frame, AV_PIX_FMT_FLAG_RGB)) {
    extract_rgb(frame, luma);
  } else {
    extract_first_component(frame, format_of(frame), luma);
  }
  if (frame.format == AV_PIX_FMT_MONOWHITE) convert_levels(luma, {1, 0}, {0, 1});
}

double grey_share(const AVFrame& frame) {
  Image luma;
  extract_luma(frame, luma);
  const float middle = std::ldexp(0.5F, bits_of(frame));
  const auto is_grey = [&](float value) { return std::abs(value - middle) < middle / 20; };
  return static_cast<double>(std::ranges::count_if(luma.pixels, is_grey)) /
         static_cast<double>(luma.pixels.size());
}

void convert_levels(Image& image, LumaRange from, LumaRange to) {
  if (from == to) return;
  const float gain = (to.white - to.black) / (from.white - from.black);
  for (float& value : image.pixels) value = (value - from.black) * gain + to.black;
}

}  // namespace topowatch
