#include <map>
#include <set>

#include "base/text.hpp"
#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/formats/tiff/description.hpp"
#include "pipeline/formats/tiff/tiff_file.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

// Does something with another file of an OME set, and names it in what goes wrong.
template <class Action>
auto with_companion(const std::string& name, const Action& action) {
  try {
    return action();
  } catch (const StackError& error) {
    throw StackError("it needs " + shown_name(name) + " beside it, but " + error.what());
  }
}

class TiffStack : public Stack {
 public:
  explicit TiffStack(const SourceOptions& options)
      : folder_(std::filesystem::path(options.url).parent_path()),
        file_(options.url, options.watch) {
    const PageLayout page(file_);
    info_ = {.format = "tiff", .axes = {.times = file_.pages(), .declared = false}};
    adopt_pixels(page);
    const OpenedTiff opened{
        .name = std::filesystem::path(options.url).filename(),
        .pages = file_.every_page(),
        .position = options.position,
        .file_with_uuid = [this](const std::string& uuid) { return file_with(uuid); }};
    const auto imagej = parse_imagej_description(file_.description());
    if (auto ome = imagej ? std::nullopt : parse_ome_description(file_.description(), opened)) {
      adopt_ome(std::move(*ome), opened);
      return;
    }
    auto instrument = read_ndtiff(file_, options.url);
    for (const auto reader : {read_micromanager, read_scanimage, read_metamorph, read_lsm}) {
      // ImageJ keeps a description of the original when it saves pages that it has rearranged.
      if (!instrument && (!imagej || reader == read_micromanager)) instrument = reader(file_);
    }
    if (instrument) {
      adopt_instrument(std::move(*instrument));
    } else if (imagej) {
      adopt_imagej(*imagej, page);
    } else if (const auto shape = parse_shape_description(file_.description(), file_.pages())) {
      info_.axes = *shape;
    }
    if (options.watch) keep_written_frames(page);
    if (info_.axes.planes() > file_.pages()) expect_following_planes(page);
    if (file_.pages_of_other_sizes() > 0) {
      info_.notes.push_back("left out " + std::to_string(file_.pages_of_other_sizes()) +
                            " pages of another size than the first");
    }
  }

  void read(std::int64_t plane, std::optional<int> sample, Image& image) override {
    PageRequest request{.sample = sample, .keep_indices = info_.format != "tiff"};
    if (one_directory_) request.following_plane = plane;
    const PlaneRun run = runs_.empty() ? PlaneRun{} : run_of(runs_, plane);
    const auto decode = [&](TiffFile& file) {
      file.go_to(one_directory_ ? 0 : run.first_page + plane - run.first_plane);
      decode_page(file, request, buffer_, image);
    };
    if (run.file.empty()) return decode(file_);
    with_companion(run.file, [&] { decode(companion(run.file)); });
  }

 private:
  // Kept open, since a frame may take a slice from each and opening one indexes all its pages.
  TiffFile& companion(const std::string& name) {
    constexpr std::size_t kMostOpen = 64;
    if (companions_.size() == kMostOpen && !companions_.contains(name)) {
      companions_.erase(std::prev(companions_.end()));
    }
    const auto [file, fresh] = companions_.try_emplace(name, folder_ / name);
    if (fresh && info_.format == "ome-tiff") file->second.count_every_page();
    return file->second;
  }

  std::string file_with(const std::string& uuid) {
    if (names_by_uuid_.empty()) {
      std::error_code error;
      for (std::filesystem::directory_iterator entry(folder_ / ".", error);
           !error && entry != std::filesystem::end(entry); entry.increment(error)) {
        if (!lower_case(entry->path().extension().string()).starts_with(".t")) continue;
        try {
          names_by_uuid_[ome_uuid_in(TiffFile(entry->path()).description())] =
              entry->path().filename();
        } catch (const StackError&) {
          continue;  // it is not one of the set
        }
      }
    }
    return names_by_uuid_[uuid];
  }

  void adopt_pixels(const PageLayout& page) {
    info_.bits = page.type.bits;
    info_.samples = page.rendered ? 3 : page.samples;
    info_.colour = page.colour();
  }

  // The description of a file that is being written may already count the frames to come.
  void keep_written_frames(const PageLayout& page) {
    Hyperstack& axes = info_.axes;
    const std::uint64_t start = TIFFGetStrileOffset(file_.handle(), 0), size = file_.bytes().size();
    const std::int64_t planes =
        file_.pages() > 1
            ? file_.pages()
            : std::max<std::int64_t>((size - std::min(start, size)) / page.plane_bytes(), 1);
    if (!axes.labels.empty() || axes.planes() <= planes) return;
    std::int64_t& frames = axes.times > 1 ? axes.times : axes.slices;
    frames = std::max<std::int64_t>(planes / (axes.planes() / frames), 1);
  }

  void adopt_instrument(InstrumentPages pages) {
    info_.format = pages.format;
    info_.axes = std::move(pages.axes);
    info_.start = pages.start;
    info_.colour = info_.colour && pages.format != "lsm";  // there the samples are detectors
    info_.companions = adopt_runs(std::move(pages.runs));
  }

  // Gives the other files that they are in.
  std::vector<std::string> adopt_runs(std::vector<PlaneRun> runs) {
    runs_ = std::move(runs);
    std::set<std::string> names;
    for (const PlaneRun& run : runs_) {
      if (run.file.empty() || !names.insert(run.file).second) continue;
      with_companion(run.file, [&] { return BinaryFile(folder_ / run.file).size(); });
    }
    return {names.begin(), names.end()};
  }

  void adopt_imagej(const Hyperstack& axes, const PageLayout& page) {
    info_.format = "imagej-tiff";
    info_.axes = axes;
    // ImageJ has no 48-bit pixel, and counts its red, green and blue as three images.
    if (page.samples == 3 && page.type.bits == 16 && axes.planes() > file_.pages()) {
      if (axes.channels == 3) {
        info_.axes.channels = 1;
      } else if (axes.planes() == 3 * file_.pages()) {
        info_.axes = {
            .times = file_.pages(), .seconds_per_frame = axes.seconds_per_frame, .declared = false};
      }
    }
    if (info_.axes.planes() < file_.pages()) take_appended_pages();
  }

  // MetaMorph's stacks, and ImageJ's over 4 GiB, have one directory and then all the planes.
  void expect_following_planes(const PageLayout& page) {
    file_.go_to(0);
    const std::int64_t planes = info_.axes.planes();
    if (file_.pages() > 1) {
      throw StackError("it is incomplete: its description claims " + std::to_string(planes) +
                       " planes, but it has " + std::to_string(file_.pages()));
    }
    if (page.tiled || page.rendered || (page.planar && page.samples > 1) ||
        file_.tag<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE) {
      throw StackError("it is incomplete or compressed: only the first of its " +
                       std::to_string(planes) +
                       " planes can be found; save it again, uncompressed");
    }
    one_directory_ = true;
    check_file_holds(file_.bytes().size(), TIFFGetStrileOffset(file_.handle(), 0), planes,
                     page.plane_bytes());
  }

  // Programs that append pages leave the first one's description as it was.
  void take_appended_pages() {
    Hyperstack& axes = info_.axes;
    info_.notes.push_back("its ImageJ description declares " + std::to_string(axes.planes()) +
                          " of its " + std::to_string(file_.pages()) +
                          " pages; the others are read as further frames");
    if (axes.times == 1) axes.slices = 1;  // they were the frames
    axes.times = file_.pages() / (axes.channels * axes.slices);
    note_left_out(axes.planes(), "that do not make a whole frame");
  }

  void note_left_out(std::int64_t used, const std::string& reason) {
    if (used >= file_.pages()) return;
    info_.notes.push_back("left out " + std::to_string(file_.pages() - used) + " of " +
                          std::to_string(file_.pages()) + " pages " + reason);
  }

  void adopt_ome(OmeDescription ome, const OpenedTiff& opened) {
    if (const std::string name = ome.metadata_file; !name.empty()) {
      ome = with_companion(name, [&] { return description_in(name, opened); });
    }
    info_.format = "ome-tiff";
    info_.axes = ome.axes;
    info_.series = ome.series;
    info_.companions.assign(ome.files.begin(), ome.files.end());
    std::int64_t own_planes = 0;
    for (const PlaneRun& run : ome.runs) own_planes += run.file.empty() ? run.count : 0;
    adopt_runs(std::move(ome.runs));
    if (ome.series == 1) {
      note_left_out(own_planes,
                    "that its OME description does not list; if they are frames, save it again");
    } else if (!opened.position) {
      info_.notes.push_back("reading position " + std::to_string(ome.chosen) + " of " +
                            std::to_string(ome.series) + "; choose another with --position");
    }
    file_.count_every_page();
    if (runs_[0].file.empty()) {  // each image of the file may have a type of its own
      file_.go_to(runs_[0].first_page);
      adopt_pixels(PageLayout(file_));
    }
  }

  [[nodiscard]] OmeDescription description_in(const std::string& name, OpenedTiff opened) const {
    BinaryFile file(folder_ / name);
    const bool tiff = file.head(2) == "II" || file.head(2) == "MM";
    opened.holds_description = false;
    const auto found = parse_ome_description(
        tiff ? TiffFile(folder_ / name).description() : file.head(kMaxDescriptionBytes + 1),
        opened);
    if (!found || !found->metadata_file.empty()) throw StackError("it holds no OME description");
    return *found;
  }

  std::filesystem::path folder_;
  TiffFile file_;
  Scratch<std::uint8_t> buffer_;
  bool one_directory_ = false;
  std::vector<PlaneRun> runs_;
  std::map<std::string, TiffFile> companions_;
  std::map<std::string, std::string> names_by_uuid_;
};

}  // namespace

extern const Reader kTiffReader{.extensions = {"tif", "tiff", "btf", "tf8", "stk"},
                                .marks = {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv},
                                .open = open_as<TiffStack>};

}  // namespace topowatch
