#include <fitsio.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/source/geometry.hpp"

namespace topowatch {
namespace {

constexpr int kMaxAxes = 9;

// A header and data unit that holds an image, or a column of a table that has an image in each row.
struct Hdu {
  int number = 0;
  int column = 0;  // from 1
  int bits = 0;
  std::vector<LONGLONG> sizes;  // width, height, then the further axes that are longer than 1
  std::string name;             // in lower case
  double moment = kNoTime;

  [[nodiscard]] bool has_plane_of(const Hdu& other) const {
    return sizes[0] == other.sizes[0] && sizes[1] == other.sizes[1];
  }
  [[nodiscard]] double values() const {
    return std::accumulate(sizes.begin(), sizes.end(), 1.0, std::multiplies());
  }
  [[nodiscard]] std::string kind() const {
    std::string letters = name == "primary" ? "" : name;
    std::erase_if(letters, is_digit);
    return letters;
  }
  [[nodiscard]] bool is_auxiliary() const {
    constexpr std::array kWords{"mask", "aperture", "dq",     "quality", "flag",
                                "bpm",  "err",      "uncert", "var",     "weight",
                                "wht",  "bkg",      "raw_",   "psf",     "ctx"};
    return std::ranges::any_of(
        kWords, [&](const char* word) { return name.find(word) != std::string::npos; });
  }
};

void check_status(int status) {
  if (status == 0) return;
  std::array<char, FLEN_STATUS> text{};
  fits_get_errstatus(status, text.data());
  fits_clear_errmsg();
  throw StackError(std::string("it is a damaged or truncated FITS file (") + text.data() + ")");
}

struct CloseFits {
  void operator()(fitsfile* file) const {
    int status = 0;
    fits_close_file(file, &status);
  }
};

// Chooses the first image that is not a mask or similar, unless a larger movie follows it.
const Hdu& choose_unit(const std::vector<Hdu>& units, const std::string& dataset) {
  if (!dataset.empty()) {
    std::string names;
    for (const Hdu& unit : units) {
      if (unit.name == lower_case(dataset) || std::to_string(unit.number - 1) == dataset)
        return unit;
      if (names.size() < 200)
        names += ", " + (unit.name.empty() ? std::to_string(unit.number - 1) : unit.name);
    }
    throw std::invalid_argument("it has no image " + dataset + "; --dataset can be " +
                                names.substr(2));
  }
  auto first = std::ranges::find_if_not(units, &Hdu::is_auxiliary);
  if (first == units.end()) first = units.begin();
  const auto movie = std::find_if(first, units.end(), [&](const Hdu& unit) {
    return unit.sizes.size() > 2 && unit.values() >= first->values() && !unit.is_auxiliary();
  });
  return movie == units.end() ? *first : *movie;
}

class FitsStack : public Stack {
 public:
  explicit FitsStack(const SourceOptions& options) : file_size_(BinaryFile(options.url).size()) {
    fitsfile* file = nullptr;
    int status = 0;
    // Unlike fits_open_file, this takes brackets and URLs in a name as plain characters.
    fits_open_diskfile(&file, std::filesystem::absolute(options.url).c_str(), READONLY, &status);
    check_status(status);
    file_.reset(file);
    info_ = {.format = "fits", .view = keyword("FILTER")};
    const std::vector<Hdu> units = find_units();
    first_ = choose_unit(units, options.dataset);
    info_.bits = first_.bits;
    info_.axes = axes_of(first_);
    gather_planes(units, options.dataset.empty());
    if (std::isfinite(first_.moment)) info_.start = first_.moment;
    go_to(first_.number);
    if (first_.column > 0) {
      read_time_column();
    } else if (first_.sizes.size() > 2) {
      read_time_axis();
    }
  }

  void read(std::int64_t plane, std::optional<int> /*sample*/, Image& image) override {
    const bool cube = units_.size() == 1;
    go_to(units_[cube ? 0 : plane]);
    image.resize(static_cast<int>(first_.sizes[0]), static_cast<int>(first_.sizes[1]));
    const LONGLONG count = std::ssize(image.pixels);
    int status = 0, any_missing = 0;
    float missing = std::numeric_limits<float>::quiet_NaN();
    if (first_.column > 0) {
      fits_read_col(file_.get(), TFLOAT, first_.column, 1 + plane, 1, count, &missing,
                    image.pixels.data(), &any_missing, &status);
    } else {
      fits_read_img(file_.get(), TFLOAT, 1 + (cube ? plane * count : 0), count, &missing,
                    image.pixels.data(), &any_missing, &status);
    }
    if (status == NUM_OVERFLOW) throw StackError("it holds values beyond 3e38; scale them down");
    check_status(status);
    turn_upright(image, {.mirror_y = keyword("ROWORDER") != "TOP-DOWN"});
  }

 private:
  void go_to(int unit) {
    int status = 0;
    check_status(fits_movabs_hdu(file_.get(), unit, nullptr, &status));
  }

  // The value of a keyword of the current unit; empty if it has none.
  std::string keyword(const std::string& name) {
    std::array<char, FLEN_VALUE> value{};
    int status = 0;
    fits_read_key(file_.get(), TSTRING, name.c_str(), value.data(), nullptr, &status);
    fits_clear_errmsg();
    return status == 0 ? shown_name(value.data()) : "";
  }

  double real_keyword(const std::string& name) {
    double value = 0;
    int status = 0;
    return fits_read_key(file_.get(), TDOUBLE, name.c_str(), &value, nullptr, &status) == 0
               ? value
               : kNoTime;
  }

  // Older programs give the day and its time apart.
  double moment_of_unit() {
    constexpr double kMjdOf1970 = 40587, kMjdStart = 2400000.5;
    for (const char* name : {"DATE-OBS", "DATE_OBS", "DATE-BEG", "DATE-AVG"}) {
      if (const auto moment = parse_moment(keyword(name))) return *moment;
    }
    for (const char* name : {"TIME-OBS", "UT", "UTC", "UTSTART"}) {
      if (const auto moment = parse_moment(keyword("DATE-OBS") + "T" + keyword(name)))
        return *moment;
    }
    const double day = real_keyword("MJD-OBS");
    return 86400 * ((std::isnan(day) ? real_keyword("JD") - kMjdStart : day) - kMjdOf1970);
  }

  static void add_if_image(Hdu unit, int axes, std::vector<Hdu>& units) {
    if (axes < 2 || axes > kMaxAxes) return;
    unit.sizes.resize(axes);
    if (std::ranges::min(unit.sizes) < 1) return;
    unit.sizes.erase(std::remove(unit.sizes.begin() + 2, unit.sizes.end(), 1), unit.sizes.end());
    units.push_back(std::move(unit));
  }

  void add_columns(Hdu unit, std::vector<Hdu>& units) {
    int status = 0, columns = 0;
    LONGLONG rows = 0;
    fits_get_num_cols(file_.get(), &columns, &status);
    fits_get_num_rowsll(file_.get(), &rows, &status);
    for (unit.column = 1; unit.column <= columns; ++unit.column) {
      int unusable = 0, type = 0, axes = 0;
      LONGLONG width = 0;
      fits_get_coltypell(file_.get(), unit.column, &type, nullptr, &width, &unusable);
      fits_read_tdimll(file_.get(), unit.column, kMaxAxes, &axes, unit.sizes.data(), &unusable);
      if (unusable != 0 || axes != 2 || type < TBYTE || type == TSTRING || type == TLOGICAL ||
          type > TDOUBLE)
        continue;
      unit.sizes[2] = rows;
      unit.bits = static_cast<int>(8 * width);
      unit.name = lower_case(keyword("TTYPE" + std::to_string(unit.column)));
      add_if_image(unit, 3, units);
    }
  }

  std::vector<Hdu> find_units() {
    std::vector<Hdu> units;
    const double of_file = moment_of_unit();
    for (int number = 1, type = 0, status = 0;; ++number) {
      // Whatever follows the last unit is padding, unless it begins like another.
      if (fits_movabs_hdu(file_.get(), number, &type, &status) == END_OF_FILE) break;
      if (status == UNKNOWN_REC || status == NO_XTENSION || status == READ_ERROR) break;
      if (status != 0 && !units.empty() && units.front().sizes.size() > 2) break;
      check_status(status);
      Hdu unit{.number = number,
               .sizes = std::vector<LONGLONG>(kMaxAxes),
               .name = lower_case(keyword("EXTNAME")),
               .moment = moment_of_unit()};
      if (std::isnan(unit.moment)) unit.moment = of_file;
      if (type == BINARY_TBL) add_columns(unit, units);
      if (type != IMAGE_HDU) continue;
      int axes = 0;
      check_status(fits_get_img_paramll(file_.get(), kMaxAxes, &unit.bits, &axes, unit.sizes.data(),
                                        &status));
      unit.bits = std::abs(unit.bits);
      add_if_image(unit, axes, units);
    }
    fits_clear_errmsg();
    if (units.empty()) throw StackError("it is a FITS file with no image, or a truncated one");
    return units;
  }

  // After an image of one plane, the later ones of its size and name are further frames.
  void gather_planes(const std::vector<Hdu>& units, bool by_choice) {
    std::int64_t others = 0;
    for (const Hdu& unit : units) {
      const bool is_first = unit.number == first_.number && unit.column == first_.column;
      const bool follows = unit.number > first_.number && first_.sizes.size() == 2 &&
                           unit.sizes == first_.sizes && unit.kind() == first_.kind();
      const bool rival = unit.has_plane_of(first_) || unit.sizes.size() > 2;
      others += !is_first && !follows && rival ? 1 : 0;
      if (!is_first && !follows) continue;
      check_unit(unit);
      units_.push_back(unit.number);
      info_.axes.seconds.push_back(unit.moment);
    }
    if (units_.size() > 1) info_.axes.times = std::ssize(units_);
    if (others == 0 || !by_choice) return;
    info_.notes.push_back(
        "reading " +
        (first_.name.empty() ? "unit " + std::to_string(first_.number - 1) : first_.name) +
        " and leaving out " + count_of(others, "other image") + "; choose another with --dataset");
  }

  static Hyperstack axes_of(const Hdu& unit) {
    if (unit.sizes.size() > 4) {
      throw StackError("its image has more than four axes; save a cube of width, height and time");
    }
    Hyperstack axes{.channels = unit.sizes.size() == 4 ? unit.sizes[2] : 1,
                    .times = unit.sizes.size() > 2 ? unit.sizes.back() : 1,
                    .declared = false};
    axes.check();
    return axes;
  }

  void check_unit(const Hdu& unit) {
    check_frame_size(unit.sizes[0], unit.sizes[1]);
    go_to(unit.number);
    LONGLONG header = 0, start = 0, end = 0;
    int status = 0;
    check_status(fits_get_hduaddrll(file_.get(), &header, &start, &end, &status));
    check_file_holds(file_size_, start, 1, end - start);
    if (fits_is_compressed_image(file_.get(), &status) != 0) return;
    check_file_holds(file_size_, start, axes_of(unit).planes(),
                     unit.sizes[0] * unit.sizes[1] * unit.bits / 8);
  }

  // CDELT times PC, of which one that is left out is 1, or else CD.
  double step_along(const std::string& axis) {
    const std::string diagonal = axis + "_" + axis;
    const double step = real_keyword("CDELT" + axis), factor = real_keyword("PC" + diagonal);
    if (!std::isnan(factor)) return std::isnan(step) ? factor : step * factor;
    const double whole = real_keyword("CD" + diagonal);
    return std::isnan(whole) ? step : whole;
  }

  // The last of a cube's axes is time, unless the header calls the one before it so.
  void read_time_axis() {
    Hyperstack& axes = info_.axes;
    std::string last, timed;
    for (int axis = 3; axis <= kMaxAxes; ++axis) {
      const std::string number = std::to_string(axis), type = keyword("CTYPE" + number),
                        unit = keyword("CUNIT" + number);
      if (!(real_keyword("NAXIS" + number) > 1 || real_keyword("ZNAXIS" + number) > 1)) continue;
      last = number;
      if (!seconds_in(unit) && lower_case(type) != "time" && type != "UTC" && type != "TAI" &&
          type != "TT")
        continue;
      timed = number;
      axes.set_interval(step_along(number), !unit.empty()                  ? unit
                                            : !keyword("TIMEUNIT").empty() ? keyword("TIMEUNIT")
                                                                           : "s");
    }
    axes.declared = !timed.empty();
    if (axes.declared && timed != last) {
      std::swap(axes.channels, axes.times);
      axes.order = "TC";
      axes.check();
    }
    if (axes.declared) return;
    if (const std::string type = keyword("CTYPE" + last); !type.empty()) {
      axes.guess = "its last axis is " + type + ", but is taken for time";
    } else if (axes.channels > 1) {
      axes.guess = "its four axes are taken for TCYX";
    }
  }

  // Kepler and TESS keep a row, without a time, for each exposure that was lost.
  void read_time_column() {
    int status = 0, column = 0, any_missing = 0;
    std::string name = "TIME";
    if (fits_get_colnum(file_.get(), CASEINSEN, name.data(), &column, &status) != 0) return;
    const std::string unit = keyword("TUNIT" + std::to_string(column));
    const bool days = unit.find("JD") != std::string::npos;  // "BJD - 2457000, days"
    const auto length = days ? 86400 : seconds_in(unit.empty() ? keyword("TIMEUNIT") : unit);
    info_.axes.declared = true;
    std::vector<double> times(info_.axes.times);
    double missing = kNoTime;
    fits_read_col(file_.get(), TDOUBLE, column, 1, 1, std::ssize(times), &missing, times.data(),
                  &any_missing, &status);
    if (status != 0 || std::ranges::none_of(times, [](double time) { return std::isfinite(time); }))
      return;
    for (std::int64_t row = 0; row < std::ssize(times); ++row) {
      if (std::isnan(times[row])) info_.blank_times.insert(row);
      times[row] *= length.value_or(kNoTime);
    }
    info_.axes.seconds = std::move(times);
  }

  std::uint64_t file_size_;
  std::unique_ptr<fitsfile, CloseFits> file_;
  Hdu first_;
  std::vector<int> units_;
};

}  // namespace

extern const Reader kFitsReader{.extensions = {"fits", "fit", "fts", "fz"},
                                .marks = {"SIMPLE  ="},
                                .open = open_as<FitsStack>,
                                .has_datasets = true};

}  // namespace topowatch
