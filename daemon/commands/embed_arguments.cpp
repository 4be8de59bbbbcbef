#include "daemon/commands/embed_arguments.hpp"

#include <algorithm>

#include "core/embedding/feature_names.hpp"
#include "core/embedding/smoother.hpp"

namespace topowatch {
namespace {

// The first enumerator for a name that is not listed.
template <class Enum, class Names>
Enum named(const Names& names, const std::string& name) {
  const auto found = std::find(names.begin(), names.end(), name);
  return static_cast<Enum>(found == names.end() ? 0 : found - names.begin());
}

}  // namespace

std::vector<Argument> EmbedArguments::arguments(
    const std::vector<std::string>& further_embeddings) {
  std::vector<std::string> embeddings(kEmbeddingNames.begin(), kEmbeddingNames.end());
  embeddings.insert(embeddings.end(), further_embeddings.begin(), further_embeddings.end());
  return {{.name = "--embedding",
           .target = &embedding,
           .help = "What to measure in each frame",
           .choices = embeddings},
          {.name = "--sigma",
           .target = &sigmas,
           .help = "Smoothing in pixels, 0 for none; with several, features at each",
           .range = {{0, kMaxSigma}}},
          {.name = "--polynomial",
           .target = &polynomial,
           .help = "Add the features' squares and pairwise products"},
          {.name = "--region",
           .target = Argument::Reader{[this](const std::string& text) {
                                        regions.push_back(parse_region(text));
                                      },
                                      "FLOAT", true},
           .help = "x1,y1,x2,y2,...: a rectangle's two corners or a polygon's, as fractions of "
                   "the frame from its top left"},
          {.name = "--backend",
           .target = &backend,
           .help = "What computes persistence",
           .choices = {kBackendNames.begin(), kBackendNames.end()}},
          {.name = "--threads",
           .target = &threads,
           .help = "Threads to use, 0 for one per core",
           .range = {{0, 256}}}};
}

EmbedOptions EmbedArguments::options() const {
  EmbedOptions options{.embedding = {.kind = named<Embedding>(kEmbeddingNames, embedding),
                                     .sigmas = sigmas,
                                     .backend = named<PersistenceBackend>(kBackendNames, backend),
                                     .polynomial = polynomial},
                       .region = regions.size() == 1 ? regions[0] : Polygon(),
                       .threads = threads};
  const FrameEmbedder checked(options.embedding);
  return options;
}

}  // namespace topowatch
