#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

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
  explicit FrameEmbedder(const EmbeddingOptions& options);
  FrameEmbedder(FrameEmbedder&&) noexcept;
  FrameEmbedder& operator=(FrameEmbedder&&) noexcept;
  ~FrameEmbedder();

  [[nodiscard]] const std::vector<std::string>& names() const;
  // Always finite. Valid until the next call.
  std::span<const double> embed(const Image& frame);
  // Of the last frame, at the first sigma; empty for an embedding that needs none.
  [[nodiscard]] const Diagrams& diagrams() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace topowatch
