#pragma once

#include <functional>
#include <string>

#include "pipeline/source/address.hpp"
#include "pipeline/video/libav.hpp"

namespace topowatch {

// A playlist, a segment or a file that libav reads through libcurl, for a login that libav would
// get wrong. Only the `camera`'s own server is given that login. libav's `settings` may name a
// range of bytes. Throws NetworkError.
AVIOContext* open_web_file(const SourceOptions& options, const Address& camera,
                           const std::string& url, const AVDictionary* settings,
                           std::function<bool()> interrupted);
// False, and does nothing, if it is not one of those.
bool close_web_file(AVIOContext* file);

}  // namespace topowatch
