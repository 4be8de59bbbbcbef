#pragma once

#include <string>
#include <vector>

#include "analyze/method/analysis.hpp"
#include "analyze/table/table.hpp"
#include "pipeline/embed/embed_source.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

inline const std::vector<double> kAdaptiveSigmas{1, 2, 3};

// What `analyze` was asked to do. A place is a frame's number, or '@' and a row's label.
struct Request {
  SourceOptions source;
  bool table_input = false;
  TableOptions table;

  std::string embedding;  // as the flag spells it
  EmbedOptions embed;
  bool align = false;
  std::string rois_file;
  std::vector<Polygon> regions;  // two or more, each with a result of its own
  bool among_many = false;       // with --each: named by its path, and no progress bar
  bool draws = false;            // of beta, to be kept
  int components = 36;
  double cell_alpha = 0.45;  // the paper's

  std::string method = "auto";      // as the flag spells it
  bool may_retry_adaptive = false;  // the adaptive method may be tried second
  AnalysisOptions analysis;
  std::string prior_file;
  std::string kappa_mode;  // a place

  bool multi = false;
  SegmentationOptions segmentation;
  std::vector<std::string> partition;  // places

  // Wild values and X-ray hits are set aside.
  [[nodiscard]] bool screens() const { return method != "paper"; }
  // The largest p-value that is significant. --significance 1 keeps every candidate, but judges
  // each at the usual level.
  [[nodiscard]] double level() const {
    return segmentation.significance < 1 ? segmentation.significance
                                         : SegmentationOptions().significance;
  }
  // What a row is called in the results.
  [[nodiscard]] const char* unit() const { return table_input ? "row" : "frame"; }
  [[nodiscard]] bool by_pca() const { return embedding == "pca"; }
};

}  // namespace topowatch
