// Format 2 is little-endian: "TWBL", u32 version, the fields in the order in which this reads them,
// and the digest of all that. A list or a text has a u32 count before it. A picture is its u32
// width, height and channels, and for each channel its f32 least value and step and a byte a pixel.
#include "core/detector/camera/saved_camera.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/detector/memory/bytes.hpp"
#include "core/detector/memory/saved_scene.hpp"
#include "core/embedding/feature_names.hpp"

namespace topowatch::camera {
namespace {

constexpr std::string_view kFormat2{"TWBL\2\0\0\0", 8};
constexpr int kLongestSampleSide = 1 << 14;
// By their numbers in format 2.
constexpr std::array<std::string_view, 10> kFaultNames{
    "blank",     "shifted", "covered",   "moved",  "haze",
    "defocused", "nudged",  "structure", "colour", "noise"};

struct Look {
  cv::Size size;  // of format 2's working picture
  ViewMemory::Reference reference;
  std::string lesson;
};

std::string take_text(std::string_view& bytes) {
  return std::string(take(bytes, take<std::uint32_t>(bytes)));
}

std::size_t take_index(std::string_view& bytes, std::size_t count) {
  const auto value = take<std::uint8_t>(bytes);
  expect(value < count);
  return value;
}

bool take_flag(std::string_view& bytes) { return take<std::uint8_t>(bytes) != 0; }

cv::Mat take_picture(std::string_view& bytes, std::uint32_t count) {
  const auto width = take<std::uint32_t>(bytes), height = take<std::uint32_t>(bytes);
  expect(width > 0 && height > 0 && take<std::uint32_t>(bytes) == count);
  std::vector<cv::Mat> channels(count);
  for (cv::Mat& channel : channels) {
    const auto least = take<float>(bytes), step = take<float>(bytes);
    const std::string_view levels = take(bytes, std::size_t{width} * height);
    cv::Mat(std::vector<std::uint8_t>(levels.begin(), levels.end()))
        .reshape(1, static_cast<int>(height))
        .convertTo(channel, CV_32F, step, least);
  }
  cv::Mat picture;
  cv::merge(channels, picture);
  return picture;
}

Look take_look(std::string_view& bytes, const Canvas& canvas) {
  const cv::Mat grey = take_picture(bytes, 1);
  const std::vector<cv::Mat> tints{take_picture(bytes, 1), take_picture(bytes, 1)};
  expect(tints[0].size() == tints[1].size());
  cv::Mat chroma;
  cv::merge(tints, chroma);
  take<std::array<double, 14>>(bytes);  // what the detector of that time measured of it
  const auto learnt_at = take<double>(bytes);
  take<double>(bytes);  // when it last matched
  return {grey.size(), ViewMemory::Reference{learnt_at, canvas.frame_of(grey, chroma)},
          take_text(bytes)};
}

Patch take_patch(std::string_view& bytes, cv::Size working, const Canvas& canvas) {
  const auto sides = take<std::array<std::int32_t, 4>>(bytes);
  const double x = 1.0 * canvas.size.width / working.width,
               y = 1.0 * canvas.size.height / working.height;
  const cv::Rect box =
      cv::Rect(cv::Rect2d(sides[0] * x, sides[1] * y, sides[2] * x, sides[3] * y)) &
      cv::Rect({}, canvas.size);
  expect(!box.empty());
  return {box, resized(take_picture(bytes, 1), box.size()) > 127,
          resized(take_picture(bytes, 3), box.size()), resized(take_picture(bytes, 3), box.size())};
}

Incident take_incident(std::string_view& bytes, cv::Size working, const Canvas& canvas) {
  Incident incident;
  for (auto left = take<std::uint32_t>(bytes); left > 0; --left) {
    OpenChange& record = incident.records.emplace_back();
    for (std::string* text : {&record.key, &record.zone, &record.summary}) *text = take_text(bytes);
    record.kind = static_cast<ChangeKind>(take_index(bytes, kChangeKindNames.size()));
  }
  Region& region = incident.region;
  for (double* value :
       {&region.x, &region.y, &region.width, &region.height, &region.area, &incident.since})
    *value = take<double>(bytes);
  incident.shape = static_cast<Shape>(take_index(bytes, 2));
  incident.lesson = take_text(bytes);
  incident.open = take_flag(bytes);
  incident.routine = take_flag(bytes);
  if (take_flag(bytes))
    incident.fault = fault_named(kFaultNames[take_index(bytes, kFaultNames.size())]);
  if (std::string_view look = take(bytes, take<std::uint32_t>(bytes));
      !look.empty() && incident.fault != nullptr)
    incident.picture = take_look(look, canvas).reference.frame;
  if (std::string_view patch = take(bytes, take<std::uint32_t>(bytes)); !patch.empty())
    incident.patch = take_patch(patch, working, canvas);
  return incident;
}

// The looks of one lesson show one view, in several lights. Gives the size of their pictures.
cv::Size take_views(std::string_view& bytes, Camera& camera) {
  cv::Size working = camera.canvas->size;
  std::map<std::string, ViewMemory::Past> views;
  for (auto left = take<std::uint32_t>(bytes); left > 0; --left) {
    Look look = take_look(bytes, *camera.canvas);
    working = look.size;
    views[look.lesson].references.push_back(std::move(look.reference));
  }
  for (auto& [lesson, past] : views) {
    past.lesson = lesson;
    std::ranges::stable_sort(past.references, {}, &ViewMemory::Reference::elapsed);
    camera.states.front().add_view({std::move(past), *camera.canvas});
  }
  return working;
}

void take_format_2(std::string_view bytes, Camera& camera) {
  const cv::Size sample{take<std::int32_t>(bytes), take<std::int32_t>(bytes)};
  open_canvas(camera, sample, take<Levels>(bytes));
  camera.now.elapsed = take<double>(bytes);
  const cv::Size working = take_views(bytes, camera);
  if (take_flag(bytes)) take_picture(bytes, 3);  // the background, which the references now give
  for (auto rows = take<std::uint32_t>(bytes); rows > 0; --rows) {
    take(bytes, sizeof(double) + 11 * sizeof(float));  // features that are no longer compared
    take(bytes, sizeof(float) * take<std::uint32_t>(bytes));
  }
  Ledger& ledger = camera.ledger;
  ledger.restored_run_id = take_text(bytes);
  ledger.serial = take<std::int64_t>(bytes);
  for (Nights& nights : ledger.nights)
    nights = {take<std::int64_t>(bytes), take<double>(bytes), take<double>(bytes)};
  for (auto left = take<std::uint32_t>(bytes); left > 0; --left)
    ledger.incidents.push_front(take_incident(bytes, working, *camera.canvas));
  if (std::ranges::any_of(ledger.incidents, &Incident::is_active))
    camera.states.emplace_back(camera.options);
}

// Each zone has pictures of the whole view, and any one will do.
void take_format_1(const SavedScene& scene, Camera& camera) {
  const std::vector<Zone> zones =
      camera.options.zones.empty() ? std::vector<Zone>(1) : camera.options.zones;
  const auto saved = std::ranges::find_if(scene.zones, [&](const SavedZone& one) {
    return std::ranges::any_of(zones, [&](const Zone& zone) {
      return one.settings ==
             settings_digest(camera.options, zone, feature_names(camera.options.embedding));
    });
  });
  expect(saved != scene.zones.end() && !saved->baseline.empty());
  open_canvas(camera, {scene.width, scene.height}, scene.levels);
  ViewMemory::Past past;
  for (const auto& observation : spread_evenly(saved->baseline, kHoldSamples)) {
    expect(observation->thumbnail != nullptr);
    cv::Mat1f grey;
    cv::Mat(observation->thumbnail->grey)
        .reshape(1, observation->thumbnail->height)
        .convertTo(grey, CV_32F);
    past.references.push_back({camera.now.elapsed += 1, camera.canvas->frame_of(grey, {})});
  }
  // Format 1 took a covered lens for the new normal.
  const Frame& last = past.references.back().frame;
  if (ViewMemory().compare(last, Bands(last), {}, *camera.canvas).blank) return;
  camera.states.front().add_view({std::move(past), *camera.canvas});
  camera.lacks_colour = true;
}

}  // namespace

void open_canvas(Camera& camera, cv::Size sample, Levels levels) {
  expect(std::min(sample.width, sample.height) > 0 &&
         std::max(sample.width, sample.height) <= kLongestSampleSide);
  camera.canvas.emplace(sample, levels, camera.options);
}

void restore_earlier_format(Camera& camera, std::string_view saved) {
  if (const std::optional<SavedScene> scene = decode_scene(saved)) {
    take_format_1(*scene, camera);
  } else {
    take_format_2(body_of(saved, kFormat2), camera);
  }
}

}  // namespace topowatch::camera
