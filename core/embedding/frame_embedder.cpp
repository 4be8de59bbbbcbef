#include "core/embedding/frame_embedder.hpp"

#include <set>
#include <stdexcept>

#include "core/embedding/feature_names.hpp"
#include "core/embedding/persistence_statistics.hpp"
#include "core/embedding/polynomial.hpp"
#include "core/embedding/smoother.hpp"
#include "core/topology/persistence.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMaxSigmas = 8;

std::vector<FrameSmoother> make_smoothers(const std::vector<double>& sigmas) {
  if (sigmas.empty() || sigmas.size() > kMaxSigmas) {
    throw std::invalid_argument("sigma needs 1 to 8 values");
  }
  std::vector<FrameSmoother> smoothers(sigmas.begin(), sigmas.end());
  if (std::set(sigmas.begin(), sigmas.end()).size() < sigmas.size()) {
    throw std::invalid_argument("sigma lists a value twice");
  }
  return smoothers;
}

}  // namespace

struct FrameEmbedder::State {
  EmbeddingOptions options;
  std::vector<FrameSmoother> smoothers;
  std::vector<std::string> names;
  std::vector<double> features;
  std::vector<Diagrams> diagrams;
  std::vector<PersistenceGrid> grids;
  Filtration filtration;
  PersistenceKernel kernel;
  PersistenceStatistics statistics;

  explicit State(const EmbeddingOptions& chosen)
      : options(chosen),
        smoothers(make_smoothers(chosen.sigmas)),
        names(feature_names(chosen)),
        features(names.size()),
        diagrams(smoothers.size()),
        grids(chosen.kind == Embedding::persistence_image ? smoothers.size() : 0) {}

  void compute_diagrams(const Image& frame, const FrameMoments& measured, std::size_t scale) {
    smoothers[scale].apply(frame, measured, filtration);
    if (options.backend == PersistenceBackend::gudhi) {
      diagrams[scale] = gudhi_persistence(filtration);
    } else {
      kernel.compute(filtration, diagrams[scale]);
    }
  }

  // Fills `features` from `first` on, and says how many it wrote.
  std::size_t summarise_diagrams(std::size_t scale, std::size_t first) {
    const std::span<double> out = std::span(features).subspan(first);
    if (options.kind == Embedding::fstat) {
      statistics.compute(diagrams[scale], out.first(PersistenceStatistics::kCount));
      return PersistenceStatistics::kCount;
    }
    const Diagram& components = diagrams[scale][0];
    if (!grids[scale].has_extent()) grids[scale].cover(components);
    persistence_image(components, grids[scale], out.first(kPersistenceImageCells));
    return kPersistenceImageCells;
  }
};

FrameEmbedder::FrameEmbedder(const EmbeddingOptions& options)
    : state_(std::make_unique<State>(options)) {}
FrameEmbedder::FrameEmbedder(FrameEmbedder&&) noexcept = default;
FrameEmbedder& FrameEmbedder::operator=(FrameEmbedder&&) noexcept = default;
FrameEmbedder::~FrameEmbedder() = default;

const std::vector<std::string>& FrameEmbedder::names() const { return state_->names; }
const Diagrams& FrameEmbedder::diagrams() const { return state_->diagrams.front(); }
std::span<const Diagrams> FrameEmbedder::diagrams_by_sigma() const { return state_->diagrams; }
const std::vector<PersistenceGrid>& FrameEmbedder::grids() const { return state_->grids; }

void FrameEmbedder::set_grids(const std::vector<PersistenceGrid>& grids) {
  if (grids.size() != state_->grids.size()) {
    throw std::invalid_argument("a persistence image needs one grid for each sigma");
  }
  state_->grids = grids;
}

std::span<const double> FrameEmbedder::embed(const Image& frame) {
  State& state = *state_;
  const FrameMoments measured = measure_frame(frame);
  std::size_t count = 0;
  if (state.options.kind == Embedding::mean_brightness) {
    state.features[count++] = measured.moments.mean;
  } else {
    for (std::size_t scale = 0; scale < state.smoothers.size(); ++scale) {
      state.compute_diagrams(frame, measured, scale);
      count += state.summarise_diagrams(scale, count);
    }
  }
  if (state.options.polynomial) {
    expand_polynomial(std::span(state.features).first(count), state.features);
  }
  return state.features;
}

}  // namespace topowatch
