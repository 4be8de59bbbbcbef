#pragma once

#include <cstdint>

namespace topowatch {

// The oldest goes first, once either limit is passed.
struct Retention {
  double max_age_seconds = 0;
  std::uint64_t max_bytes = 0;
};

struct RetentionOptions {
  Retention alerts{.max_age_seconds = 365 * 86400.0, .max_bytes = 256'000'000};
  Retention pictures{.max_age_seconds = 90 * 86400.0, .max_bytes = 2'000'000'000};
  Retention clips{.max_age_seconds = 30 * 86400.0, .max_bytes = 5'000'000'000};
  Retention history{.max_age_seconds = 365 * 86400.0, .max_bytes = 20'000'000'000};
};

}  // namespace topowatch
