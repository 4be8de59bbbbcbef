#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "pipeline/formats/hdf5/hdf5_object.hpp"

namespace topowatch {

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
  // For reading. Also throws if part of it was never written, which libhdf5 would give as zeros.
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

// "/a/b" of "/a/b/c"; empty at the top.
inline std::string group_of(const std::string& path) { return path.substr(0, path.rfind('/')); }
inline bool is_velox_image(const std::string& path) {
  return path.starts_with("/Data/Image/") && path.ends_with("/Data");
}

}  // namespace topowatch
