#include "analyze/study/series.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "pipeline/source/address.hpp"

namespace topowatch {

void check_size(const Series& series, std::size_t rows, std::size_t features) {
  if (features > kMaxFeatures) {
    throw std::invalid_argument(
        fmt::format("{}: {} features are more than the limit of {}; take fewer columns or sigmas, "
                    "or no --polynomial",
                    series.source, features, kMaxFeatures));
  }
  if (rows * features > kMaxFeatureValues) {
    throw InputError(
        fmt::format("{}: has more than the limit of {} feature values; analyse it in parts",
                    series.source, kMaxFeatureValues));
  }
}

void check_length(const Series& series, const char* rows) {
  if (series.frames.size() >= kFewestTestedRows) return;
  if (!series.failure.empty()) throw InputError(series.failure);
  throw InputError(
      fmt::format("{}: is too short to judge: at least {} {} are needed, and it has {}",
                  series.source, kFewestTestedRows, rows, series.frames.size()));
}

bool can_reread(const Request& request) {
  std::error_code no_file;
  return !std::filesystem::is_other(parse_address(request.source).target, no_file);
}

int row_of(const Series& series, std::int64_t frame) {
  return static_cast<int>(std::ranges::lower_bound(series.frames, frame) - series.frames.begin());
}

int row_at(const Series& series, const std::string& place, const std::string& flag) {
  if (place.starts_with('@')) {
    const auto found = std::find(series.labels.begin(), series.labels.end(), place.substr(1));
    if (found == series.labels.end() || found == series.labels.begin()) {
      throw std::invalid_argument(
          fmt::format("{}: no row after the first is labelled '{}'", flag, place.substr(1)));
    }
    return static_cast<int>(found - series.labels.begin());
  }
  std::int64_t frame = 0;
  const char* end = place.data() + place.size();
  if (std::from_chars(place.data(), end, frame).ptr != end || frame <= series.frames.front() ||
      frame > series.frames.back()) {
    throw std::invalid_argument(fmt::format(
        "{}: '{}' is not a number from {} to {}{}", flag, place, series.frames.front() + 1,
        series.frames.back(), series.labels.empty() ? "" : "; write a label as @" + place));
  }
  return row_of(series, frame);
}

}  // namespace topowatch
