#pragma once

#include <doctest/doctest.h>
#include <hwy/targets.h>

#include <string>

namespace topowatch {

// Runs `check` under each vector target that this machine has, the widest first and scalar last.
template <typename Check>
void for_each_vector_target(Check check) {
  struct Restore {
    ~Restore() { hwy::SetSupportedTargetsForTest(0); }
  } restore;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    INFO("vector target ", std::string(hwy::TargetName(target)));
    check();
  }
}

}  // namespace topowatch
