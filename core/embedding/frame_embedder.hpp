#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/embedding/persistence_image.hpp"
#include "core/image.hpp"
#include "core/topology/diagram.hpp"

namespace topowatch {

enum class Embedding { fstat, persistence_image, mean_brightness };

struct EmbeddingOptions {
  Embedding kind = Embedding::fstat;
  // Gaussian smoothing in pixels. With several, each feature is taken at each, as "name@sigma".
  std::vector<double> sigmas{2.0};
  PersistenceBackend backend = PersistenceBackend::union_find;
  bool polynomial = false;  // append all squares and pairwise products
  bool operator==(const EmbeddingOptions&) const = default;
};

// Turns frames into feature vectors, with no allocation once warm. One thread at a time.
class FrameEmbedder {
 public:
  // Throws std::invalid_argument unless there are 1 to 8 different sigmas from 0 to 100.
  explicit FrameEmbedder(const EmbeddingOptions& options);
  FrameEmbedder(FrameEmbedder&&) noexcept;
  FrameEmbedder& operator=(FrameEmbedder&&) noexcept;
  ~FrameEmbedder();

  [[nodiscard]] const std::vector<std::string>& names() const;
  // Always finite. Valid until the next call.
  std::span<const double> embed(const Image& frame);
  // Of the last frame, at the first sigma; empty for an embedding that needs none.
  [[nodiscard]] const Diagrams& diagrams() const;
  // The same for every sigma.
  [[nodiscard]] std::span<const Diagrams> diagrams_by_sigma() const;

  // The persistence image's grid at each sigma; empty for other embeddings. A grid without extent
  // is taken from the next frame that gives it one, and then stays.
  [[nodiscard]] const std::vector<PersistenceGrid>& grids() const;
  // Throws std::invalid_argument unless there are as many as grids() has.
  void set_grids(const std::vector<PersistenceGrid>& grids);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace topowatch
