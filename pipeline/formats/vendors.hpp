#pragma once

#include <string>

namespace topowatch {

// Throws InputError, with the way in through Python, if this folder is a Zarr store.
void refuse_zarr(const std::string& folder);

}  // namespace topowatch
