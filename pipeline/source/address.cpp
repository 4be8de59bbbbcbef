#include "pipeline/source/address.hpp"

#include <algorithm>
#include <array>
#include <filesystem>

#include "base/encoding.hpp"
#include "base/secrets.hpp"
#include "base/text.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::array<std::string_view, 10> kStreamSchemes{"rtsp",  "rtsps", "http", "https", "rtmp",
                                                          "rtmps", "srt",   "tcp",  "udp",   "rtp"};

// libav copies "user:password" into fixed buffers, and cuts off what does not fit.
constexpr std::size_t kLongestRtspLogin = 127;
constexpr std::size_t kLongestLogin = 1023;

bool is_host_and_port(std::string_view text) {
  const auto colon = text.find(':', text.starts_with('[') ? text.find(']') : 0);
  return text.find('@') == kNone &&
         (colon == kNone ||
          (colon + 1 < text.size() && text.find_first_not_of("0123456789", colon + 1) == kNone));
}

// Where the host begins. People paste passwords into URLs unescaped, so one may hold '@' or '/'.
std::size_t find_host(std::string_view rest) {
  const auto first_at = rest.find('@');
  if (first_at == kNone || is_host_and_port(rest.substr(0, rest.find('/')))) return 0;
  return rest.rfind('@', rest.find('/', first_at)) + 1;
}

// Some cameras take the login in the query, and some as key=value in the path.
std::string_view without_secrets(std::string_view location) {
  location = location.substr(0, location.find_first_of("?#"));
  return location.find_first_of("=@") == kNone ? location : location.substr(0, location.find('/'));
}

std::string user_info(const Address& address) {
  if (!address.has_login()) return {};
  const std::string& username = address.username;
  const std::string& password = address.password;
  register_secret(password);

  if (username.find_first_of(":\r\n") != kNone) {
    throw InputError(address.shown + ": a user name cannot hold a colon or a line end");
  }
  // Only what would end the user info or be decoded again is escaped, since the room is small.
  const std::string login = percent_encode(username + ':' + password, "%+@/?#");
  const auto longest = address.scheme.starts_with("rtsp") ? kLongestRtspLogin : kLongestLogin;
  if (login.size() > longest) {
    throw InputError(address.shown + ": the user name and password take more than " +
                     std::to_string(longest) + " characters when escaped; choose shorter ones");
  }
  return login + '@';
}

Address stream_address(const SourceOptions& options, std::string scheme, std::string_view rest) {
  const auto host = find_host(rest);
  const auto location = rest.substr(host);
  const std::string prefix = scheme + "://";
  Address address{.kind = AddressKind::stream,
                  .scheme = std::move(scheme),
                  .shown = prefix + std::string(without_secrets(location))};
  if (std::ranges::find(kStreamSchemes, address.scheme) == kStreamSchemes.end()) {
    throw InputError(address.shown +
                     ": unknown kind of URL; use rtsp(s), http(s), rtmp(s), srt, tcp, udp or rtp");
  }
  const auto login = rest.substr(0, host == 0 ? 0 : host - 1);
  const auto colon = std::min(login.find(':'), login.size());
  const auto given_or = [](const std::string& given, std::string_view in_url) {
    return given.empty() ? percent_decode(in_url) : given;
  };
  address.username = given_or(options.username, login.substr(0, colon));
  address.password = given_or(options.password, login.substr(std::min(colon + 1, login.size())));
  address.without_login = prefix + std::string(location);
  address.target = prefix + user_info(address) + std::string(location);
  return address;
}

// A camera that is unplugged has no device file, and is still a camera.
Address path_address(const std::string& path) {
  std::error_code ignored;
  const bool camera = path.starts_with("/dev/video") || path.starts_with("/dev/v4l/") ||
                      std::filesystem::canonical(path, ignored).string().starts_with("/dev/video");
  return {.kind = camera ? AddressKind::device : AddressKind::path, .target = path, .shown = path};
}

std::string scheme_of(std::string_view url) {
  const auto end = url.find("://");
  const std::string scheme = lower_case(url.substr(0, end == kNone ? 0 : end));
  return scheme.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+") == kNone ? scheme : "";
}

}  // namespace

bool holds_login(std::string_view url) {
  const std::string scheme = scheme_of(url);
  return !scheme.empty() && find_host(url.substr(scheme.size() + 3)) > 0;
}

Address parse_address(const SourceOptions& options) {
  const std::string& url = options.url;
  if (is_simulated(url) || is_demo(url))
    return {.kind = AddressKind::simulated, .target = url, .shown = url};
  if (url == "-") return {.target = "/dev/stdin", .shown = "stdin"};
  std::string scheme = scheme_of(url);
  if (scheme.empty()) return path_address(url);
  const auto rest = std::string_view(url).substr(scheme.size() + 3);
  if (scheme == "file") return path_address(percent_decode(rest));
  return stream_address(options, std::move(scheme), rest);
}

}  // namespace topowatch
