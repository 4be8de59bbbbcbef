#include <algorithm>
#include <cmath>
#include <pugixml.hpp>

#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/formats/tiff/description.hpp"

namespace topowatch {
namespace {

using Node = pugi::xml_node;

// Elements may carry any namespace prefix.
std::vector<Node> children(Node parent, std::string_view wanted) {
  std::vector<Node> found;
  for (const Node node : parent.children()) {
    const std::string_view name = node.name();
    if (name.substr(name.find(':') + 1) == wanted) found.push_back(node);
  }
  return found;
}

Node child(Node parent, std::string_view name) {
  const std::vector<Node> found = children(parent, name);
  return found.empty() ? Node() : found.front();
}

std::int64_t number(Node node, const char* name, std::int64_t otherwise, std::int64_t limit) {
  const std::int64_t value = node.attribute(name).as_llong(otherwise);
  if (value < 0 || value > limit) {
    throw StackError(std::string("its OME description has an impossible ") + name + " of " +
                     std::to_string(value));
  }
  return value;
}

// A time point's is that of its earliest plane.
std::vector<double> plane_times(Node pixels, std::int64_t times) {
  const std::vector<Node> planes = children(pixels, "Plane");
  std::vector<double> seconds(std::ssize(planes) < times / 2 ? 0 : times, kNoTime);
  for (const Node plane : planes) {
    const std::uint64_t time = plane.attribute("TheT").as_ullong();
    const double unit = seconds_in(plane.attribute("DeltaTUnit").as_string("s")).value_or(kNoTime);
    if (time < seconds.size())
      seconds[time] = std::fmin(seconds[time], unit * plane.attribute("DeltaT").as_double(kNoTime));
  }
  return seconds;
}

Hyperstack axes_of(Node pixels) {
  const std::vector<Node> channels = children(pixels, "Channel");
  // SizeC counts the red, green and blue that share a page.
  const std::int64_t samples =
      channels.empty() ? 1 : number(channels.front(), "SamplesPerPixel", 1, kMaxChannels);
  Hyperstack axes{
      .channels = number(pixels, "SizeC", 1, kMaxPlanes) / std::max<std::int64_t>(samples, 1),
      .slices = number(pixels, "SizeZ", 1, kMaxPlanes),
      .times = number(pixels, "SizeT", 1, kMaxPlanes),
      .order = "CZT"};
  axes.check();
  const std::string_view order = pixels.attribute("DimensionOrder").as_string("XYCZT");
  if (!order.starts_with("XY") ||
      !std::is_permutation(order.begin() + 2, order.end(), axes.order.begin(), axes.order.end())) {
    throw StackError("its OME description has an unknown DimensionOrder");
  }
  axes.order = order.substr(2);
  for (const Node channel : channels)
    axes.channel_names.emplace_back(channel.attribute("Name").value());
  axes.set_interval(pixels.attribute("TimeIncrement").as_double(),
                    pixels.attribute("TimeIncrementUnit").as_string("s"));
  axes.seconds = plane_times(pixels, axes.times);
  return axes;
}

class OmeParser {
 public:
  OmeParser(Node root, const OpenedTiff& opened)
      : uuid_(opened.holds_description ? root.attribute("UUID").value() : ""), opened_(opened) {}

  [[nodiscard]] bool is_own(Node image) const {
    const std::vector<Node> blocks = children(child(image, "Pixels"), "TiffData");
    return std::ranges::any_of(blocks, [this](Node block) { return file_of(block).empty(); });
  }

  void add_files(Node image, std::set<std::string>& files) const {
    for (const Node block : children(child(image, "Pixels"), "TiffData"))
      files.insert(file_of(block));
    files.erase("");
  }

  [[nodiscard]] std::vector<PlaneRun> runs_of(Node pixels, const Hyperstack& axes,
                                              bool renamed) const {
    std::vector<PlaneRun> runs;
    for (const Node block : children(pixels, "TiffData")) {
      PlaneRun run{.first_plane = axes.plane({number(block, "FirstC", 0, axes.channels - 1),
                                              number(block, "FirstZ", 0, axes.slices - 1),
                                              number(block, "FirstT", 0, axes.times - 1)}),
                   .first_page = number(block, "IFD", 0, kMaxPlanes),
                   .file = file_of(block)};
      const std::int64_t unless_told = block.attribute("IFD").empty() ? axes.planes() : 1;
      run.count = number(block, "PlaneCount", unless_told, kMaxPlanes);
      if (run.count > 0) runs.push_back(run);
    }
    if (runs.empty()) runs.push_back({.count = axes.planes()});
    // A file that was renamed still carries its old name.
    const std::string only = runs.front().file;
    if (renamed &&
        std::ranges::all_of(runs, [&](const PlaneRun& run) { return run.file == only; })) {
      for (PlaneRun& run : runs) run.file.clear();
    }
    tile(runs, axes.planes());
    return runs;
  }

 private:
  [[nodiscard]] std::string file_of(Node block) const {
    const Node uuid = child(block, "UUID");
    const std::string wanted = uuid.child_value();
    if (!uuid_.empty() && uuid_ == wanted) return "";
    std::string name = last_part_of(uuid.attribute("FileName").value());
    if (name.empty() && !wanted.empty() && opened_.file_with_uuid) {
      name = opened_.file_with_uuid(wanted);
      if (name.empty() && !uuid_.empty())
        throw StackError("it needs the file with the UUID " + shown_name(wanted) + " beside it");
    }
    return name == opened_.name ? "" : name;
  }

  // Each run ends where the next begins, and must reach it.
  void tile(std::vector<PlaneRun>& runs, std::int64_t planes) const {
    std::ranges::stable_sort(
        runs, [](const PlaneRun& a, const PlaneRun& b) { return a.first_plane < b.first_plane; });
    std::int64_t covered = 0;
    for (std::size_t i = 0; i < runs.size() && runs[i].first_plane == covered; ++i) {
      PlaneRun& run = runs[i];
      const std::int64_t next = i + 1 < runs.size() ? runs[i + 1].first_plane : planes;
      run.count = std::min(run.count, next - covered);
      if (run.file.empty()) {
        run.count = std::clamp<std::int64_t>(opened_.pages - run.first_page, 0, run.count);
      }
      covered += run.count;
    }
    if (covered < planes) {
      throw StackError("it is incomplete: its OME description claims " + std::to_string(planes) +
                       " planes, but plane " + std::to_string(covered) + " is not in the file");
    }
  }

  std::string_view uuid_;
  const OpenedTiff& opened_;
};

}  // namespace

const PlaneRun& run_of(const std::vector<PlaneRun>& runs, std::int64_t plane) {
  return *std::ranges::partition_point(
      runs, [plane](const PlaneRun& run) { return run.first_plane + run.count <= plane; });
}

std::string ome_uuid_in(std::string_view text) {
  pugi::xml_document document;
  document.load_buffer(text.data(), std::min(text.size(), kMaxDescriptionBytes));
  return child(document, "OME").attribute("UUID").value();
}

std::optional<OmeDescription> parse_ome_description(std::string_view text,
                                                    const OpenedTiff& opened) {
  if (text.find("<OME") == std::string_view::npos && text.find(":OME") == std::string_view::npos) {
    return std::nullopt;
  }
  if (text.size() > kMaxDescriptionBytes) throw StackError("its description is over 256 MiB");
  pugi::xml_document document;
  const pugi::xml_parse_result parsed = document.load_buffer(text.data(), text.size());
  const Node root = child(document, "OME");
  if (root.empty()) return std::nullopt;
  if (parsed.status != pugi::status_ok) {
    throw StackError(std::string("its OME description is damaged (") + parsed.description() + ")");
  }
  const std::vector<Node> images = children(root, "Image");
  if (images.empty()) {
    const std::string file =
        last_part_of(child(root, "BinaryOnly").attribute("MetadataFile").value());
    if (file.empty()) throw StackError("its OME description holds no image");
    return OmeDescription{.metadata_file = file};
  }
  const OmeParser parser(root, opened);
  const auto own = std::ranges::find_if(images, [&](Node image) { return parser.is_own(image); });
  OmeDescription description{.series = std::ssize(images),
                             .chosen = own == images.end() ? 0 : own - images.begin()};
  std::vector<std::string> unsaid;
  if (opened.position && images.size() > 1)
    description.chosen = choose_among(description.series, "position", opened.position, unsaid);
  const Node pixels = child(images[description.chosen], "Pixels");
  description.axes = axes_of(pixels);
  description.runs = parser.runs_of(pixels, description.axes, own == images.end());
  for (const Node image : images) parser.add_files(image, description.files);
  return description;
}

}  // namespace topowatch
