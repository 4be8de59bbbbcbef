#pragma once

#include <functional>
#include <string>

#include "pipeline/source/address.hpp"
#include "pipeline/video/libav.hpp"

namespace topowatch {

// libav takes its bytes from `read`. If it is `writable`, it takes them a packet at a time.
AVIOContext* new_reader(void* opaque, int (*read)(void*, std::uint8_t*, int),
                        bool writable = false);
// Of those, or of the web files below.
void free_reader(AVIOContext* reader);

// A playlist, a segment or a file that libav reads through libcurl, for a login that libav would
// get wrong. Only the `camera`'s own server is given that login. libav's `settings` may name a
// range of bytes. Throws NetworkError.
AVIOContext* open_web_file(const SourceOptions& options, const Address& camera,
                           const std::string& url, const AVDictionary* settings,
                           std::function<bool()> interrupted);
bool is_web_file(const AVIOContext* reader);

}  // namespace topowatch
