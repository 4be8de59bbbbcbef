#pragma once

#include <memory>

#include "pipeline/source/geometry.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/video/libav.hpp"

struct SwsContext;

namespace topowatch {

// With room for its pixels. `format` is an AVPixelFormat.
Owned<AVFrame> new_frame(FrameSize size, int format);
// Throws std::runtime_error for an empty picture.
Owned<AVFrame> to_frame(const Picture& picture);

// Converts between libav's frames and RGB, keeping its tables while the shapes stay the same.
class ColourScaler {
 public:
  // From YUV to YUV, the matrix stays and the range becomes that of `format`.
  // Null for a pixel format that libswscale does not know.
  Owned<AVFrame> convert(const AVFrame& frame, FrameSize size, AVPixelFormat format);
  // 0 x 0 in that case.
  Picture to_picture(const AVFrame& frame, FrameSize size);

 private:
  struct Free {
    void operator()(SwsContext* context) const;
  };
  struct Shapes {
    FrameSize from, to;
    int from_format = AV_PIX_FMT_NONE, to_format = AV_PIX_FMT_NONE;
    int matrix = AVCOL_SPC_UNSPECIFIED, range = AVCOL_RANGE_UNSPECIFIED;
    bool operator==(const Shapes&) const = default;
  };

  Shapes shapes_;
  std::unique_ptr<SwsContext, Free> context_;
};

}  // namespace topowatch
