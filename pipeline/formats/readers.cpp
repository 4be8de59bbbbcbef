#include "pipeline/formats/readers.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/text.hpp"
#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/source/frame_source.hpp"

namespace topowatch {

// A format defines its reader in a file of its own, and is named here.
extern const Reader kFitsReader, kMrcReader, kTiffReader, kGatanReader, kHdf5Reader, kDicomReader,
    kNpyReader, kGzipReader;

namespace {

// A format that is recognised but not read. Its refusal tells the user what can read it.
struct ForeignFormat {
  const char* name;
  const char* python;  // the call that gives the array
  bool (*matches)(const FileStart&) = nullptr;
  bool converts = false;  // with Bio-Formats
};

// It is HDF5, but its frames are padded, and lie among smaller copies of themselves.
bool is_imaris(const FileStart& file) { return file.extension == ".ims"; }

// The oldest ND2 files begin as JPEG 2000 does, and a decoder would give only one frame of them.
bool is_nd2(const FileStart& file) {
  return file.extension == ".nd2" || file.holds_at(0, "\xda\xce\xbe\x0a");
}
bool is_czi(const FileStart& file) { return file.holds_at(0, "ZISRAWFILE"); }
bool is_lif(const FileStart& file) {
  return file.holds_at(0, {"\x70\0\0\0", 4}) && file.holds_at(8, "*");
}
bool is_npz(const FileStart& file) { return file.extension == ".npz"; }

// From version 7.3 on it is HDF5, which is read.
bool is_matlab(const FileStart& file) {
  return file.extension == ".mat" || file.holds_at(0, "MATLAB 5.0");
}

constexpr std::array<ForeignFormat, 6> kForeignFormats{{
    {"an Imaris .ims file", "imaris_ims_file_reader.ims(path)", is_imaris, true},
    {"a Zeiss CZI file", "czifile.imread(path)", is_czi, true},
    {"a Nikon ND2 file", "nd2.imread(path)", is_nd2, true},
    {"a Leica LIF file", "liffile.imread(path)", is_lif, true},
    {"a MATLAB .mat file", "scipy.io.loadmat(path)[name]", is_matlab},
    {"a NumPy .npz archive", "numpy.load(path)[name]", is_npz},
}};

std::string for_shell(const std::string& word) {
  std::string quoted = word.starts_with('-') ? "'./" : "'";
  for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + "'";
}

std::string refusal_of(const ForeignFormat& format, std::filesystem::path path) {
  std::string text = std::string("it is ") + format.name +
                     ", which topowatch does not read; in Python, load it with " + format.python +
                     " and give the T x Y x X array to topowatch.analyze()";
  if (!format.converts) return text;
  text += ", or convert it with Bio-Formats: bfconvert -bigtiff " + for_shell(path);
  return text + " " + for_shell(path.replace_extension(".ome.tif"));
}

FileStart start_of(BinaryFile& file, const std::filesystem::path& path) {
  return {file.head(kHeadBytes), file.size(), lower_case(path.extension().string())};
}

bool is_foreign(const FileStart& file) {
  return std::ranges::any_of(kForeignFormats, [&](const auto& one) { return one.matches(file); });
}

// Refuses the file, unless --dataset names the frames within an Imaris file.
std::unique_ptr<Stack> open_foreign(const SourceOptions& options) {
  BinaryFile file(options.url);
  const FileStart start = start_of(file, options.url);
  if (is_imaris(start) && !options.dataset.empty()) return kHdf5Reader.open(options);
  const auto matches = [&](const ForeignFormat& one) { return one.matches(start); };
  const auto* format = std::ranges::find_if(kForeignFormats, matches);
  if (format == kForeignFormats.end()) throw StackError("it changed while it was opened");
  throw StackError(refusal_of(*format, options.url));
}

constexpr Reader kForeignReader{
    .resembles = is_foreign, .open = open_foreign, .has_datasets = true, .may_be_packed = false};

constexpr std::array kReaders{&kFitsReader,  &kMrcReader,  &kTiffReader,
                              &kGatanReader, &kHdf5Reader, &kDicomReader,
                              &kNpyReader,   &kGzipReader, &kForeignReader};

}  // namespace

std::span<const Reader* const> stack_readers() { return kReaders; }

const Reader* reader_for(const std::filesystem::path& path) {
  BinaryFile file(path);
  const Reader* reader = reader_for(start_of(file, path));
  // HDF5 may follow a block of its writer's own, of 512 bytes times any power of two.
  const std::string_view mark = kHdf5Reader.marks[0];
  for (std::uint64_t at = kHeadBytes; reader == nullptr && at < file.size(); at *= 2) {
    if (file.text(at, mark.size()) == mark) return &kHdf5Reader;
  }
  return reader;
}

const Reader* reader_for(const FileStart& file) {
  // DICOM leaves its first 128 bytes free, and they often hold the start of a TIFF.
  if (kDicomReader.resembles(file)) return &kDicomReader;
  if (is_imaris(file)) return &kForeignReader;
  for (const Reader* reader : kReaders) {
    for (const std::string_view mark : reader->marks) {
      if (!mark.empty() && file.head.starts_with(mark)) return reader;
    }
  }
  for (const Reader* reader : kReaders) {
    if (reader->resembles != nullptr && reader->resembles(file)) return reader;
  }
  return nullptr;
}

std::unique_ptr<Stack> open_with(const Reader& reader, const SourceOptions& options) {
  if (!options.dataset.empty() && !reader.has_datasets) {
    throw std::invalid_argument("only HDF5 and FITS files have a --dataset to choose");
  }
  return reader.open(options);
}

void refuse_zarr(const std::string& folder) {
  for (const char* name : {".zgroup", ".zarray", ".zattrs", "zarr.json"}) {
    std::error_code absent;
    if (std::filesystem::exists(std::filesystem::path(folder) / name, absent))
      throw InputError(folder, refusal_of({"a Zarr or OME-Zarr store", "zarr.open(path)"}, folder));
  }
}

}  // namespace topowatch
