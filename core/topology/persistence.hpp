#pragma once

#include <cstddef>
#include <memory>

#include "core/topology/diagram.hpp"
#include "core/topology/filtration.hpp"

namespace topowatch {

// Sublevel cubical persistence with pixels as top cells. Both back ends keep these conventions:
// pairs of no persistence are left out, a component that never dies does so at the highest pixel,
// and a hole around absent pixels is no pair. The order of the pairs means nothing.

// The union-find kernel. After one frame of a size, others of that size allocate nothing (above
// four megapixels: unless they have far more pairs). One thread at a time.
class PersistenceKernel {
 public:
  PersistenceKernel();
  ~PersistenceKernel();
  void compute(const Filtration& filtration, Diagrams& diagrams);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

// GUDHI's general cubical complex: the kernel's oracle.
Diagrams gudhi_persistence(const Filtration& filtration);

// How many pairs to make room for in advance: all that a frame can have, up to a limit.
std::size_t pairs_to_reserve(const Filtration& filtration);

}  // namespace topowatch
