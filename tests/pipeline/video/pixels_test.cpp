#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/bclr/random.hpp"
#include "pipeline/video/colour_scaler.hpp"
#include "pipeline/video/frame_converter.hpp"
#include "pipeline/video/libav_log.hpp"
#include "pipeline/video/luma.hpp"
#include "pipeline/video/picture_encoding.hpp"
#include "pipeline/video/plane_reducer.hpp"
#include "tests/core/vector_targets.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

namespace topowatch {
namespace {

float largest_difference(const Image& one, const Image& other) {
  REQUIRE(one.pixels.size() == other.pixels.size());
  float largest = 0;
  for (std::size_t i = 0; i < one.pixels.size(); ++i) {
    largest = std::max(largest, std::abs(one.pixels[i] - other.pixels[i]));
  }
  return largest;
}

TEST_CASE("a plane is reduced to its area means, identically on every vector target") {
  Random random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const FrameSize to{random.between(1, 40), random.between(1, 12)};
    const bool whole = trial % 2 == 0;
    const auto enlarge = [&](int side) {
      return whole ? side * random.between(1, 13) : random.between(side, 13 * side);
    };
    const FrameSize from{enlarge(to.width), enlarge(to.height)};
    INFO(from.width, " x ", from.height, " to ", to.width, " x ", to.height);
    std::vector<std::uint8_t> bytes(static_cast<std::size_t>(from.width) * from.height);
    for (auto& byte : bytes) byte = trial < 4 ? 255 : random.between(0, 255);
    Image exact;
    reduce_image({from.width, from.height, {bytes.begin(), bytes.end()}}, to, exact);

    Image first;
    for_each_vector_target([&] {
      Image reduced;
      PlaneReducer().reduce({bytes.data(), from.width, from}, to, reduced);
      if (first.pixels.empty()) first = reduced;
      CHECK(reduced.pixels == first.pixels);
    });
    // Partly covered pixels have rounded weights.
    CHECK(largest_difference(first, exact) < (whole || trial < 4 ? 1e-3 : 1));
  }
}

TEST_CASE("reduction leaves out pixels with no value") {
  Image reduced;
  reduce_image({4, 2, {1, NAN, NAN, NAN, 3, 8, NAN, NAN}}, {2, 1}, reduced);
  CHECK(reduced.pixels[0] == doctest::Approx(4));
  CHECK(std::isnan(reduced.pixels[1]));
}

Owned<AVFrame> plain_frame(std::array<int, 3> yuv) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->width = 128;
  frame->height = 64;
  frame->format = AV_PIX_FMT_YUV444P;
  REQUIRE(av_frame_get_buffer(frame.get(), 0) == 0);
  for (int i = 0; i < 3; ++i) std::fill_n(frame->data[i], 64 * frame->linesize[i], yuv[i]);
  return frame;
}

TEST_CASE("every layout of pixels gives the same chroma, and a grey one gives none") {
  LibavMessages remarks;
  const LibavListener quiet(remarks);
  for (const AVPixelFormat format :
       {AV_PIX_FMT_YUV420P, AV_PIX_FMT_YUVJ422P, AV_PIX_FMT_NV12, AV_PIX_FMT_YUYV422,
        AV_PIX_FMT_YUV420P10LE, AV_PIX_FMT_BGR24, AV_PIX_FMT_GRAY8}) {
    INFO(std::string(av_get_pix_fmt_name(format)));
    const auto frame = ColourScaler().convert(*plain_frame({120, 100, 184}), {128, 64}, format);
    Image cb, cr;
    FrameConverter(*frame, {.transpose = true}).read_chroma(*frame, cb, cr, 32);
    CHECK(cb.pixels.empty() == (format == AV_PIX_FMT_GRAY8));
    if (cb.pixels.empty()) continue;
    CHECK(FrameSize{cr.width, cr.height} == FrameSize{8, 16});
    CHECK(std::abs(cb.at(3, 3) + 28 * 255.0 / 224) < 1.5);
    CHECK(std::abs(cr.at(3, 3) - 56 * 255.0 / 224) < 1.5);
  }
}

TEST_CASE("a picture respects its frame's colour matrix and range") {
  struct Coding {
    AVColorSpace matrix;
    AVColorRange range;
    std::array<int, 3> yuv;  // of the RGB colour (200, 40, 40)
  };
  for (const Coding& coding : {Coding{AVCOL_SPC_UNSPECIFIED, AVCOL_RANGE_MPEG, {91, 104, 198}},
                               Coding{AVCOL_SPC_BT709, AVCOL_RANGE_MPEG, {80, 112, 198}},
                               Coding{AVCOL_SPC_BT709, AVCOL_RANGE_JPEG, {74, 110, 208}}}) {
    const Owned<AVFrame> frame = plain_frame(coding.yuv);
    frame->colorspace = coding.matrix;
    frame->color_range = coding.range;
    const Picture picture = FrameConverter(*frame, {}).preview(*frame, 32);
    for (int i = 0; i < 3; ++i) CHECK(std::abs(picture.bytes[i] - (i == 0 ? 200 : 40)) <= 3);
  }
}

TEST_CASE("every layout of pixels gives the same brightness") {
  LibavMessages remarks;
  const LibavListener quiet(remarks);
  const FrameSize size{32, 8};
  const Owned<AVFrame> ramp = own(av_frame_alloc());
  ramp->width = size.width;
  ramp->height = size.height;
  ramp->format = AV_PIX_FMT_GRAY8;
  REQUIRE(av_frame_get_buffer(ramp.get(), 0) == 0);
  for (int i = 0; i < 256; ++i) ramp->data[0][i / 32 * ramp->linesize[0] + i % 32] = i;
  Image expected;
  extract_luma(*ramp, expected);
  REQUIRE(expected.at(5, 2) == 69);

  for (const std::string name :
       {"yuv420p", "yuvj422p", "nv12", "yuyv422", "uyvy422", "yuv420p10le", "yuv444p12be", "p010le",
        "gray16le", "gray16be", "ya8", "rgb24", "bgra", "rgb48be", "gbrp", "grayf32le"}) {
    INFO(name);
    const auto frame = ColourScaler().convert(*ramp, size, av_get_pix_fmt(name.c_str()));
    REQUIRE(frame);
    Image luma;
    extract_luma(*frame, luma);
    convert_levels(luma, levels_of(*frame), {});
    CHECK(largest_difference(luma, expected) < 1.5);
  }
}

TEST_CASE("a stretched picture ignores outliers, and shows NaN as black") {
  Image image{.width = 100, .height = 10};
  for (int i = 0; i < 1000; ++i) image.pixels.push_back(1e6F + static_cast<float>(i));
  image.pixels[0] = NAN;
  image.pixels[999] = 1e30F;
  const Picture picture = stretch_to_picture(image);
  CHECK(picture.bytes[0] == 0);
  CHECK(std::abs(picture.bytes[500] - 127) <= 1);
  CHECK(picture.bytes[999] == 255);
  CHECK(encode_png(picture).substr(1, 3) == "PNG");
  CHECK(encode_jpeg(stretch_to_picture({1, 1, {7}})).starts_with("\xff\xd8"));
}

TEST_CASE("a picture of odd width keeps its colour up to its last column") {
  Picture red{.width = 33, .height = 16, .channels = 3};
  for (int pixel = 0; pixel < 33 * 16; ++pixel) red.bytes.insert(red.bytes.end(), {220, 30, 30});
  const Picture decoded = decode_jpeg(encode_jpeg(red));
  REQUIRE(decoded.bytes.size() == red.bytes.size());
  int largest_error = 0;
  for (std::size_t i = 0; i < red.bytes.size(); ++i)
    largest_error = std::max(largest_error, std::abs(decoded.bytes[i] - red.bytes[i]));
  CHECK(largest_error < 8);
}

}  // namespace
}  // namespace topowatch
