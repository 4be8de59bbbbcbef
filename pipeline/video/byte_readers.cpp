#include "pipeline/video/byte_readers.hpp"

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <optional>
#include <utility>

#include "pipeline/network/web_camera.hpp"

namespace topowatch {
namespace {

struct WebFile {
  WebCamera answer;
  std::optional<std::int64_t> size;
};

std::string origin_of(const std::string& url) {
  return url.substr(0, url.find_first_of("/?#", url.find("://") + 3));
}

int read_web_file(void* file, std::uint8_t* into, int most) try {
  const auto count =
      static_cast<int>(static_cast<WebFile*>(file)->answer.read(std::span(into, most)));
  return count > 0 ? count : AVERROR_EOF;
} catch (const NetworkError& error) {
  return error.code == 0 ? AVERROR(EIO) : error.code;
}

std::int64_t seek_web_file(void* opaque, std::int64_t offset, int whence) {
  WebFile& file = *static_cast<WebFile*>(opaque);
  if (whence == AVSEEK_SIZE) return file.size.value_or(AVERROR(ENOSYS));
  if (whence != SEEK_SET) return AVERROR(ENOSYS);
  file.answer.request(offset);
  return offset;
}

}  // namespace

AVIOContext* new_reader(void* opaque, int (*read)(void*, std::uint8_t*, int), bool writable) {
  constexpr int kBufferBytes = 1 << 15;
  auto* buffer = static_cast<std::uint8_t*>(av_malloc(kBufferBytes));
  AVIOContext* reader =
      avio_alloc_context(buffer, kBufferBytes, writable ? 1 : 0, opaque, read, nullptr, nullptr);
  if (buffer == nullptr || reader == nullptr) throw std::bad_alloc();
  return reader;
}

void free_reader(AVIOContext* reader) {
  if (is_web_file(reader)) delete static_cast<WebFile*>(reader->opaque);
  av_free(reader->buffer);
  avio_context_free(&reader);
}

AVIOContext* open_web_file(const SourceOptions& options, const Address& camera,
                           const std::string& url, const AVDictionary* settings,
                           std::function<bool()> interrupted) {
  Address address = origin_of(url) == origin_of(camera.without_login) ? camera : Address();
  address.scheme = camera.scheme;
  address.without_login = url;
  std::unique_ptr<WebFile> file(
      new WebFile{WebCamera(options, std::move(address), {}, std::move(interrupted))});
  file->size = file->answer.length();
  const bool seekable = file->answer.content() == WebCamera::Content::file;
  AVIOContext* reader = new_reader(nullptr, read_web_file);
  reader->seek = seek_web_file;
  reader->opaque = file.release();
  reader->seekable = seekable ? AVIO_SEEKABLE_NORMAL : 0;
  if (const AVDictionaryEntry* offset = av_dict_get(settings, "offset", nullptr, 0)) {
    avio_seek(reader, std::strtoll(offset->value, nullptr, 10), SEEK_SET);
  }
  return reader;
}

bool is_web_file(const AVIOContext* reader) {
  return reader != nullptr && reader->read_packet == read_web_file;
}

}  // namespace topowatch
