#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "base/clock.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/video/byte_readers.hpp"
#include "pipeline/video/libav.hpp"

namespace topowatch {

class RtspClient;
class WebCamera;

// `names` are separated by commas.
bool is_among(const AVInputFormat& container, const char* names);

// A file, device or camera, opened as one of libav's containers. Every call ends on a stop or a
// time-out, and a failure is an InputError that names the cause and the cure.
class MediaInput {
 public:
  MediaInput(SourceOptions options, Address address, std::stop_token stop);
  MediaInput(const MediaInput&) = delete;
  MediaInput& operator=(const MediaInput&) = delete;
  ~MediaInput();

  // The next packet of any stream. False at the end, or after a stop.
  bool read(AVPacket& packet);
  // After this, a snapshot URL is polled by a shared thread. While it is not ready() for read(),
  // `wake` will be called.
  void wake_by(const std::function<void()>& wake);
  bool ready();
  void note_progress() { last_progress_ = Clock::now(); }            // starts the time-out afresh
  void expect_period(double seconds) { period_seconds_ = seconds; }  // and this lengthens it
  void require_in_time() const;

  [[nodiscard]] AVFormatContext& format() const { return *format_; }
  [[nodiscard]] const AVInputFormat& container() const { return *container_; }
  [[nodiscard]] bool is_live() const;  // valid once its streams have been studied
  [[nodiscard]] bool is_playlist() const;
  [[nodiscard]] double duration_seconds() const;  // 0 when unknown
  [[nodiscard]] std::int64_t file_size() const;   // not above 0 for anything but a file
  [[nodiscard]] bool broke_off() const { return broke_off_; }  // a file, within a packet

  [[noreturn]] void fail(const std::string& why) const;

 private:
  using Opener = int (*)(AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**);

  void open_file();
  void open_device();
  int open_rtsp();
  int open_rtsp_by_libav();
  int open_packets(std::string_view description);
  int open_web();
  void open_pictures(AVCodecID codec);
  int open_container(const std::string& url, const AVInputFormat* container = nullptr,
                     LibavSettings settings = {});
  void add_connection_settings(AVDictionary*& settings) const;
  int read_any(AVPacket& packet);
  [[nodiscard]] bool overdue() const;
  [[nodiscard]] bool interrupted() const { return stop_.stop_requested() || overdue(); }
  [[nodiscard]] std::string explain(int code) const;
  [[noreturn]] void fail_with(int code) const;
  static int interrupt(void* self);
  template <class Step>
  int over_network(Step step);

  SourceOptions options_;
  Address address_;
  std::stop_token stop_;
  Clock::time_point last_progress_;
  double period_seconds_ = 0;
  std::unique_ptr<RtspClient> rtsp_;
  std::unique_ptr<WebCamera> web_;
  std::unique_ptr<AVIOContext, decltype(&free_reader)> reader_{
      nullptr, free_reader};     // of what comes through libcurl
  std::string network_failure_;  // in more words than libav's code has
  Owned<AVIOContext> file_;
  Owned<AVFormatContext> format_;
  const AVInputFormat* container_ = nullptr;
  Opener usual_opener_ = nullptr;
  int (*usual_closer_)(AVFormatContext*, AVIOContext*) = nullptr;
  bool own_requests_ = false;  // libav would get their login wrong
  bool broke_off_ = false;
};

// libav's settings for the format and rate that a V4L2 device is set to; none if it does not tell.
// Left to itself, libav keeps only the size, and takes the first raw format that the device has.
LibavSettings present_settings(const std::string& device);

}  // namespace topowatch
