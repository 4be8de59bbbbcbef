// Micro-Manager stores planes as they arrive, and says in JSON where each belongs.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>
#include <nlohmann/json.hpp>

#include "pipeline/formats/tiff/description.hpp"

namespace topowatch {
namespace {

using Json = nlohmann::json;

constexpr std::uint64_t kMostJsonBytes = 1 << 20;

Json json_at(BinaryFile& file, std::uint64_t offset, std::uint64_t length) {
  constexpr int kDeepest = 3;
  const std::string text = file.text(offset, std::min(length, kMostJsonBytes));
  const auto shallow = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    return depth < kDeepest;
  };
  const Json parsed =
      Json::parse(text.substr(0, text.find('\0')), shallow, /*allow_exceptions=*/false);
  return parsed.is_object() ? parsed : Json::object();
}

// Version 1.4 writes numbers as text.
double number_at(const Json& object, const char* key) {
  const Json value = object.value(key, Json());
  if (value.is_string()) return std::strtod(value.get_ref<const std::string&>().c_str(), nullptr);
  return value.is_number() ? value.get<double>() : kNoTime;
}

std::int64_t index_of(double number) {
  return std::abs(number) < 1e15 ? static_cast<std::int64_t>(number) : 0;
}

// NDTiff's axes are free: each has a name, and numbers or names for values.
class NamedAxes {
 public:
  PlaneLabel label(const Json& coordinates) {
    PlaneLabel label;
    std::string place;
    for (const auto& item : coordinates.items()) {
      const Json& value = item.value();
      const auto in_order = [&](std::map<std::string, std::int64_t>& known) {
        return value.is_string() ? rank_in(known, value.get<std::string>())
                                 : index_of(value.is_number() ? value.get<double>() : 0);
      };
      if (item.key() == "time") {
        label.time = in_order(times_);
      } else if (item.key() == "z") {
        label.slice = in_order(slices_);
      } else if (item.key() == "channel") {
        label.channel = in_order(channels_);
      } else {
        place += item.key() + value.dump();
      }
    }
    label.position = rank_in(places_, place);
    return label;
  }

  [[nodiscard]] std::vector<std::string> channel_names() const {
    std::vector<std::string> names(channels_.size());
    for (const auto& [name, rank] : channels_) names[rank] = name;
    return names;
  }

 private:
  static std::int64_t rank_in(std::map<std::string, std::int64_t>& known, const std::string& name) {
    return known.emplace(name, std::ssize(known)).first->second;
  }

  std::map<std::string, std::int64_t> times_, slices_, channels_, places_;
};

std::vector<PlaneLabel> labels_in_pages(TiffFile& file, NamedAxes& named) {
  constexpr std::uint16_t kMetadataTag = 51123;
  std::vector<PlaneLabel> labels;
  for (std::int64_t page = 0; page < file.pages(); ++page) {
    const auto tag = file.raw_tag(kMetadataTag, page);
    const Json facts = tag ? json_at(file.bytes(), tag->offset, tag->count) : Json::object();
    const Json coordinates = facts.value("Axes", Json());
    const auto index = [&](const char* key) { return index_of(number_at(facts, key)); };
    if (!coordinates.is_object() && !facts.contains("FrameIndex") && !facts.contains("Frame"))
      return {};
    labels.push_back(
        coordinates.is_object()
            ? named.label(coordinates)
            : PlaneLabel{.channel = index("ChannelIndex"),
                         .slice = index("SliceIndex"),
                         .time = index(facts.contains("FrameIndex") ? "FrameIndex" : "Frame"),
                         .position = index("PositionIndex")});
    labels.back().seconds = number_at(facts, "ElapsedTime-ms") / 1000;
  }
  return labels;
}

// An entry a page: its channel, slice, frame and position, and where it is.
std::vector<PlaneLabel> labels_in_index_map(TiffFile& file) {
  constexpr std::uint64_t kPointerMark = 54773648, kMapMark = 3453623;
  const auto word = [&](std::uint64_t offset) {
    return static_cast<std::int64_t>(integer_in(file.bytes().text(offset, 4), file.byte_order()));
  };
  const std::int64_t map = word(12);
  if (word(8) != kPointerMark || word(map) != kMapMark || word(map + 4) < file.pages()) return {};
  std::vector<PlaneLabel> labels;
  for (std::int64_t at = map + 8; std::ssize(labels) < file.pages(); at += 20) {
    labels.push_back({.channel = word(at),
                      .slice = word(at + 4),
                      .time = word(at + 8),
                      .position = word(at + 12)});
  }
  return labels;
}

}  // namespace

std::optional<InstrumentPages> read_micromanager(TiffFile& file) {
  NamedAxes named;
  Hyperstack axes{.labels = labels_in_pages(file, named)};
  if (axes.labels.empty()) axes.labels = labels_in_index_map(file);
  if (axes.labels.empty()) return std::nullopt;
  axes.channel_names = named.channel_names();
  // A file of one plane takes its place in a folder by its time.
  const bool dated = file.pages() == 1 && std::isfinite(axes.labels[0].seconds);
  const auto start = dated ? std::optional(axes.labels[0].seconds) : std::nullopt;
  return InstrumentPages{.format = "micromanager-tiff", .axes = std::move(axes), .start = start};
}

// An entry a page: its axes and its file's name, each after its length, and then eight numbers, of
// which the sixth and seventh place its metadata.
std::optional<InstrumentPages> read_ndtiff(TiffFile& file, const std::filesystem::path& path) {
  const std::filesystem::path index_path = path.parent_path() / "NDTiff.index";
  if (std::error_code absent; !std::filesystem::is_regular_file(index_path, absent))
    return std::nullopt;
  BinaryFile index(index_path);
  InstrumentPages set{.format = "ndtiff"};
  NamedAxes named;
  std::map<std::string, std::int64_t> pages;
  // The index is made long beforehand, so one that was not closed ends in zeros.
  for (std::uint64_t at = 0, length = 0; (length = integer_in(index.text(at, 4))) > 0;) {
    const std::uint64_t name_at = at + 8 + length,
                        numbers = name_at + integer_in(index.text(name_at - 4, 4));
    if (numbers + 32 > index.size()) throw StackError("the NDTiff.index beside it is truncated");
    PlaneLabel label = named.label(json_at(index, at + 4, length));
    const std::string name = last_part_of(index.text(name_at, numbers - name_at));
    const bool own = name == path.filename();
    if (own) {
      const Json facts =
          json_at(file.bytes(), index.integer(numbers + 20, 4), index.integer(numbers + 24, 4));
      label.seconds = number_at(facts, "ElapsedTime-ms") / 1000;
    }
    set.runs.push_back({.first_plane = std::ssize(set.runs),
                        .count = 1,
                        .first_page = pages[name]++,
                        .file = own ? "" : name});
    set.axes.labels.push_back(label);
    at = numbers + 32;
  }
  if (!pages.contains(path.filename())) return std::nullopt;
  if (pages[path.filename()] > file.pages())
    throw StackError("it is truncated: NDTiff.index lists more pages than it has");
  set.axes.channel_names = named.channel_names();
  return set;
}

}  // namespace topowatch
