#include "daemon/http/transport/message.hpp"

#include <algorithm>

#include "base/encoding.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"

namespace topowatch::http {
namespace {

std::string decode(std::string_view text) {
  std::string spaced(text);
  std::ranges::replace(spaced, '+', ' ');
  std::string decoded = percent_decode(spaced);
  // Each escape that could be read has made the text two bytes shorter.
  if (std::ssize(text) - std::ssize(decoded) != 2 * std::ranges::count(text, '%'))
    throw Refusal(kBadRequest, "a '%' needs two hexadecimal digits; write '%25' for the sign");
  return decoded;
}

}  // namespace

Response in_range(Response whole, std::string_view range) {
  constexpr std::string_view kUnit = "bytes=";
  whole.headers["Accept-Ranges"] = "bytes";
  const std::size_t dash = range.find('-'), size = whole.body.size();
  if (!range.starts_with(kUnit) || dash == std::string_view::npos) return whole;
  const auto from = parse_integer<std::size_t>(range.substr(kUnit.size(), dash - kUnit.size()));
  const auto to = parse_integer<std::size_t>(range.substr(dash + 1));
  const bool is_suffix = dash == kUnit.size() && to;  // "-500" is the last 500 bytes
  if (!is_suffix && !(from && (to ? *to >= *from : dash + 1 == range.size()))) return whole;
  const std::size_t first = from.value_or(size - std::min(size, to.value_or(0)));
  const std::size_t last = std::min(size - 1, is_suffix ? size : to.value_or(size));
  const std::string of_size = "/" + std::to_string(size);
  if (first >= size)
    return {.status = kRangeNotSatisfiable, .headers = {{"Content-Range", "bytes *" + of_size}}};
  whole.status = kPartialContent;
  whole.headers["Content-Range"] =
      "bytes " + std::to_string(first) + "-" + std::to_string(last) + of_size;
  whole.body = whole.body.substr(first, last - first + 1);
  return whole;
}

std::string_view Request::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? std::string_view() : found->second;
}

Fields::Fields(std::string_view encoded, const std::vector<std::string_view>& known) {
  while (!encoded.empty()) {
    const std::string_view field = encoded.substr(0, encoded.find('&'));
    encoded.remove_prefix(std::min(encoded.size(), field.size() + 1));
    if (field.empty()) continue;
    const std::size_t equals = std::min(field.find('='), field.size());
    std::string name = decode(field.substr(0, equals));
    if (std::ranges::count(known, name) == 0) {
      throw Refusal(kBadRequest,
                    "unknown parameter '" + name + "'; known here: " + joined(known, " "));
    }
    fields_.emplace_back(std::move(name), decode(field.substr(std::min(equals + 1, field.size()))));
  }
}

std::vector<std::string> Fields::all(std::string_view name) const {
  std::vector<std::string> values;
  for (const auto& [key, value] : fields_) {
    if (key == name) values.push_back(value);
  }
  return values;
}

std::optional<std::string> Fields::one(std::string_view name) const {
  const std::vector<std::string> values = all(name);
  if (values.size() > 1) throw Refusal(kBadRequest, "give '" + std::string(name) + "' only once");
  if (values.empty()) return std::nullopt;
  return values.front();
}

std::string Fields::required(std::string_view name) const {
  if (auto value = one(name)) return *value;
  throw Refusal(kBadRequest, "the parameter '" + std::string(name) + "' is missing");
}

}  // namespace topowatch::http
