#include "core/embedding/frame_embedder.hpp"

#include <set>

#include "core/require.hpp"

namespace topowatch {

FrameEmbedder::FrameEmbedder(const EmbeddingOptions& options)
    : options_(options),
      smoothers_(options.sigmas.begin(), options.sigmas.end()),
      diagrams_(smoothers_.size()),
      grids_(options.kind == Embedding::persistence_image ? smoothers_.size() : 0) {
  constexpr std::size_t kMaxSigmas = 8;
  const std::vector<double>& sigmas = options.sigmas;
  require(!sigmas.empty() && sigmas.size() <= kMaxSigmas, "sigma needs 1 to 8 values");
  require(std::set(sigmas.begin(), sigmas.end()).size() == sigmas.size(),
          "sigma lists a value twice");
  names_ = feature_names(options);
  features_.resize(names_.size());
}

void FrameEmbedder::set_grids(const std::vector<PersistenceGrid>& grids) {
  require(grids.size() == grids_.size(), "a persistence image needs one grid for each sigma");
  grids_ = grids;
}

// Fills `features` from their start, and says how many it wrote.
std::size_t FrameEmbedder::summarise_diagrams(std::size_t scale, std::span<double> features) {
  if (options_.kind == Embedding::fstat) {
    statistics_.compute(diagrams_[scale], features.first(PersistenceStatistics::kCount));
    return PersistenceStatistics::kCount;
  }
  const Diagram& components = diagrams_[scale][0];
  if (!grids_[scale].has_extent()) grids_[scale].cover(components);
  persistence_image(components, grids_[scale], features.first(kPersistenceImageCells));
  return kPersistenceImageCells;
}

std::span<const double> FrameEmbedder::embed(const Image& frame) {
  const FrameMoments measured = measure_frame(frame);
  std::size_t count = 0;
  if (options_.kind == Embedding::mean_brightness) {
    features_[count++] = measured.moments.mean;
  } else {
    for (std::size_t scale = 0; scale < smoothers_.size(); ++scale) {
      smoothers_[scale].apply(frame, measured, filtration_);
      if (options_.backend == PersistenceBackend::gudhi) {
        diagrams_[scale] = gudhi_persistence(filtration_);
      } else {
        kernel_->compute(filtration_, diagrams_[scale]);
      }
      count += summarise_diagrams(scale, std::span(features_).subspan(count));
    }
  }
  if (options_.polynomial) expand_polynomial(std::span(features_).first(count), features_);
  return features_;
}

}  // namespace topowatch
