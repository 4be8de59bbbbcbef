#include "pipeline/network/web_camera.hpp"

extern "C" {
#include <libavutil/error.h>
}

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "base/text.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kJpegStart = "\xff\xd8\xff";
constexpr std::size_t kSniffedBytes = 256;
constexpr std::size_t kLargestPicture = std::size_t{128} << 20;
constexpr double kUsualPollSeconds = 1;
constexpr const char* kNoWholePicture = "its answer holds no whole picture; check the URL";

// These end the connection. After any other failure the poll is repeated until the source is
// overdue.
bool is_final(const NetworkError& error) {
  return error.code == AVERROR_HTTP_UNAUTHORIZED || error.code == AVERROR_EXIT ||
         error.code == AVERROR(ETIMEDOUT);
}

std::size_t append_received(char* data, std::size_t /*one*/, std::size_t count, void* bytes) {
  return static_cast<std::string*>(bytes)->append(data, count).size() > 2 * kLargestPicture ? 0
                                                                                            : count;
}

}  // namespace

WebCamera::WebCamera(const SourceOptions& options, Address address, std::stop_token stop,
                     std::function<bool()> interrupted)
    : options_(options),
      address_(std::move(address)),
      stop_(std::move(stop)),
      interrupted_(std::move(interrupted)),
      transfer_(std::make_unique<Transfer>(options, interrupted_)) {
  request();
  content_ = sniff();
}

void WebCamera::request(std::int64_t first_byte) {
  ask_for(transfer_->prepare(address_.without_login), first_byte, bytes_);
  bytes_.clear();
  pictures_ = 0;
  requested_at_ = Clock::now();
}

void WebCamera::ask_for(CURL* curl, std::int64_t first_byte, std::string& bytes) const {
  const bool verified = options_.tls && address_.scheme == "https";
  curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
  curl_easy_setopt(curl, CURLOPT_MAXREDIRS, 8L);
  curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, verified ? "https" : "http,https");
  curl_easy_setopt(curl, CURLOPT_COOKIEFILE, "");
  curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt(curl, CURLOPT_HTTP09_ALLOWED, 1L);
  curl_easy_setopt(curl, CURLOPT_USERAGENT, "topowatch");
  // Even from the first byte on, since the answer tells a file from a stream.
  curl_easy_setopt(curl, CURLOPT_RANGE, (std::to_string(first_byte) + '-').c_str());
  curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, 128L << 10);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append_received);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &bytes);
  if (address_.has_login()) {
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BASIC | CURLAUTH_DIGEST);
    curl_easy_setopt(curl, CURLOPT_USERNAME, address_.username.c_str());
    curl_easy_setopt(curl, CURLOPT_PASSWORD, address_.password.c_str());
  }
}

// Waits for that many bytes. False if the answer ends sooner.
bool WebCamera::holds(std::size_t count) {
  if (count > kLargestPicture) throw NetworkError(0, "it sends a picture of more than 128 MiB");
  const auto enough = [&] { return bytes_.size() >= count; };
  return enough() || (transfer_ && transfer_->run_until(enough));
}

std::string WebCamera::header(const char* name) const {
  curl_header* found = nullptr;
  const auto code = curl_easy_header(transfer_->handle(), name, 0, CURLH_HEADER, -1, &found);
  return code == CURLHE_OK ? lower_case(found->value) : "";
}

std::string WebCamera::challenges() const {
  std::string headers;
  for (int request = 0;
       curl_easy_nextheader(transfer_->handle(), CURLH_HEADER, request, nullptr) != nullptr;
       ++request) {
    curl_header* found = nullptr;
    for (std::size_t i = 0; curl_easy_header(transfer_->handle(), "www-authenticate", i,
                                             CURLH_HEADER, request, &found) == CURLHE_OK;
         ++i) {
      headers.append("\nWWW-Authenticate: ").append(found->value);
    }
  }
  return headers;
}

std::optional<std::int64_t> WebCamera::length() const {
  curl_off_t count = -1;
  curl_easy_getinfo(transfer_->handle(), CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &count);
  return count > 0 ? std::optional<std::int64_t>(count) : std::nullopt;
}

WebCamera::Content WebCamera::sniff() {
  holds(kSniffedBytes);
  const std::string_view head = std::string_view(bytes_).substr(0, kSniffedBytes);
  const std::size_t jpeg = head.find(kJpegStart);
  const bool after_headers = jpeg != head.npos && jpeg > 0 && head.find('\0') > jpeg;
  if (after_headers || header("content-type").starts_with("multipart/")) return Content::jpegs;
  if (jpeg == 0) return Content::jpegs;
  if (head.starts_with("\x89PNG") && head.find("acTL") == head.npos) return Content::png;
  if (head.starts_with("RIFF") && head.find("WEBP") == 8) return Content::webp;
  if (head.starts_with("BM") && header("content-type").starts_with("image/")) return Content::bmp;
  if (head.find("#EXTM3U") <= 3) return Content::hls;
  if (head.find("<MPD") != head.npos) return Content::dash;
  const bool in_parts = header("accept-ranges") == "bytes" || !header("content-range").empty();
  return in_parts && length() ? Content::file : Content::bytes;
}

std::size_t WebCamera::read(std::span<std::uint8_t> into) {
  holds(1);
  const std::size_t count = std::min(into.size(), bytes_.size());
  std::copy_n(bytes_.begin(), count, into.begin());
  bytes_.erase(0, count);
  return count;
}

std::optional<std::string> WebCamera::next_picture() {
  std::optional<std::string> picture = std::exchange(next_picture_, std::nullopt);
  if (!transfer_) return picture;
  if (!picture) picture = take_further_picture();
  if (!picture && options_.endless && (pictures_ == 1 || length())) picture = poll();
  if (picture) ++pictures_;
  return picture;
}

std::optional<std::string> WebCamera::take_further_picture() {
  // A photograph may carry a second picture, such as a preview, which is no frame.
  const bool complete = pictures_ > 0 && length() && header("content-type").starts_with("image/");
  return complete ? std::nullopt : take_picture();
}

bool WebCamera::ready() {
  if (!wake_ || !options_.endless || next_picture_) return true;
  if (transfer_) {
    if (pictures_ != 1) return true;
    next_picture_ = take_further_picture();
    if (next_picture_) return true;
    transfer_.reset();
  }
  if (!poll_) poll_later(false);
  if (poll_->done) collect_poll();
  return next_picture_.has_value();
}

void WebCamera::poll_later(bool failed) {
  const double patience =
      options_.timeout_seconds + kMissedPeriods * pause_before_poll(false).count();
  std::string().swap(bytes_);
  // NOLINTNEXTLINE(modernize-make-shared): before Clang 16, it cannot fill an aggregate
  poll_.reset(new Poll{{options_, address_.without_login}, wake_});
  ask_for(poll_->request.handle(), 0, poll_->bytes);
  curl_easy_setopt(poll_->request.handle(), CURLOPT_TIMEOUT_MS, std::lround(1000 * patience));
  requested_at_ = std::max(
      Clock::now(), requested_at_ + std::chrono::ceil<Clock::duration>(pause_before_poll(failed)));
  start_poll(poll_, requested_at_);
}

void WebCamera::collect_poll() {
  const std::shared_ptr<Poll> ended = std::move(poll_);
  try {
    ended->request.require_success(ended->result);
    bytes_ = std::move(ended->bytes);
    next_picture_ = take_picture();
    if (!next_picture_) throw NetworkError(0, kNoWholePicture);
  } catch (const NetworkError& error) {
    if (is_final(error) || interrupted_()) throw;
    poll_later(true);
  }
}

Seconds WebCamera::pause_before_poll(bool failed) const {
  const Seconds every(options_.every.value_or(kUsualPollSeconds));
  return failed ? std::max(every / 4, std::min(every, Seconds(kUsualPollSeconds))) : every;
}

std::optional<std::string> WebCamera::poll() {
  std::optional<NetworkError> failure;
  while (pause_for(requested_at_ + pause_before_poll(failure.has_value()) - Clock::now(), stop_)) {
    if (failure && interrupted_()) throw NetworkError(*failure);
    try {
      request();
      if (std::optional<std::string> picture = take_picture()) return picture;
      failure.emplace(0, kNoWholePicture);
    } catch (const NetworkError& error) {
      if (is_final(error)) throw;
      failure = error;
    }
  }
  return std::nullopt;
}

// Cameras get boundaries, part types and lengths wrong in every way, so all of those are passed
// over, and each JPEG is found by its own markers.
std::optional<std::string> WebCamera::take_picture() {
  if (content_ != Content::jpegs) {
    while (holds(bytes_.size() + 1)) {
    }
    return bytes_.empty() ? std::nullopt : std::optional(std::exchange(bytes_, {}));
  }
  std::size_t start = 0;
  while ((start = bytes_.find(kJpegStart)) == std::string::npos) {
    bytes_.erase(0, bytes_.size() - std::min(bytes_.size(), kJpegStart.size()));
    if (!holds(bytes_.size() + 1)) return std::nullopt;
  }
  bytes_.erase(0, start);
  const std::optional<std::size_t> end = end_of_jpeg();
  if (!end) return std::nullopt;
  std::string picture = bytes_.substr(0, *end);
  bytes_.erase(0, *end);
  return picture;
}

// Segments are stepped over by their lengths, since a thumbnail in one has an end mark too.
std::optional<std::size_t> WebCamera::end_of_jpeg() {
  const auto byte = [this](std::size_t at) { return static_cast<std::uint8_t>(bytes_[at]); };
  for (std::size_t at = 2; holds(at + 2);) {
    const std::uint8_t marker = byte(at + 1);
    if (byte(at) != 0xff || marker == 0xff) {
      at = std::min(bytes_.find('\xff', at + 1), bytes_.size());
    } else if (marker == 0xd8 || marker == 0xd9) {
      return marker == 0xd9 ? at + 2 : at;  // some cameras leave the end mark out
    } else if (marker < 0xc0 || (marker & 0xf8) == 0xd0 || !holds(at + 4)) {
      at += 2;
    } else {
      at += 2 + byte(at + 2) * 256 + byte(at + 3);
    }
  }
  return std::nullopt;
}

}  // namespace topowatch
