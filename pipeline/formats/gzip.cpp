// A stack that is packed with gzip. Readers go back and forth in a file, which gzip cannot, so it
// is unpacked into a file without a name, and never into memory.
#include <fcntl.h>
#include <zlib.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "base/file.hpp"
#include "pipeline/formats/readers.hpp"
#include "pipeline/formats/scratch_file.hpp"

namespace topowatch {
namespace {

class GzipStack : public Stack {
 public:
  explicit GzipStack(const SourceOptions& options) {
    const std::string folder = ScratchFile::folder();
    SourceOptions unpacked = options;
    const Reader* reader = nullptr;
    try {
      unpacked.url = unpacked_.emplace().path();
      reader = unpack(options.url, File(unpacked.url, O_WRONLY),
                      std::filesystem::space(folder).available / 2);
    } catch (const std::system_error& error) {
      throw StackError("it cannot be unpacked into " + folder + " (" + error.code().message() +
                       "); name another folder in TMPDIR");
    }
    stack_ = open_with(*reader, unpacked);
    info_ = stack_->info();
  }

  void read(std::int64_t plane, std::optional<int> sample, Image& image) override {
    stack_->read(plane, sample, image);
  }

 private:
  static const Reader* unpack(const std::filesystem::path& path, File into, std::uint64_t room) {
    const std::unique_ptr<gzFile_s, int (*)(gzFile)> packed(gzopen(path.c_str(), "rbe"), gzclose);
    if (!packed) throw StackError("it cannot be opened");
    const Reader* reader = nullptr;
    std::string bytes(std::size_t{1} << 18, '\0');
    for (std::uint64_t size = 0;;) {
      const int count = gzread(packed.get(), bytes.data(), bytes.size());
      int status = Z_OK;
      gzerror(packed.get(), &status);
      if (status != Z_OK) throw StackError("it is a damaged or truncated gzip file; copy it again");
      const std::string_view part(bytes.data(), count);
      if (size == 0)
        reader = reader_for(FileStart{.head = std::string(part.substr(0, kHeadBytes)),
                                      .extension = path.stem().extension()});
      if (reader == nullptr || !reader->may_be_packed)
        throw StackError("it is packed with gzip; unpack it with gunzip");
      if (count == 0) return reader;
      if (size + count > room) throw std::system_error(ENOSPC, std::generic_category());
      into.write(size, part);
      size += count;
    }
  }

  std::optional<ScratchFile> unpacked_;
  std::unique_ptr<Stack> stack_;
};

}  // namespace

extern const Reader kGzipReader{.marks = {"\x1f\x8b\x08"},
                                .open = open_as<GzipStack>,
                                .has_datasets = true,
                                .may_be_packed = false};

}  // namespace topowatch
