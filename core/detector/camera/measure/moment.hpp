#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/detector/camera/measure/tuning.hpp"

namespace topowatch::camera {

// When a sample was taken.
struct Moment {
  std::int64_t frame = -1;  // -1 when it comes from a saved baseline
  double seconds = 0;       // of the stream
  double watched = 0;       // seconds without the outages, on which holds are measured
  double elapsed = 0;       // seconds with them, on which ages are measured
  double step = 0;          // elapsed since the sample before
  bool after_gap = false;
};

// How slowly the samples come, as a log: 0 for video, whether or not only key frames are decoded.
inline float pace_of(const Moment& moment) {
  return static_cast<float>(std::log(std::clamp(moment.step / kGoneHold, 1.0, kHour / kGoneHold)));
}

// Keeps a list that is in order of time to `most` entries, by dropping those that leave the
// smallest hole. With a `recency` of 0 the rest are evenly spread. With 1 their spacing follows
// their age. The first entry and the latest few always stay.
template <class List, class TimeOf>
void thin(List& list, std::size_t most, double recency, TimeOf time_of) {
  while (list.size() > most) {
    const double now = time_of(list.back());
    const auto hole = [&](std::size_t i) {
      const double earlier = time_of(list[i - 1]);
      return (time_of(list[i + 1]) - earlier) / std::pow(now - earlier + 1e-9, recency);
    };
    const std::size_t kept = std::min<std::size_t>(kHoldSamples, most / 4) + 1;
    std::size_t crowded = 1;
    for (std::size_t i = 2; i + kept < list.size(); ++i)
      crowded = hole(i) < hole(crowded) ? i : crowded;
    list.erase(list.begin() + static_cast<std::ptrdiff_t>(crowded));
  }
}

// `count` entries that are spread over the last `hold` seconds, or over as long as it takes to
// have so many. Oldest first, and empty if the list does not reach back so far.
template <class List>
std::vector<const typename List::value_type*> across_hold(const List& list, double hold,
                                                          int count = kHoldSamples) {
  std::vector<const typename List::value_type*> chosen;
  std::size_t next = list.size();
  for (int k = 0; k < count; ++k) {
    if (next == 0) return {};
    const double wanted = list.back().moment.watched - hold * k / (count - 1);
    const auto miss = [&](std::size_t i) { return std::abs(list[i].moment.watched - wanted); };
    --next;
    while (next > 0 && miss(next - 1) < miss(next)) --next;
    chosen.insert(chosen.begin(), &list[next]);
  }
  const double span = list.back().moment.watched - chosen.front()->moment.watched;
  if (span < hold * (kHoldSamples - 2) / (kHoldSamples - 1)) return {};
  return chosen;
}

// How many entries are too old for across_hold() ever to choose them again. It begins within the
// hold, and may step back from there for each further entry.
template <class List>
std::ptrdiff_t count_before_hold(const List& list, double hold) {
  const auto first_held = std::ranges::partition_point(list, [&](const auto& one) {
    return list.back().moment.watched - one.moment.watched > hold;
  });
  return first_held - list.begin() - (kHoldSamples - 1);
}

}  // namespace topowatch::camera
