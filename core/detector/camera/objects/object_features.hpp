#pragma once

#include "core/detector/camera/objects/object_search.hpp"

namespace topowatch::camera {

// Fills in the pictures and the features of each candidate, of so many `patches` of any size.
// `held` are the snapshots of the hold, and `all` include those before it.
void describe(std::vector<Candidate>& candidates, std::size_t patches,
              const std::vector<const ObjectSearch::Snapshot*>& held,
              const std::deque<ObjectSearch::Snapshot>& all, const ObjectSearch::Traffic& traffic,
              const Canvas& canvas);

}  // namespace topowatch::camera
