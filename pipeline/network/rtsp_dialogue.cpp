#include "pipeline/network/rtsp_dialogue.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "base/random_word.hpp"
#include "base/text.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kLongestMessage = 1 << 20;

}  // namespace

std::string take_rtsp_message(std::string& bytes) {
  std::size_t length = 0;
  if (bytes.starts_with('$')) {
    if (bytes.size() < 4) return {};
    length = 4 + static_cast<std::uint8_t>(bytes[2]) * 256 + static_cast<std::uint8_t>(bytes[3]);
  } else if (const std::size_t head = bytes.find("\r\n\r\n"); head != bytes.npos) {
    constexpr std::string_view kHeader = "\ncontent-length:";
    const std::size_t at = lower_case(bytes.substr(0, head)).find(kHeader);
    const char* digits = at == bytes.npos ? "" : &bytes[at + kHeader.size()];
    length = head + 4 + std::min<std::size_t>(std::strtoul(digits, nullptr, 10), kLongestMessage);
  }
  if (length > bytes.size()) return {};
  std::string message = bytes.substr(0, length);
  bytes.erase(0, length);
  return message;
}

RtspDialogue::RtspDialogue(Address camera, std::string own_url)
    : camera_(std::move(camera)), own_url_(std::move(own_url)) {}

bool RtspDialogue::hear_client(std::string_view bytes) {
  requests_ += bytes;
  for (std::string message; !(message = take_rtsp_message(requests_)).empty();) {
    if (message.starts_with('$')) {
      if (request_.empty()) return false;
      for_camera += message;
      continue;
    }
    const std::size_t uri = message.find(' ') + 1;
    const bool ours = message.compare(uri, own_url_.size(), own_url_) == 0;
    if (request_.empty() && !ours) return false;
    request_ = ours ? message.replace(uri, own_url_.size(), camera_.without_login) : message;
    challenged_ = false;
    repeat_request();
  }
  return requests_.size() < kLongestMessage;
}

bool RtspDialogue::hear_camera(std::string_view bytes) {
  answers_ += bytes;
  for (std::string message; !(message = take_rtsp_message(answers_)).empty();) {
    if (!message.starts_with("RTSP/1.0 401")) {
      for_client += message;
      continue;
    }
    if (request_.empty()) return false;
    challenge_ = Challenge::strongest_in(message);
    login_refused_ = std::exchange(challenged_, true) || !challenge_ || !camera_.has_login();
    if (login_refused_) return false;
    repeat_request();
  }
  return answers_.size() < kLongestMessage;
}

void RtspDialogue::repeat_request() {
  std::string request = request_;
  if (challenge_) {
    const std::string line = request.substr(0, request.find("\r\n"));
    const std::size_t method = line.find(' ');
    const std::string uri = line.substr(method + 1, line.rfind(' ') - method - 1);
    const std::string login = challenge_->meet(camera_, line.substr(0, method), uri, random_word());
    request.insert(line.size(), "\r\nAuthorization: " + login);
  }
  for_camera += request;
}

}  // namespace topowatch
