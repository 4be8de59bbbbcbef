#include "daemon/store/alerts/alert.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/file.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"

namespace topowatch {
namespace {

constexpr std::array<std::pair<std::string_view, std::string Alert::*>, 11> kTextFields{
    {{"id", &Alert::id},
     {"type", &Alert::type},
     {"source", &Alert::source},
     {"kind", &Alert::kind},
     {"zone", &Alert::zone},
     {"summary", &Alert::summary},
     {"link", &Alert::link},
     {"ends", &Alert::ends},
     {"closed", &Alert::closed},
     {"shape", &Alert::shape},
     {"clip", &Alert::clip}}};
constexpr std::array<std::pair<std::string_view, bool Alert::*>, 4> kFlagFields{
    {{"opens", &Alert::opens},
     {"routine", &Alert::routine},
     {"unconfirmed", &Alert::unconfirmed},
     {"flapping", &Alert::flapping}}};
constexpr std::array<std::pair<std::string_view, double Region::*>, 5> kRegionFields{
    {{"x", &Region::x},
     {"y", &Region::y},
     {"width", &Region::width},
     {"height", &Region::height},
     {"area", &Region::area}}};

// Takes the fields as the parser meets them. Most of a line is its posterior, and to build that
// only to drop it would make a long log several times slower to search.
class FieldReader {
 public:
  explicit FieldReader(Alert& alert) : alert_(alert) {}

  bool start_object(std::size_t /*size*/) { return ++depth_ > 0; }
  bool end_object() { return --depth_ >= 0; }
  bool start_array(std::size_t /*size*/) { return ++depth_ > 0; }
  bool end_array() { return --depth_ >= 0; }

  bool key(const std::string& name) {
    (depth_ == 1 ? field_ : member_) = name;
    return true;
  }

  bool string(const std::string& text) {
    if (depth_ == 2 && field_ == "pictures") alert_.pictures[member_] = text;
    if (depth_ != 1) return true;
    for (const auto& [name, field] : kTextFields) {
      if (field_ == name) alert_.*field = text;
    }
    if (field_ == "time") alert_.time = parse_timestamp(text).value_or(WallTime{});
    if (field_ == "changed_at") alert_.changed_at = parse_timestamp(text);
    if (field_ == "changed_after") alert_.changed_after = parse_timestamp(text);
    return true;
  }

  bool number_unsigned(std::uint64_t number) {
    if (depth_ != 1) return true;
    if (field_ == "claim") alert_.claim = number;
    if (field_ == "frame") alert_.frame = static_cast<std::int64_t>(number);
    if (field_ == "detected_frame") alert_.detected_frame = static_cast<std::int64_t>(number);
    return true;
  }

  bool number_float(double number, const std::string& /*text*/) {
    constexpr double kLongestStill = 1e9;
    if (depth_ == 1 && field_ == "still_seconds")
      alert_.still_seconds = std::clamp(number, 0.0, kLongestStill);
    if (depth_ != 2 || field_ != "region") return true;
    for (const auto& [name, field] : kRegionFields) {
      if (member_ == name) alert_.region.*field = number;
    }
    return true;
  }

  bool boolean(bool value) {
    for (const auto& [name, field] : kFlagFields) {
      if (depth_ == 1 && field_ == name) alert_.*field = value;
    }
    return true;
  }

  static bool null() { return true; }
  static bool number_integer(std::int64_t /*negative*/) { return true; }
  static bool binary(const nlohmann::json::binary_t& /*bytes*/) { return true; }
  static bool parse_error(std::size_t, const std::string&, const std::exception&) { return false; }

 private:
  Alert& alert_;
  int depth_ = 0;
  std::string field_, member_;
};

bool allows(const std::vector<std::string>& wanted, const std::string& value) {
  return wanted.empty() || std::ranges::count(wanted, value) > 0;
}

}  // namespace

bool Alert::is_deliverable() const { return is_plain_name(id) && !type.empty() && !source.empty(); }

std::optional<Alert> read_alert(std::string line) {
  // The parser takes a NUL for the end of the text.
  if (!line.starts_with('{') || line.find('\0') != std::string::npos) return std::nullopt;
  Alert alert{.line = std::move(line)};
  FieldReader reader(alert);
  if (!nlohmann::json::sax_parse(alert.line, &reader)) return std::nullopt;
  return alert;
}

std::optional<Alert> parse_alert(std::string line) {
  std::optional<Alert> alert = read_alert(std::move(line));
  return alert && alert->is_deliverable() ? std::move(alert) : std::nullopt;
}

bool AlertFilter::passes(const Alert& alert) const {
  const bool of_a_wanted_sort =
      allows(types, alert.type) && (!routine || alert.routine == *routine) &&
      (allows(kinds, alert.kind) || (alert.kind.empty() && !kinds_stop_other_types));
  return allows(sources, alert.source) && (of_a_wanted_sort || (ends_pass && alert.is_end())) &&
         (!since || alert.time >= *since) && (!until || alert.time < *until);
}

bool AlertFilter::passes_source(const std::string& name) const { return allows(sources, name); }

bool AlertFilter::narrow_sources(std::vector<std::string> names) {
  std::erase_if(names, [&](const std::string& name) { return !passes_source(name); });
  sources = std::move(names);
  return !sources.empty();
}

std::string topic_level(const std::string& name) {
  return is_plain_name(name) ? name : safe_file_name(name);
}

}  // namespace topowatch
