#include "config/sources/source_settings.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/text.hpp"
#include "config/connections/connection_settings.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/embedding/frame_embedder.hpp"
#include "core/embedding/smoother.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "pipeline/prior/prior_file.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostCorners = 1000;
constexpr std::size_t kMostPolygons = 100;

std::vector<Setting> list_of_at_most(const Setting& setting, std::size_t most) {
  std::vector<Setting> items = setting.list();
  if (items.size() > most) setting.fail("takes at most " + std::to_string(most) + " items");
  return items;
}

Point read_corner(const Setting& setting) {
  const std::vector<Setting> pair = setting.list();
  if (pair.size() != 2) setting.fail("must be a corner, [x, y]");
  const Point point{pair[0].number(-1e6, 1e6), pair[1].number(-1e6, 1e6)};
  if (std::min(point.x, point.y) < 0 || std::max(point.x, point.y) > 1) {
    setting.fail("x and y must be from 0 to 1: divide pixels by the frame's width and height");
  }
  return point;
}

bool on_one_line(const Polygon& polygon) {
  const Point first = polygon.front();
  return std::ranges::adjacent_find(polygon, [&](Point a, Point b) {
           return std::abs((a.x - first.x) * (b.y - first.y) - (a.y - first.y) * (b.x - first.x)) >
                  1e-12;
         }) == polygon.end();
}

Polygon read_polygon(const Setting& setting) {
  Polygon polygon;
  for (const Setting& corner : list_of_at_most(setting, kMostCorners)) {
    polygon.push_back(read_corner(corner));
  }
  if (polygon.size() == 2) {
    const Point a = polygon[0];
    const Point b = polygon[1];
    polygon = {a, {b.x, a.y}, b, {a.x, b.y}};
  }
  if (polygon.empty() || on_one_line(polygon)) {
    setting.fail("encloses nothing; give a polygon's corners, or two opposite ones of a rectangle");
  }
  return polygon;
}

// One polygon may stand without the list around it.
std::vector<Polygon> read_polygons(const Setting& setting) {
  const std::vector<Setting> items = setting.list();
  const std::vector<Setting> inner = items.empty() ? items : items.front().list();
  if (!inner.empty() && !inner.front().is_list()) return {read_polygon(setting)};
  std::vector<Polygon> polygons;
  for (const Setting& item : list_of_at_most(setting, kMostPolygons)) {
    polygons.push_back(read_polygon(item));
  }
  return polygons;
}

std::vector<Zone> read_zones(const Setting& setting) {
  std::vector<Zone> zones;
  for (const Setting& item : list_of_at_most(setting, kMostPolygons)) {
    const Section section = item.section({"name", "polygon"});
    Zone zone{read_name(section.require("name")), read_polygon(section.require("polygon"))};
    if (std::ranges::count(zones, zone.name, &Zone::name) > 0) {
      section.require("name").fail("duplicate zone name '" + zone.name + "'; rename one of them");
    }
    zones.push_back(std::move(zone));
  }
  return zones;
}

using Value = SourceSetting::Value;

const std::vector<std::string_view> kProfiles{"camera", "lab"};
const std::vector<std::string_view> kTransports{"auto",          "tcp",  "udp",
                                                "udp_multicast", "http", "https"};

template <class Option, class Read>
Value read_into(Option& option, Read read, std::string_view type = "TEXT") {
  return {[&option, read](const Setting& given) { option = std::invoke(read, given); }, type};
}

// `zero` is a word that stands for 0, such as "never".
template <class Option, class Number>
Value ranged(Option& option, Number (Setting::*read)(Number, Number) const, std::string_view type,
             std::pair<Number, Number> range, std::string_view zero) {
  return {
      [=, &option](const Setting& given) {
        try {
          option =
              !zero.empty() && given.text() == zero ? 0 : (given.*read)(range.first, range.second);
        } catch (const ConfigError& error) {
          if (zero.empty()) throw;
          throw ConfigError(std::string(error.what()) + "; or write '" + std::string(zero) + "'");
        }
      },
      type, range};
}

template <class Option>
Value as_number(Option& option, OptionRange range, std::string_view zero = {}) {
  return ranged(option, &Setting::number, "FLOAT", {range.least, range.most}, zero);
}

template <class Option>
Value as_time(Option& option, OptionRange range, std::string_view zero = {}) {
  return ranged(option, &Setting::seconds, "TIME", {range.least, range.most}, zero);
}

template <class Option>
Value as_integer(Option& option, std::int64_t least, std::int64_t most,
                 std::string_view zero = {}) {
  return ranged(option, &Setting::integer, "INT", {least, most}, zero);
}

Value as_channel(SourceOptions& source) {
  return {[&source](const Setting& given) {
    const bool number = given.text().find_first_not_of("+-0123456789") == std::string::npos;
    source.channel = number ? std::optional<int>(given.integer(0, 65535)) : std::nullopt;
    source.channel_name = number ? "" : given.text();
  }};
}

Value as_flag(bool& option) { return read_into(option, &Setting::flag, ""); }

// `take` gets the index of the name that is given.
template <class Names, class Take>
Value as_choice(const Names& names, Take take) {
  const std::vector<std::string_view> choices(names.begin(), names.end());
  return {.read = [=](const Setting& given) { take(given.choice(choices)); }, .choices = choices};
}

template <class Enum, class Names>
Value as_enum(Enum& option, const Names& names) {
  return as_choice(names, [&option](std::size_t index) { option = static_cast<Enum>(index); });
}

// A user name may come from wherever a secret may, without being one.
std::string read_username(const Setting& given) { return given.is_blank() ? "" : given.url(); }
std::string read_password(const Setting& given) { return given.is_blank() ? "" : given.secret(); }

std::string read_proxy(const Setting& given) {
  std::string url = given.is_blank() ? "" : given.url();
  if (!url.empty() && !url.starts_with("http://")) given.fail("must be written http://HOST:PORT");
  return url;
}

std::vector<ChangeKind> read_muted_kinds(const Setting& given) {
  std::vector<ChangeKind> kinds;
  for (const Setting& kind : given.list()) {
    as_enum(kinds.emplace_back(), kChangeKindNames).read(kind);
  }
  return kinds;
}

std::vector<double> read_sigmas(const Setting& given) {
  EmbeddingOptions probe{.sigmas = {}};
  for (const Setting& item : given.list()) probe.sigmas.push_back(item.number(0, kMaxSigma));
  const FrameEmbedder checked(probe);
  return probe.sigmas;
}

}  // namespace

std::string read_name(const Setting& setting) {
  std::string name = setting.text();
  if (!is_name(name)) {
    setting.fail("must be one line of at most " + std::to_string(kLongestSourceName) +
                 " bytes, without control characters");
  }
  return name;
}

ReferencePicture read_reference(const Setting& given) {
  if (given.is_blank()) return {};
  const std::filesystem::path file = given.path();
  ReferencePicture reference;
  given.blame([&] {
    const std::unique_ptr<FrameSource> source = open_source({.url = file});
    if (!source->advance())
      throw InputError(file.string() + " holds no picture; name a JPEG or PNG");
    reference.picture = std::make_shared<const Picture>(source->preview(kPreviewSide));
  });
  return reference;
}

std::vector<SourceSetting> source_settings(MonitorOptions& options) {
  SourceOptions& source = options.source;
  DetectorOptions& detector = options.detector;
  const auto transport = [&source](std::size_t i) { source.rtsp_transport = kTransports[i]; };
  const auto preset = [&detector](std::size_t i) { detector = detector_preset(Profile(i)); };
  const auto prior = [&detector](const Setting& given) {
    return load_prior(given.path(), feature_names(detector.embedding));
  };
  Value rate = as_number(detector.frames_per_second, {0.001, 1000}, "all");
  rate.read = [&options, read = rate.read](const Setting& given) {
    read(given);
    options.key_frames = false;
  };
  return {
      {"username", read_into(source.username, read_username)},
      {"password", read_into(source.password, read_password)},
      {"rtsp_transport", as_choice(kTransports, transport)},
      {"tls", read_into(source.tls, read_tls_value)},
      {"proxy", read_into(source.proxy, read_proxy)},
      {"timeout", as_time(source.timeout_seconds, {0.1, 86400})},
      {"every", as_time(source.every, {0.05, 86400})},
      {"frozen_after", as_time(options.frozen_seconds, {0, 604800}, "never")},
      {"economy", as_flag(source.economy), "Decode less, at some cost in precision"},
      {"channel", as_channel(source), "Channel of a hyperstack: its name, or its number from 0"},
      {"dataset", read_into(source.dataset, &Setting::text),
       "The dataset of an HDF5 file, or the extension or column of a FITS file"},
      {"axes", read_into(source.axes, &Setting::text),
       "What the axes of a stack are, slowest first, such as TZYX"},
      {"position", as_integer(source.position, 0, 65535),
       "The stage position or series to read, from 0"},
      {"watch", as_flag(source.watch)},
      {"fps", as_number(source.frames_per_second, {1e-6, 1e6}),
       "Frames a second, for inputs that carry no time"},
      {"profile", as_choice(kProfiles, preset),
       "camera (the default) for scenes; lab for noisy instruments and simulated:"},
      {"hold", as_time(detector.hold_seconds, kHoldRange),
       "How long any change must last, such as 10s"},
      {"sensitivity", as_number(detector.sensitivity, kSensitivityRange),
       "Above 1 finds fainter changes, and more false ones"},
      {"min_area", as_number(detector.min_area, kMinAreaRange),
       "camera: the smallest change, as a share of the frame", Profile::camera},
      {"accept_after", as_time(detector.accept_after_seconds, kAcceptAfterRange, "never"),
       "camera: how long an object stays before it counts as normal, or never", Profile::camera},
      {"false_alarm_frames", as_number(detector.false_alarm_frames, kFalseAlarmFramesRange),
       "lab: mean frames between false alerts", Profile::lab},
      {"reference", read_into(detector.reference, read_reference, "PICTURE"),
       "camera: the view as it should be, to be held to from the first frame", Profile::camera},
      {"ignore", read_into(detector.ignore, read_polygons)},
      {"zones", read_into(detector.zones, read_zones)},
      {"mute", read_into(detector.mute, read_muted_kinds)},
      {"embedding", as_enum(detector.embedding.kind, kEmbeddingNames)},
      {"sigma", read_into(detector.embedding.sigmas, read_sigmas)},
      {"backend", as_enum(detector.embedding.backend, kBackendNames)},
      {"polynomial", as_flag(detector.embedding.polynomial)},
      {"prior", read_into(detector.beta_prior, prior)},
      {"prior_variance", as_number(detector.beta_prior.variance, {1e-6, 1e6})},
      {"seed", as_integer(detector.seed, 0, std::numeric_limits<std::int64_t>::max())},
      {"analysis_fps", rate, "Judge this many frames a second, or all, and not key frames alone"},
      {"analysis_size", as_integer(detector.longest_side, 16, 16384, "full")}};
}

MonitorOptions read_source_settings(std::string url, const SettingLookup& own,
                                    const SettingLookup& defaults) {
  MonitorOptions options{.source = {.url = std::move(url)}};
  if (is_simulated(options.source.url)) options.detector = detector_preset(Profile::lab);
  for (const SourceSetting& setting : source_settings(options)) {
    std::optional<Setting> given = own(setting.key);
    if (given && setting.profile && setting.profile != options.detector.profile) {
      given->fail("applies only with 'profile: " +
                  std::string(kProfiles[static_cast<std::size_t>(*setting.profile)]) +
                  "'; remove it, or change the profile");
    }
    if (!given && defaults) given = defaults(setting.key);
    if (given) given->blame([&] { setting.value.read(*given); });
  }
  validate(options.detector);
  return options;
}

}  // namespace topowatch
