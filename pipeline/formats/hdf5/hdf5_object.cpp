#include "pipeline/formats/hdf5/hdf5_file.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>

namespace topowatch {
namespace {

std::vector<std::string> texts_of(hid_t attribute, hid_t type, std::size_t count) {
  constexpr std::size_t kLongest = 1 << 16;
  std::vector<std::string> texts;
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    if (H5Aread(attribute, type, pointers.data()) < 0) return {};
    for (char* text : pointers) {
      texts.emplace_back(text == nullptr ? "" : text);
      H5free_memory(text);
    }
    return texts;
  }
  const std::size_t size = H5Tget_size(type);
  if (size > kLongest) return {};
  std::string bytes(count * size, '\0');
  if (H5Aread(attribute, type, bytes.data()) < 0) return {};
  for (std::size_t i = 0; i < count; ++i) {
    const std::string text = bytes.substr(i * size, size);
    texts.push_back(text.substr(0, text.find('\0')));
  }
  return texts;
}

bool is_numeric(const Hdf5Handle& type) {
  const H5T_class_t kind = H5Tget_class(type.id());
  return kind == H5T_INTEGER || kind == H5T_FLOAT;
}

// The number of a compression filter that the dataset needs and that is not installed.
std::string missing_filter(hid_t dataset) {
  const Hdf5Handle made(H5Dget_create_plist(dataset));
  for (int i = 0; i < H5Pget_nfilters(made.id()); ++i) {
    unsigned flags = 0;
    const H5Z_filter_t filter =
        H5Pget_filter2(made.id(), i, &flags, nullptr, nullptr, 0, nullptr, nullptr);
    if (H5Zfilter_avail(filter) <= 0) return std::to_string(filter);
  }
  return "";
}

}  // namespace

std::unique_lock<std::mutex> lock_hdf5() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  H5dont_atexit();                              // a reader's thread may outlive main()
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // or it prints; this is set for each thread
  return lock;
}

Extents shape_of(const Hdf5Handle& dataset) {
  if (!dataset.is(H5I_DATASET) || !is_numeric(Hdf5Handle(H5Dget_type(dataset.id())))) return {};
  std::array<hsize_t, H5S_MAX_RANK> sizes{};
  const int rank =
      H5Sget_simple_extent_dims(Hdf5Handle(H5Dget_space(dataset.id())).id(), sizes.data(), nullptr);
  return {sizes.begin(), sizes.begin() + std::max(rank, 0)};
}

double scalar_of(const Hdf5Handle& dataset) {
  double value = kNoTime;
  const bool read =
      dataset.is(H5I_DATASET) && is_numeric(Hdf5Handle(H5Dget_type(dataset.id()))) &&
      H5Sget_simple_extent_npoints(Hdf5Handle(H5Dget_space(dataset.id())).id()) == 1 &&
      H5Dread(dataset.id(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, &value) >= 0;
  return read ? value : kNoTime;
}

std::vector<std::string> attribute_of(const Hdf5Handle& object, const char* name) {
  constexpr hssize_t kMostValues = 64;
  if (H5Aexists(object.id(), name) <= 0) return {};
  const Hdf5Handle attribute(H5Aopen(object.id(), name, H5P_DEFAULT));
  const Hdf5Handle type(H5Aget_type(attribute.id()));
  const hssize_t count =
      H5Sget_simple_extent_npoints(Hdf5Handle(H5Aget_space(attribute.id())).id());
  if (count < 1 || count > kMostValues) return {};
  if (H5Tget_class(type.id()) == H5T_STRING) return texts_of(attribute.id(), type.id(), count);
  std::vector<double> numbers(count);
  if (!is_numeric(type) || H5Aread(attribute.id(), H5T_NATIVE_DOUBLE, numbers.data()) < 0)
    return {};
  std::vector<std::string> texts;
  texts.reserve(numbers.size());
  for (const double number : numbers) texts.push_back(fmt::to_string(number));
  return texts;
}

std::string first_of_attribute(const Hdf5Handle& object, const char* name) {
  const std::vector<std::string> values = attribute_of(object, name);
  return values.empty() ? "" : values.front();
}

std::vector<std::string> members_of(const Hdf5Handle& group) {
  std::vector<std::string> names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  if (H5Literate(group.id(), H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names) < 0)
    throw StackError("it is a damaged HDF5 file");
  return names;
}

void read_hdf5_box(const Hdf5Handle& dataset, const Extents& start, const Extents& count,
                   hid_t type, void* out) {
  const std::vector<hsize_t> from(start.begin(), start.end()), sizes(count.begin(), count.end());
  const Hdf5Handle stored(H5Dget_space(dataset.id()));
  const Hdf5Handle wanted(H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr));
  if (H5Sget_simple_extent_ndims(stored.id()) == std::ssize(sizes) &&
      H5Sselect_hyperslab(stored.id(), H5S_SELECT_SET, from.data(), nullptr, sizes.data(),
                          nullptr) >= 0 &&
      H5Dread(dataset.id(), type, wanted.id(), stored.id(), H5P_DEFAULT, out) >= 0) {
    return;
  }
  const std::string filter = missing_filter(dataset.id());
  if (filter.empty()) throw StackError("its data are damaged or truncated");
  throw StackError("its data are compressed with HDF5 filter " + filter +
                   "; install its plugin (Debian has hdf5-plugin-lzf, hdf5-filter-plugin and "
                   "bitshuffle), or name the plugin's folder in HDF5_PLUGIN_PATH");
}

}  // namespace topowatch
