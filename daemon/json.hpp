#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "base/timestamp.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch {

// Keeps an object's fields in the order in which they were added.
using Json = nlohmann::ordered_json;

// An empty text and a missing value are written as null.
inline Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }
inline Json or_null(std::optional<WallTime> time) {
  return time ? Json(format_timestamp(*time)) : Json();
}

}  // namespace topowatch
