#pragma once

#include <hdf5.h>

#include <filesystem>
#include <mutex>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "pipeline/formats/stack/array_stack.hpp"

namespace topowatch {

// libhdf5 is thread-safe only in some builds. Hold this for every call into it, and so for every
// use of what follows.
[[nodiscard]] std::unique_lock<std::mutex> lock_hdf5();

// Something of libhdf5's that is open, or that failed to open.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id = H5I_INVALID_HID) : id_(id) {}
  Hdf5Handle(Hdf5Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Hdf5Handle& operator=(Hdf5Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  [[nodiscard]] hid_t id() const { return id_; }
  [[nodiscard]] bool is(H5I_type_t kind) const { return id_ >= 0 && H5Iget_type(id_) == kind; }

 private:
  hid_t id_;
};

// The dataset's shape; empty unless it holds integers or floats.
Extents shape_of(const Hdf5Handle& dataset);
// The value of a dataset that holds one number; NaN for anything else.
double scalar_of(const Hdf5Handle& dataset);
// The values of an attribute, with numbers written out. None if it is missing or of another kind.
std::vector<std::string> attribute_of(const Hdf5Handle& object, const char* name);
std::string first_of_attribute(const Hdf5Handle& object, const char* name);
std::vector<std::string> members_of(const Hdf5Handle& group);
// Throws StackError.
void read_hdf5_box(const Hdf5Handle& dataset, const Extents& start, const Extents& count,
                   hid_t type, void* out);

// An HDF5 file can name others in three ways: by an external link, as a dataset's external storage,
// and as a source of a virtual dataset. Through this class, none leads out of the file's folder and
// its subfolders. All of it throws StackError.
class Hdf5File {
 public:
  explicit Hdf5File(const std::filesystem::path& path);
  Hdf5File(const Hdf5File&) = delete;  // libhdf5 holds a pointer to it
  Hdf5File& operator=(const Hdf5File&) = delete;

  // The handle is not open if the path leads nowhere. Throws if it leads out, or to a missing file.
  Hdf5Handle open(const std::string& path) { return open_in(file_, path, 0); }
  // Opens a dataset for reading. Also throws if part of it was never written, which libhdf5 would
  // give as zeros.
  Hdf5Handle open_whole(const std::string& path);

  // The others that it has led to, as paths from the folder.
  [[nodiscard]] const std::set<std::string>& companions() const { return companions_; }

 private:
  static herr_t allow_link(const char* from, const char* group, const char* to, const char* object,
                           unsigned* flags, hid_t access, void* self);
  std::filesystem::path resolve(const std::filesystem::path& from,
                                const std::filesystem::path& name);
  Hdf5Handle open_in(const Hdf5Handle& file, const std::string& path, int depth,
                     bool whole = false);
  void check_storage(const Hdf5Handle& dataset, const Hdf5Handle& made);
  void check_sources(const Hdf5Handle& dataset, const Hdf5Handle& made, int depth, bool whole);

  std::filesystem::path folder_;
  Hdf5Handle file_, access_;
  std::string refusal_;  // why the last link was not followed
  std::set<std::string> companions_;
  std::set<std::string> sources_checked_;
};

// The dataset that holds a file's frames, or the numbered ones that hold them in turn.
struct Hdf5Movie {
  std::vector<std::string> parts;
  std::vector<std::string> notes;
};

// `dataset` names it, or a group to search, or is empty. Throws StackError where there is no
// telling, or std::invalid_argument if the name leads nowhere.
Hdf5Movie find_movie(Hdf5File& file, const std::string& dataset);

// The group that holds an object: "/a/b" for "/a/b/c", and empty at the top.
inline std::string group_of(const std::string& path) { return path.substr(0, path.rfind('/')); }
inline bool is_velox_image(const std::string& path) {
  return path.starts_with("/Data/Image/") && path.ends_with("/Data");
}

}  // namespace topowatch
