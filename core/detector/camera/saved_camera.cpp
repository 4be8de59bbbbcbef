#include "core/detector/camera/saved_camera.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "core/detector/memory/bytes.hpp"

namespace topowatch::camera {
namespace {

using Cbor = nlohmann::json;

constexpr std::string_view kFormat3{"TWBL\3\0\0\0", 8};
constexpr std::size_t kMostBytes = 950'000;

Cbor bytes_of(const cv::Mat& picture) {
  const cv::Mat whole = picture.clone();
  return Cbor::binary({whole.data, whole.data + whole.total() * whole.elemSize()});
}

cv::Mat picture_from(const Cbor& bytes, cv::Size size, int channels) {
  expect(std::ssize(bytes.get_binary()) == size.area() * channels);
  const std::vector<std::uint8_t>& values = bytes.get_binary();
  return cv::Mat(values, true).reshape(channels, size.height);
}

// A byte a value, between the least and the greatest.
Cbor coarsely(const cv::Mat& values) {
  double least = 0, most = 0;
  cv::minMaxIdx(values.reshape(1), &least, &most);
  const double step = std::max(most - least, 1e-3) / 255;
  cv::Mat levels;
  values.convertTo(levels, CV_8U, 1 / step, -least / step);
  return {static_cast<float>(least), static_cast<float>(step), bytes_of(levels)};
}

cv::Mat values_from(const Cbor& saved, cv::Size size, int channels) {
  cv::Mat values;
  picture_from(saved.at(2), size, channels).convertTo(values, CV_32F, saved.at(1), saved.at(0));
  return values;
}

Cbor saved_map(const BlockMap& map) {
  return coarsely(cv::Mat(std::vector(map.begin(), map.end())));
}
BlockMap map_from(const Cbor& saved) {
  return Eigen::Map<const BlockMap>(values_from(saved, {1, kBlocks}, 1).ptr<float>());
}

Cbor saved_frame(const Frame& frame) {
  return {{"tones", bytes_of(frame.tones)}, {"chroma", bytes_of(frame.chroma)}};
}

Frame frame_from(const Cbor& saved, const Canvas& canvas) {
  return {picture_from(saved.at("tones"), canvas.size, 1),
          picture_from(saved.at("chroma"), canvas.size / kChromaSide, 2)};
}

// `share` of them, but never so few that they lose their use.
Cbor saved_records(std::deque<PastMeasures> records, double share) {
  thin(records, std::max<std::size_t>(3, std::lround(share * records.size())), 0,
       [](const PastMeasures& one) { return one.elapsed; });
  Cbor saved = Cbor::array();
  for (const PastMeasures& record : records) {
    Cbor measures;
    const auto& [least, step, levels] = record.measures;
    for (int i = 0; i < kMeasures; ++i)
      measures.push_back(
          {least[i], step[i], Cbor::binary({levels.col(i).begin(), levels.col(i).end()})});
    saved.push_back({{"elapsed", record.elapsed},
                     {"light", std::vector(record.light.begin(), record.light.end())},
                     {"measures", measures}});
  }
  return saved;
}

std::deque<PastMeasures> records_from(const Cbor& saved) {
  std::deque<PastMeasures> records;
  for (const Cbor& one : saved) {
    PastMeasures& record = records.emplace_back(PastMeasures{one.at("elapsed")});
    for (int i = 0; i < record.light.size(); ++i) record.light[i] = one.at("light").at(i);
    Measures values;
    for (int i = 0; i < kMeasures; ++i) values.col(i) = map_from(one.at("measures").at(i));
    record.measures = CoarseMeasures(values);
  }
  return records;
}

Cbor saved_view(const ViewMemory::Past& past, double share) {
  std::vector<ViewMemory::Reference> references = past.references;
  thin_references(references, std::max<std::size_t>(2, std::lround(share * references.size())));
  Cbor saved{{"lesson", past.lesson},
             {"records", saved_records(past.records, share)},
             {"hours", saved_records(past.days.hours, share)},
             {"days", saved_records(past.days.bests, share)}};
  for (const ViewMemory::Reference& one : references)
    saved["references"].push_back({{"elapsed", one.elapsed}, {"frame", saved_frame(one.frame)}});
  return saved;
}

ViewMemory view_from(const Cbor& saved, const Canvas& canvas) {
  ViewMemory::Past past{
      .records = records_from(saved.at("records")),
      .days = Days{records_from(saved.at("hours")), records_from(saved.at("days"))},
      .lesson = saved.at("lesson")};
  for (const Cbor& one : saved.at("references"))
    past.references.push_back({one.at("elapsed"), frame_from(one.at("frame"), canvas)});
  expect(!past.references.empty());
  return {std::move(past), canvas};
}

Cbor saved_patch(const Patch& patch) {
  const cv::Rect& box = patch.box;
  return {{"box", {box.x, box.y, box.width, box.height}},
          {"mask", bytes_of(patch.mask)},
          {"before", coarsely(patch.before)},
          {"after", coarsely(patch.after)}};
}

Patch patch_from(const Cbor& saved, const Canvas& canvas) {
  const std::array<int, 4> sides = saved.at("box");
  const cv::Rect box(sides[0], sides[1], sides[2], sides[3]);
  expect(!box.empty() && (box & cv::Rect({}, canvas.size)) == box);
  return {box, picture_from(saved.at("mask"), box.size(), 1),
          values_from(saved.at("before"), box.size(), 3),
          values_from(saved.at("after"), box.size(), 3)};
}

ChangeKind kind_from(const Cbor& name) {
  const auto* found = std::ranges::find(kChangeKindNames, name.get<std::string>());
  expect(found != kChangeKindNames.end());
  return static_cast<ChangeKind>(found - kChangeKindNames.begin());
}

// Without its pictures, a change can still be accepted, but teaches nothing.
Cbor saved_incident(const Incident& one, bool with_pictures) {
  const Region& region = one.region;
  Cbor saved{{"records", Cbor::array()},
             {"region", {region.x, region.y, region.width, region.height, region.area}},
             {"drift", one.shape == Shape::drift},
             {"since", one.since},
             {"state", one.state},
             {"slow", one.slow},
             {"nightly", one.nightly},
             {"open", one.open},
             {"routine", one.routine},
             {"lesson", one.lesson}};
  for (const OpenChange& record : one.records)
    saved["records"].push_back({record.key, name_of(record.kind), record.zone, record.summary});
  if (one.fault != nullptr) saved["fault"] = one.fault->name;
  if (one.pause) saved["pause"] = {one.pause->due, one.pause->ending.summary};
  if (with_pictures && one.patch) saved["patch"] = saved_patch(*one.patch);
  if (with_pictures && !one.picture.tones.empty()) saved["picture"] = saved_frame(one.picture);
  return saved;
}

Incident incident_from(const Cbor& saved, const Camera& camera) {
  const std::array<double, 5> region = saved.at("region");
  Incident one{.region = {region[0], region[1], region[2], region[3], region[4]},
               .shape = saved.at("drift") ? Shape::drift : Shape::step,
               .since = saved.at("since"),
               .state = saved.at("state"),
               .slow = saved.at("slow"),
               .nightly = saved.at("nightly"),
               .open = saved.at("open"),
               .routine = saved.at("routine"),
               .lesson = saved.at("lesson")};
  for (const Cbor& record : saved.at("records"))
    one.records.push_back({record.at(0), kind_from(record.at(1)), record.at(2), record.at(3)});
  if (saved.contains("fault")) one.fault = fault_named(saved["fault"].get<std::string>());
  if (saved.contains("pause")) {
    one.pause = {change_at({}), saved["pause"].at(0)};
    one.pause->ending.summary = saved["pause"].at(1);
  }
  if (saved.contains("patch")) one.patch = patch_from(saved["patch"], *camera.canvas);
  if (saved.contains("picture")) one.picture = frame_from(saved["picture"], *camera.canvas);
  expect(one.fault != nullptr || (!one.pause && one.picture.tones.empty()));
  expect(!one.is_active() || one.state + 1 < camera.states.size());
  return one;
}

// `share` is of the memories, whose oldest and most varied pictures stay.
Cbor saved_camera(const Camera& camera, double share) {
  const Canvas& canvas = *camera.canvas;
  const Ledger& ledger = camera.ledger;
  Cbor saved{{"sample", {canvas.sample.width, canvas.sample.height}},
             {"levels", {canvas.levels.black, canvas.levels.white}},
             {"elapsed", camera.now.elapsed},
             {"step", camera.now.step},
             {"lacks_colour", camera.lacks_colour},
             {"habit", saved_map(camera.habit)},
             {"lineage", ledger.run_id},
             {"serial", ledger.serial},
             {"bouts", Cbor::array()},
             {"incidents", Cbor::array()}};
  for (const Nights& nights : ledger.nights)
    saved["nights"].push_back({nights.count, nights.longest, nights.latest});
  for (const auto& [kind, times] : ledger.onsets) saved["bouts"].push_back({name_of(kind), times});
  for (const Incident& one : ledger.incidents)
    saved["incidents"].push_back(saved_incident(one, share > (one.open ? 0.02 : 0.2)));
  for (const ViewWatch& state : camera.states) {
    Cbor& views = saved["states"].emplace_back(Cbor::array());
    for (const ViewMemory& view : state.views()) {
      if (view.learnt()) views.push_back(saved_view(view.past(), share));
    }
  }
  return saved;
}

void restore_from(const Cbor& saved, Camera& camera) {
  open_canvas(camera, {saved.at("sample").at(0), saved.at("sample").at(1)},
              {saved.at("levels").at(0), saved.at("levels").at(1)});
  camera.now = {.elapsed = saved.at("elapsed"), .step = saved.at("step")};
  camera.lacks_colour = saved.at("lacks_colour");
  camera.habit = map_from(saved.at("habit"));
  camera.states.clear();
  for (const Cbor& views : saved.at("states")) {
    ViewWatch& state = camera.states.emplace_back(camera.options);
    for (const Cbor& view : views) state.add_view(view_from(view, *camera.canvas));
  }
  expect(!camera.states.empty());
  Ledger& ledger = camera.ledger;
  ledger.restored_run_id = saved.at("lineage");
  ledger.serial = saved.at("serial");
  for (std::size_t shape = 0; shape < ledger.nights.size(); ++shape) {
    const Cbor& nights = saved.at("nights").at(shape);
    ledger.nights[shape] = {nights.at(0), nights.at(1), nights.at(2)};
  }
  for (const Cbor& onsets : saved.at("bouts"))
    onsets.at(1).get_to(ledger.onsets[kind_from(onsets.at(0))]);
  for (const Cbor& one : saved.at("incidents"))
    ledger.incidents.push_back(incident_from(one, camera));
}

}  // namespace

std::string save_camera(const Camera& camera) {
  std::string bytes;
  for (double share = 1; bytes.empty() || (bytes.size() > kMostBytes && share > 0.01);
       share *= 0.7) {
    bytes = kFormat3;
    Cbor::to_cbor(saved_camera(camera, share), bytes);
  }
  put(bytes, digest_of(bytes));
  return bytes;
}

bool restore_camera(Camera& camera, std::string_view saved) {
  try {
    if (saved.starts_with(kFormat3)) {
      restore_from(Cbor::from_cbor(body_of(saved, kFormat3)), camera);
    } else {
      restore_earlier_format(camera, saved);
    }
    return true;
  } catch (const std::out_of_range&) {
    return false;
  } catch (const Cbor::exception&) {
    return false;
  }
}

}  // namespace topowatch::camera
