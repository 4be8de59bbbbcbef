#include "daemon/site/legacy_changes.hpp"

#include <doctest/doctest.h>

#include "tests/scratch_folder.hpp"

namespace topowatch {
namespace {

Alert found_at(std::int64_t frame, std::int64_t detected, const char* shape = "step") {
  Alert alert{.id = "new " + std::to_string(frame), .source = "tape"};
  alert.shape = shape;
  alert.frame = frame;
  alert.detected_frame = detected;
  return alert;
}

TEST_CASE("a change that 0.1.0 logged stands for one near it, in the recording first read") {
  const ScratchFolder folder;
  Store store({folder.path});
  for (const char* frame : {"200", "600", "900"}) {
    store.append(std::string(R"({"type":"changepoint","source":"tape","id":")") + frame +
                 R"(","frame":)" + frame + R"(,"detected_frame":)" +
                 std::to_string(std::stoi(frame) + 20) + "}");
    store.set_reported("tape", frame);
  }
  LegacyChanges earlier(store);
  CHECK_FALSE(earlier.take(found_at(100, 1600), "film"));  // an object, long in being confirmed
  CHECK(earlier.take(found_at(197, 230), "film") == "200");
  CHECK(earlier.take(found_at(197, 230), "film") == "200");  // as after a reload
  CHECK(earlier.known_as("new 197") == "200");
  CHECK_FALSE(earlier.take(found_at(205, 240), "film"));
  CHECK(earlier.take(found_at(400, 700, "drift"), "film") == "600");
  Alert in_a_zone = found_at(900, 920);
  in_a_zone.zone = "door";
  CHECK_FALSE(earlier.take(in_a_zone, "film"));
  CHECK_FALSE(earlier.take(found_at(900, 920), "another film under that name"));
  CHECK(earlier.take(found_at(900, 920), "film") == "900");
}

}  // namespace
}  // namespace topowatch
