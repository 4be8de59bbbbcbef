#include "pipeline/formats/readers.hpp"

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
  std::string_view extension, mark;  // either may be empty
  const char* name;
  const char* python;     // that gives the array
  bool converts = false;  // with Bio-Formats
};

// The oldest ND2 files begin as JPEG 2000 does, and a decoder would give only one frame of them.
constexpr ForeignFormat kNd2{".nd2", "\xda\xce\xbe\x0a", "a Nikon ND2 file", "nd2.imread(path)",
                             true};
constexpr ForeignFormat kCzi{"", "ZISRAWFILE", "a Zeiss CZI file", "czifile.imread(path)", true};
constexpr ForeignFormat kLif{"", "", "a Leica LIF file", "liffile.imread(path)", true};
// It is HDF5, but its frames are padded, and lie among smaller copies of themselves.
constexpr ForeignFormat kImaris{".ims", "", "an Imaris .ims file",
                                "imaris_ims_file_reader.ims(path)", true};
constexpr ForeignFormat kNpz{".npz", "", "a NumPy .npz archive", "numpy.load(path)[name]"};
// From version 7.3 on it is HDF5, which is read.
constexpr ForeignFormat kMatlab{".mat", "MATLAB 5.0", "a MATLAB .mat file",
                                "scipy.io.loadmat(path)[name]"};
constexpr ForeignFormat kZarr{"", "", "a Zarr or OME-Zarr store", "zarr.open(path)"};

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

template <const ForeignFormat& kFormat>
bool has_extension(const FileStart& file) {
  return !kFormat.extension.empty() && file.extension == kFormat.extension;
}

bool is_lif(const FileStart& file) {
  return file.holds_at(0, {"\x70\0\0\0", 4}) && file.holds_at(8, "*");
}

template <const ForeignFormat& kFormat>
std::unique_ptr<Stack> refuse_to_open(const SourceOptions& options) {
  throw StackError(refusal_of(kFormat, options.url));
}

template <const ForeignFormat& kFormat, auto kResembles = has_extension<kFormat>>
constexpr Reader kRefusal{.marks = {kFormat.mark},
                          .resembles = kResembles,
                          .open = refuse_to_open<kFormat>,
                          .may_be_packed = false};

constexpr std::array kReaders{&kFitsReader,
                              &kMrcReader,
                              &kTiffReader,
                              &kGatanReader,
                              &kHdf5Reader,
                              &kDicomReader,
                              &kNpyReader,
                              &kGzipReader,
                              &kRefusal<kNd2>,
                              &kRefusal<kCzi>,
                              &kRefusal<kLif, is_lif>,
                              &kRefusal<kImaris>,
                              &kRefusal<kNpz>,
                              &kRefusal<kMatlab>};

}  // namespace

std::span<const Reader* const> stack_readers() { return kReaders; }

const Reader* reader_for(const std::filesystem::path& path) {
  BinaryFile file(path);
  const Reader* reader = reader_for(
      FileStart{file.head(kHeadBytes), file.size(), lower_case(path.extension().string())});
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
  if (has_extension<kImaris>(file)) return &kRefusal<kImaris>;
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
  if (!options.dataset.empty() && &reader == &kRefusal<kImaris>) return kHdf5Reader.open(options);
  if (!options.dataset.empty() && !reader.has_datasets) {
    throw std::invalid_argument("only HDF5 and FITS files have a --dataset to choose");
  }
  return reader.open(options);
}

void refuse_zarr(const std::string& folder) {
  for (const char* name : {".zgroup", ".zarray", ".zattrs", "zarr.json"}) {
    std::error_code absent;
    if (std::filesystem::exists(std::filesystem::path(folder) / name, absent))
      throw InputError(folder, refusal_of(kZarr, folder));
  }
}

}  // namespace topowatch
