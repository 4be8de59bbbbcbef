#pragma once

#include <doctest/doctest.h>
#include <hwy/targets.h>

#include <cstdint>
#include <string>

namespace topowatch {

// Runs `check` once on each vector target that this machine has, and on the scalar one.
template <class Check>
void on_every_vector_target(const Check& check) {
  const auto targets = hwy::SupportedAndGeneratedTargets();
  REQUIRE((targets.back() & (HWY_SCALAR | HWY_EMU128)) != 0);
  for (const std::int64_t target : targets) {
    INFO("target ", std::string(hwy::TargetName(target)));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace topowatch
