#include "pipeline/formats/readers.hpp"

#include <array>
#include <stdexcept>

#include "base/text.hpp"
#include "pipeline/formats/stack/binary_file.hpp"

namespace topowatch {

// A format defines its reader in a file of its own, and is named here.
extern const Reader kFitsReader, kMrcReader, kTiffReader, kGatanReader, kHdf5Reader, kDicomReader,
    kNpyReader, kGzipReader, kNd2Reader, kCziReader, kLifReader, kImarisReader, kNpzReader,
    kMatlabReader;
constexpr std::array kReaders{&kFitsReader, &kMrcReader,   &kTiffReader, &kGatanReader,
                              &kHdf5Reader, &kDicomReader, &kNpyReader,  &kGzipReader,
                              &kNd2Reader,  &kCziReader,   &kLifReader,  &kImarisReader,
                              &kNpzReader,  &kMatlabReader};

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
  if (kImarisReader.resembles(file)) return &kImarisReader;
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
  if (!options.dataset.empty() && &reader == &kImarisReader) return kHdf5Reader.open(options);
  if (!options.dataset.empty() && !reader.has_datasets) {
    throw std::invalid_argument("only HDF5 and FITS files have a --dataset to choose");
  }
  return reader.open(options);
}

}  // namespace topowatch
