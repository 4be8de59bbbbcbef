// Preloaded, it stands in for the driver of /dev/video-made-up: a USB camera that offers raw frames
// and MJPEG, and has been set to MJPEG at 15 frames a second. Every frame is the file $PICTURE.
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { kWidth = 160, kHeight = 120, kBytes = 2 * kWidth * kHeight, kBuffers = 4 };

static unsigned format = V4L2_PIX_FMT_MJPEG, rate = 15, frames, picture_bytes;

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int mode = va_arg(rest, int);
  va_end(rest);
  if (strcmp(path, "/dev/video-made-up") != 0)
    return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
  char picture[kBytes] = {0};
  const int file = open(getenv("PICTURE"), O_RDONLY), device = memfd_create("camera", 0);
  picture_bytes = read(file, picture, kBytes);
  close(file);
  return write(device, picture, kBytes) == kBytes ? device : -1;
}
int open64(const char* path, int flags, ...) __attribute__((alias("open")));

int ioctl(int descriptor, unsigned long request, void* data) {
  struct v4l2_pix_format* pixels = &((struct v4l2_format*)data)->fmt.pix;
  struct v4l2_captureparm* capture = &((struct v4l2_streamparm*)data)->parm.capture;
  struct v4l2_buffer* buffer = data;
  switch ((unsigned)request) {
    case VIDIOC_QUERYCAP:
      ((struct v4l2_capability*)data)->capabilities = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
      return 0;
    case VIDIOC_S_FMT:
      format = pixels->pixelformat == V4L2_PIX_FMT_MJPEG ? V4L2_PIX_FMT_MJPEG : V4L2_PIX_FMT_YUYV;
      rate = 5;
      // fall through
    case VIDIOC_G_FMT:
      *pixels = (struct v4l2_pix_format){kWidth, kHeight, format, V4L2_FIELD_NONE};
      return 0;
    case VIDIOC_S_PARM:
      rate = capture->timeperframe.denominator / capture->timeperframe.numerator;
      // fall through
    case VIDIOC_G_PARM:
      *capture = (struct v4l2_captureparm){V4L2_CAP_TIMEPERFRAME, 0, {1, rate}};
      return 0;
    case VIDIOC_REQBUFS:
      ((struct v4l2_requestbuffers*)data)->count = kBuffers;
      return 0;
    case VIDIOC_QUERYBUF:
      buffer->length = kBytes;
      return 0;
    case VIDIOC_STREAMON:
      fprintf(stderr, "streaming %.4s at %u\n", (const char*)&format, rate);
      return 0;
    case VIDIOC_DQBUF:
      buffer->index = frames++ % kBuffers;
      buffer->bytesused = format == V4L2_PIX_FMT_MJPEG ? picture_bytes : kBytes;
      buffer->timestamp.tv_sec = frames;
      return 0;
    case VIDIOC_G_INPUT:
      *(int*)data = 0;
      // fall through
    case VIDIOC_ENUMINPUT:
    case VIDIOC_QBUF:
    case VIDIOC_STREAMOFF:
      return 0;
    default:
      return syscall(SYS_ioctl, descriptor, request, data);
  }
}
