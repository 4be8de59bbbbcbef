#include "pipeline/video/media_input.hpp"

#include <fcntl.h>
#include <linux/videodev2.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <utility>

namespace topowatch {
namespace {

constexpr auto kDeviceFormats = std::to_array<std::pair<std::uint32_t, const char*>>({
    {V4L2_PIX_FMT_MJPEG, "mjpeg"},
    {V4L2_PIX_FMT_JPEG, "mjpeg"},
    {V4L2_PIX_FMT_H264, "h264"},
    {V4L2_PIX_FMT_YUYV, "yuyv422"},
    {V4L2_PIX_FMT_UYVY, "uyvy422"},
    {V4L2_PIX_FMT_NV12, "nv12"},
    {V4L2_PIX_FMT_YUV420, "yuv420p"},
    {V4L2_PIX_FMT_GREY, "gray"},
    {V4L2_PIX_FMT_Y16, "gray16le"},
    {V4L2_PIX_FMT_RGB24, "rgb24"},
    {V4L2_PIX_FMT_BGR24, "bgr24"},
});

}  // namespace

LibavSettings present_settings(const std::string& device) {
  const int descriptor = open(device.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0) return {};
  LibavSettings settings;
  v4l2_format format{.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
  if (ioctl(descriptor, VIDIOC_G_FMT, &format) == 0) {
    for (const auto& [code, name] : kDeviceFormats) {
      if (code == format.fmt.pix.pixelformat) settings["input_format"] = name;
    }
  }
  // Setting a format, even the same one, puts a USB camera back to its default rate.
  v4l2_streamparm stream{.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
  const v4l2_fract& period = stream.parm.capture.timeperframe;
  if (ioctl(descriptor, VIDIOC_G_PARM, &stream) == 0 && period.numerator > 0 &&
      period.denominator > 0) {
    settings["framerate"] =
        std::to_string(period.denominator) + '/' + std::to_string(period.numerator);
  }
  close(descriptor);
  return settings;
}

}  // namespace topowatch
