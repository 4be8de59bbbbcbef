#pragma once

#include <memory>
#include <span>

#include "core/embedding/diagram_features.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/embedding/smoother.hpp"

namespace topowatch {

// Turns frames into feature vectors, with no allocation once warm. One thread at a time.
class FrameEmbedder {
 public:
  // Throws std::invalid_argument unless there are 1 to 8 different sigmas from 0 to 100.
  explicit FrameEmbedder(const EmbeddingOptions& options);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  // The frame's features, which are always finite. They are valid until the next call.
  std::span<const double> embed(const Image& frame);

  // Of the last frame, at the first sigma; empty for an embedding that needs none.
  [[nodiscard]] const Diagrams& diagrams() const { return diagrams_.front(); }
  // The same for every sigma.
  [[nodiscard]] std::span<const Diagrams> diagrams_by_sigma() const { return diagrams_; }

  // The persistence image's grid at each sigma; empty for other embeddings. A grid without extent
  // is taken from the next frame that gives it one, and then stays.
  [[nodiscard]] const std::vector<PersistenceGrid>& grids() const { return grids_; }
  // Throws std::invalid_argument unless there are as many as grids() has.
  void set_grids(const std::vector<PersistenceGrid>& grids);

 private:
  std::size_t summarise_diagrams(std::size_t scale, std::span<double> features);

  EmbeddingOptions options_;
  std::vector<FrameSmoother> smoothers_;
  std::vector<std::string> names_;
  std::vector<double> features_;
  std::vector<Diagrams> diagrams_;
  std::vector<PersistenceGrid> grids_;
  Filtration filtration_;
  std::unique_ptr<PersistenceKernel> kernel_ = std::make_unique<PersistenceKernel>();
  PersistenceStatistics statistics_;
};

}  // namespace topowatch
