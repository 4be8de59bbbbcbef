// Formats that are known, but left to Python's libraries or to Bio-Formats to read.
#include "pipeline/formats/readers.hpp"

#include <filesystem>

#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {
namespace {

using namespace std::string_view_literals;

std::string for_shell(const std::string& word) {
  std::string quoted = word.starts_with('-') ? "'./" : "'";
  for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + "'";
}

// `loading` is Python that gives the array.
std::string ask_for_python(const std::string& what, const std::string& loading) {
  return "it is " + what + ", which topowatch does not read; in Python, load it with " + loading +
         " and give the T x Y x X array to topowatch.analyze()";
}

[[noreturn]] void ask_to_convert(const std::string& format, const std::string& loading,
                                 const std::string& path) {
  throw StackError(ask_for_python(format + " file", loading) +
                   ", or convert it with Bio-Formats: bfconvert -bigtiff " + for_shell(path) + " " +
                   for_shell(std::filesystem::path(path).replace_extension(".ome.tif")));
}

using Opened = std::unique_ptr<Stack>;

}  // namespace

// The oldest ND2 files begin as JPEG 2000 does, of which a decoder would give one frame.
extern const Reader kNd2Reader{
    .marks = {"\xda\xce\xbe\x0a"},
    .resembles = [](const FileStart& file) { return file.extension == ".nd2"; },
    .open = [](const SourceOptions& options) -> Opened {
      ask_to_convert("a Nikon ND2", "nd2.imread(path)", options.url);
    },
    .may_be_packed = false};

extern const Reader kCziReader{.marks = {"ZISRAWFILE"},
                               .open = [](const SourceOptions& options) -> Opened {
                                 ask_to_convert("a Zeiss CZI", "czifile.imread(path)", options.url);
                               },
                               .may_be_packed = false};

extern const Reader kLifReader{.resembles =
                                   [](const FileStart& file) {
                                     return file.holds_at(0, "\x70\0\0\0"sv) &&
                                            file.holds_at(8, "*");
                                   },
                               .open = [](const SourceOptions& options) -> Opened {
                                 ask_to_convert("a Leica LIF", "liffile.imread(path)", options.url);
                               },
                               .may_be_packed = false};

// It is HDF5, but its frames are padded, and lie among smaller copies of themselves.
extern const Reader kImarisReader{
    .resembles = [](const FileStart& file) { return file.extension == ".ims"; },
    .open = [](const SourceOptions& options) -> Opened {
      ask_to_convert("an Imaris .ims", "imaris_ims_file_reader.ims(path)", options.url);
    },
    .may_be_packed = false};

extern const Reader kNpzReader{
    .resembles = [](const FileStart& file) { return file.extension == ".npz"; },
    .open = [](const SourceOptions& /*options*/) -> Opened {
      throw StackError(ask_for_python("a NumPy .npz archive", "numpy.load(path)[name]"));
    },
    .may_be_packed = false};

// From version 7.3 on it is HDF5, which is read.
extern const Reader kMatlabReader{
    .marks = {"MATLAB 5.0"},
    .resembles = [](const FileStart& file) { return file.extension == ".mat"; },
    .open = [](const SourceOptions& /*options*/) -> Opened {
      throw StackError(ask_for_python("a MATLAB .mat file", "scipy.io.loadmat(path)[name]"));
    },
    .may_be_packed = false};

void refuse_zarr(const std::string& folder) {
  for (const char* name : {".zgroup", ".zarray", ".zattrs", "zarr.json"}) {
    std::error_code absent;
    if (!std::filesystem::exists(std::filesystem::path(folder) / name, absent)) continue;
    throw InputError(folder + ": " + ask_for_python("a Zarr or OME-Zarr store", "zarr.open(path)"));
  }
}

}  // namespace topowatch
