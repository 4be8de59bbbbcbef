#include <algorithm>
#include <array>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "pipeline/formats/hdf5/hdf5_file.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kHdf5Mark = "\x89HDF\r\n\x1a\n";

// What a file says of one axis of its dataset.
struct AxisScale {
  std::string name, unit;
  std::string path;  // of the dataset that holds its values
  double step = 0;   // if they are even, and no dataset holds them

  [[nodiscard]] char letter() const {
    const std::string word = lower_case(name);
    if (seconds_in(unit) || word == "t" || word.starts_with("time") || word.starts_with("frame"))
      return 'T';
    if (word == "c" || word.starts_with("channel")) return 'C';
    return word == "z" || word.starts_with("slice") ? 'Z' : '?';
  }
};

// The axes' letters; empty if they are unclear. The two unnamed axes are Y and then X.
std::string letters_of(const std::vector<AxisScale>& scales) {
  std::string letters;
  for (const AxisScale& scale : scales) letters += scale.letter();
  const auto times_named = [&](char letter) { return std::ranges::count(letters, letter); };
  if (times_named('?') != 2 || times_named('T') > 1 || times_named('C') > 1 || times_named('Z') > 1)
    return "";
  letters[letters.find('?')] = 'Y';
  letters[letters.find('?')] = 'X';
  return letters;
}

class Hdf5Stack : public ArrayStack {
 public:
  explicit Hdf5Stack(const SourceOptions& options) {
    try {
      file_.emplace(options.url);
      describe(options);
    } catch (const std::filesystem::filesystem_error& error) {
      throw StackError("it cannot be read: " + error.code().message());
    }
    lock_.unlock();
  }

  ~Hdf5Stack() override { lock_ = lock_hdf5(); }

 private:
  void describe(const SourceOptions& options) {
    Hdf5Movie movie = find_movie(*file_, options.dataset);
    paths_ = std::move(movie.parts);
    const std::string& path = paths_[0];
    part_ = file_->open_whole(path);
    Array array{.shape = shape_of(part_)};
    if (array.shape.empty())
      throw StackError(shown_name(path) + " is not an array of integers or floats");
    info_ = {.format = is_velox_image(path) ? "velox-emd" : "hdf5",
             .bits = static_cast<int>(8 * H5Tget_size(Hdf5Handle(H5Dget_type(part_.id())).id())),
             .notes = movie.notes};
    std::vector<AxisScale> scales = scales_of(path, array.shape.size());
    array.letters = letters_of(scales);
    if (is_velox_image(path) && array.shape.size() == 3) array.letters = "YXT";
    if (paths_.size() > 1) join_parts(array);
    scales.resize(array.shape.size());
    const std::size_t time = arrange(array, options.axes).find('T');
    if (time < scales.size() && array.shape[time] > 1) read_times(scales[time]);
    leave_out_calibration_frames();
    info_.companions.assign(file_->companions().begin(), file_->companions().end());
  }

  // They follow each other along the first axis, which is a new one if each is a picture.
  void join_parts(Array& array) {
    pictures_ = array.shape.size() == 2;
    for (const std::string& path : paths_) {
      const Extents shape = shape_of(file_->open_whole(path));
      element_count(shape);
      ends_.push_back((ends_.empty() ? 0 : ends_.back()) +
                      (pictures_ ? 1 : std::min(shape.at(0), kMaxPlanes)));
    }
    if (pictures_) array.shape.insert(array.shape.begin(), 0);
    array.shape[0] = ends_.back();
    if (pictures_) array.letters = "TYX";
  }

  // HDF5's own labels, NeXus's list of axes, a text such as "TYX", or EMD's dim1, dim2 and so on.
  std::vector<AxisScale> scales_of(const std::string& path, std::size_t rank) {
    const std::string group = group_of(path) + "/";
    const Hdf5Handle holder = file_->open(group);
    std::vector<std::string> names = attribute_of(part_, "DIMENSION_LABELS");
    if (names.empty()) names = attribute_of(holder, "axes");
    if (names.empty()) names = attribute_of(part_, "axes");
    if (names.size() == 1) names = split_axes(names[0], rank);
    const bool emd = names.empty() && !first_of_attribute(holder, "emd_group_type").empty();
    const std::size_t first = emd && H5Lexists(holder.id(), "dim0", H5P_DEFAULT) <= 0 ? 1 : 0;
    std::vector<AxisScale> scales(rank);
    for (std::size_t i = 0; i < rank && !emd && names.empty(); ++i)
      scales[i] = hyperspy_scale(group + "axis-" + std::to_string(i));
    for (std::size_t i = 0; i < rank && (emd || i < names.size()); ++i) {
      const std::string name = emd ? "dim" + std::to_string(first + i) : names[i];
      scales[i] = scale_at(group + name);
      if (!emd) scales[i].name = name;
    }
    return scales;
  }

  static std::vector<std::string> split_axes(const std::string& text, std::size_t rank) {
    const bool letters = text.size() == rank && lower_case(text).find("yx") != std::string::npos;
    std::vector<std::string> names(1);
    for (const char letter : text) {
      if (letter != ':' && letter != ',') names.back() += letter;
      if (letters || letter == ':' || letter == ',') names.emplace_back();
    }
    return names;
  }

  AxisScale hyperspy_scale(const std::string& path) {
    const Hdf5Handle axis = open_if_there(path);
    if (!axis.is(H5I_GROUP)) return {};
    return {.name = first_of_attribute(axis, "name"),
            .unit = first_of_attribute(axis, "units"),
            .path = path + "/axis",
            .step = std::strtod(first_of_attribute(axis, "scale").c_str(), nullptr)};
  }

  // Opens optional metadata, whose damage is no reason to refuse the file.
  Hdf5Handle open_if_there(const std::string& path) {
    try {
      return file_->open_whole(path);
    } catch (const StackError&) {
      return Hdf5Handle();
    }
  }

  // Where NeXus keeps what belongs to the frames: beside them, or with the entry's detector.
  [[nodiscard]] std::array<std::string, 3> places_of(const std::string& name) const {
    const std::string entry = paths_[0].substr(0, paths_[0].find('/', 1));
    return {group_of(paths_[0]) + "/" + name, entry + "/instrument/detector/" + name,
            entry + "/instrument/" + name};
  }

  // The list with a number for each frame in one of those places; empty if there is none.
  std::vector<double> numbers_of_frames(const std::string& name) {
    for (const std::string& path : places_of(name)) {
      if (std::vector<double> numbers = numbers_at(path); std::ssize(numbers) == info_.axes.times)
        return numbers;
    }
    return {};
  }

  // NXtomo's image_key is 0 for a projection, and else marks a flat, a dark or an invalid frame.
  void leave_out_calibration_frames() {
    Hyperstack& axes = info_.axes;
    const std::vector<double> keys = numbers_of_frames("image_key");
    const std::int64_t others = std::ssize(keys) - std::ranges::count(keys, 0);
    if (others == 0 || others == axes.times || axes.planes() != axes.times) return;
    for (std::int64_t time = 0; time < axes.times; ++time) {
      const double seconds = std::ssize(axes.seconds) == axes.times ? axes.seconds[time] : kNoTime;
      axes.labels.push_back({.time = time, .seconds = seconds, .used = keys[time] == 0});
    }
    info_.notes.push_back("left out " + count_of(others, "frame") +
                          " that its image_key calls dark, flat or invalid");
  }

  // A detector's frame_time, and areaDetector's time stamps.
  void read_detector_times() {
    Hyperstack& axes = info_.axes;
    for (const std::string& path : places_of("frame_time")) {
      const Hdf5Handle value = open_if_there(path);
      const std::string unit = value.is(H5I_DATASET) ? first_of_attribute(value, "units") : "";
      axes.set_interval(scalar_of(value), unit.empty() ? "s" : unit);
    }
    axes.seconds = numbers_of_frames("NDAttributes/NDArrayTimeStamp");
    if (!axes.seconds.empty()) return;
    const std::vector<double> whole = numbers_of_frames("NDAttributes/NDArrayEpicsTSSec");
    const std::vector<double> nanoseconds = numbers_of_frames("NDAttributes/NDArrayEpicsTSnSec");
    for (std::size_t i = 0; i < std::min(whole.size(), nanoseconds.size()); ++i)
      axes.seconds.push_back(whole[i] - whole[0] + 1e-9 * nanoseconds[i]);
  }

  AxisScale scale_at(const std::string& path) {
    const Hdf5Handle values = file_->open(path);
    if (!values.is(H5I_DATASET)) return {};
    const std::string units = first_of_attribute(values, "units");
    return {.name = first_of_attribute(values, "name"),
            .unit = units.empty() ? first_of_attribute(values, "unit") : units,
            .path = path};
  }

  // Reads a list of at most one number a frame; empty for any other dataset.
  std::vector<double> numbers_at(const std::string& path) {
    try {
      const Hdf5Handle values = file_->open_whole(path);
      const Extents shape = shape_of(values);
      if (shape.size() != 1 || shape[0] > std::min<std::int64_t>(info_.axes.times, 1 << 24))
        return {};
      std::vector<double> numbers(shape[0]);
      read_hdf5_box(values, {0}, shape, H5T_NATIVE_DOUBLE, numbers.data());
      return numbers;
    } catch (const StackError&) {
      return {};  // the rate is then said to be unknown
    }
  }

  void read_times(AxisScale scale) {
    Hyperstack& axes = info_.axes;
    const std::string group = group_of(paths_[0]) + "/";
    if (is_velox_image(paths_[0])) return read_velox_times(group + "Metadata");
    read_detector_times();
    for (const char* name : {"time", "times", "timestamps", "time_stamps", "timestamp", "t"}) {
      if (scale.path.empty() && std::ssize(numbers_at(group + name)) == axes.times)
        scale = scale_at(group + name);
    }
    for (const char* name : {"fps", "frame_rate", "framerate"}) {
      for (const std::string& holder : {std::string("/"), group, paths_[0]}) {
        axes.set_interval(
            1 / std::strtod(first_of_attribute(file_->open(holder), name).c_str(), nullptr), "s");
      }
    }
    // Without a unit, an axis named "frame" or "dim1" holds counts and not times.
    const bool bare = scale.unit.empty() &&
                      lower_case(scale.path.substr(scale.path.rfind('/') + 1)).starts_with('t');
    const auto unit = bare ? 1 : seconds_in(scale.unit);
    if (!unit) return;
    axes.set_interval(scale.step * *unit, "s");
    axes.seconds = numbers_at(scale.path);
    for (double& time : axes.seconds) time *= *unit;
    if (axes.seconds.size() == 2)
      axes.set_interval(axes.seconds[1] - axes.seconds[0], "s");  // EMD's short form
    if (std::ssize(axes.seconds) != axes.times) return;
    if (bare)
      info_.notes.push_back(shown_name(scale.path) +
                            " has no unit, and is taken for seconds; --fps says otherwise");
    if (std::ranges::count(shape_of(part_), axes.times) == 1 && axes.planes() == axes.times)
      axes.guess.clear();
  }

  // Each column of bytes is a frame's JSON. A scan has its interval there, and a camera's frame the
  // microsecond at which it was taken.
  void read_velox_times(const std::string& path) {
    constexpr std::int64_t kMostBytes = 1 << 20;
    const Extents shape = shape_of(file_->open(path));
    if (shape.size() != 2 || shape[0] > kMostBytes) return;
    const Hdf5Handle columns = file_->open_whole(path);
    std::string text(shape[0], '\0');
    for (std::int64_t frame = 0; frame < std::min(shape[1], info_.axes.times); ++frame) {
      read_hdf5_box(columns, {0, frame}, {shape[0], 1}, H5T_NATIVE_UCHAR, text.data());
      const auto facts = nlohmann::json::parse(text.c_str(), nullptr, /*allow_exceptions=*/false);
      const auto text_at = [&](const std::string& pointer) {
        const nlohmann::json::json_pointer where(pointer);
        return facts.contains(where) && facts[where].is_string() ? facts[where].get<std::string>()
                                                                 : "";
      };
      std::string camera = text_at("/BinaryResult/Detector");
      std::erase(camera, '~');  // which would be an escape
      const std::string stamp =
          text_at("/CustomProperties/Detectors[" + camera + "].TimeStamp/value");
      if (stamp.empty() || shape[1] < info_.axes.times)
        return info_.axes.set_interval(std::strtod(text_at("/Scan/FrameTime").c_str(), nullptr),
                                       "s");
      info_.axes.seconds.push_back(1e-6 * std::strtod(stamp.c_str(), nullptr));
    }
  }

  void read_box(const Extents& start, const Extents& count, std::span<float> out) override {
    const auto lock = lock_hdf5();
    if (paths_.size() == 1) return read_hdf5_box(part_, start, count, H5T_NATIVE_FLOAT, out.data());
    for (std::int64_t step = 0; step < count[0]; ++step) {
      const std::size_t part = std::ranges::upper_bound(ends_, start[0] + step) - ends_.begin();
      if (std::exchange(open_part_, part) != part) part_ = file_->open(paths_[part]);
      Extents from(start.begin() + 1, start.end()), sizes(count.begin() + 1, count.end());
      if (!pictures_)
        from.insert(from.begin(), start[0] + step - (part == 0 ? 0 : ends_[part - 1]));
      if (!pictures_) sizes.insert(sizes.begin(), 1);
      read_hdf5_box(part_, from, sizes, H5T_NATIVE_FLOAT, &out[step * element_count(sizes)]);
    }
  }

  // Held while the members below are made and destroyed, so it must come first.
  std::unique_lock<std::mutex> lock_ = lock_hdf5();
  std::optional<Hdf5File> file_;
  std::vector<std::string> paths_;
  Extents ends_;  // of the parts, along the first axis
  bool pictures_ = false;
  Hdf5Handle part_;
  std::size_t open_part_ = 0;
};

}  // namespace

// MATLAB puts 512 bytes of its own first.
extern const Reader kHdf5Reader{
    .extensions = {"emd", "h5", "hdf5", "nxs", "hdf", "hspy"},
    .marks = {kHdf5Mark},
    .resembles = [](const FileStart& file) { return file.holds_at(512, kHdf5Mark); },
    .open = open_as<Hdf5Stack>,
    .has_datasets = true,
    .often_no_frames = true,
    .may_be_packed = false};

}  // namespace topowatch
