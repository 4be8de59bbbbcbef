#pragma once

#include <optional>

#include "config/http_options.hpp"
#include "config/setting.hpp"

namespace topowatch {

// Nothing for `http: false`.
std::optional<HttpOptions> read_http(const Setting& setting);

}  // namespace topowatch
