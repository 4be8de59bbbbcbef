#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <utility>

#include "base/clock.hpp"
#include "pipeline/network/poller.hpp"

namespace topowatch {

// What an http(s) URL gives: bytes, or pictures. Throws NetworkError.
class WebCamera {
 public:
  enum class Content {
    jpegs,  // one or a stream of them
    png,    // a single picture, as are the next two
    webp,
    bmp,
    hls,  // a playlist, as is the next
    dash,
    file,  // of which any part may be asked for
    bytes
  };

  // Asks, and waits for enough of the answer to tell its content.
  WebCamera(const SourceOptions& options, Address address, std::stop_token stop,
            std::function<bool()> interrupted);

  [[nodiscard]] Content content() const { return content_; }
  [[nodiscard]] std::optional<std::int64_t> length() const;
  // The WWW-Authenticate headers that led up to the answer.
  [[nodiscard]] std::string challenges() const;
  // Asks again, for the bytes from this one on.
  void request(std::int64_t first_byte = 0);
  // Gives how many bytes there were; none at the end.
  std::size_t read(std::span<std::uint8_t> into);
  // Nothing at the end. An endless source is asked again whenever its answer is complete.
  std::optional<std::string> next_picture();
  // After this, an endless source that answers with single pictures leaves its polls to the poller.
  // While it is not ready() for next_picture(), `wake` will be called.
  void wake_by(std::function<void()> wake) { wake_ = std::move(wake); }
  bool ready();

 private:
  void ask_for(CURL* curl, std::int64_t first_byte, std::string& bytes) const;
  bool holds(std::size_t count);
  [[nodiscard]] std::string header(const char* name) const;
  Content sniff();
  std::optional<std::string> take_picture();
  std::optional<std::size_t> end_of_jpeg();
  std::optional<std::string> take_further_picture();
  [[nodiscard]] Seconds pause_before_poll(bool failed) const;
  std::optional<std::string> poll();
  void poll_later(bool failed);
  void collect_poll();

  const SourceOptions options_;
  const Address address_;
  std::stop_token stop_;
  std::function<bool()> interrupted_;
  std::unique_ptr<Transfer> transfer_;  // until the poller takes over
  std::function<void()> wake_;
  std::shared_ptr<Poll> poll_;
  std::optional<std::string> next_picture_;
  std::string bytes_;  // received, and not yet taken
  Content content_ = Content::bytes;
  Clock::time_point requested_at_;
  std::int64_t pictures_ = 0;  // of this answer
};

}  // namespace topowatch
