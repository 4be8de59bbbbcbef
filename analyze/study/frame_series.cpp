#include "analyze/study/series.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>

#include "analyze/method/frame_pca.hpp"
#include "base/progress_bar.hpp"
#include "base/text.hpp"
#include "core/embedding/feature_names.hpp"
#include "pipeline/formats/stack_source.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

std::unique_ptr<FrameSource> open_recording(const Request& request) {
  auto source = open_source(request.source);
  if (!source->info().live) return source;
  throw std::invalid_argument(parse_address(request.source).shown +
                              ": is live, and analyze needs an input that ends; " +
                              "record it first, or watch it with `topowatch run`");
}

FrameSize size_of_frames(const Request& request) {
  if (!can_reread(request)) {
    throw std::invalid_argument(
        "--align and several regions read the input twice, which a pipe does not allow; save it "
        "first");
  }
  const auto source = open_recording(request);
  Image frame;
  if (!source->advance())
    throw InputError(parse_address(request.source).shown + ": holds no frame");
  source->read(frame);
  return {frame.width, frame.height};
}

void follow_stage(const Request& request, Series& series) {
  constexpr int kLeastSeenSide = 8;
  const auto path =
      std::make_shared<StagePath>(track_stage(*open_recording(request), request.screens()));
  if (std::min(path->seen.width(), path->seen.height()) < kLeastSeenSide) {
    throw InputError(series.source +
                     ": the stage moves so far that no part of the scene stays in "
                     "view; analyse it in parts, or without --align");
  }
  double farthest = 0;
  for (const auto& [frame, offset] : path->offsets) farthest = std::max(farthest, offset.length());
  series.notes.push_back(fmt::format(
      "Aligned to the first frame, from which the stage moved by up to {:.1f} pixels. The {} x {} "
      "pixels that stay in view are analysed.",
      farthest, path->seen.width(), path->seen.height()));
  if (path->unmatched > 0) {
    series.warnings.push_back("Not aligned, for having too little in common with those before: " +
                              count_of(path->unmatched, "frame") + ".");
  }
  series.preparation.path = path;
}

std::vector<NamedRegion> regions_of(const Request& request, FrameSize size) {
  if (!request.rois_file.empty()) return read_regions(request.rois_file, size);
  const PixelBox whole{0, 0, size.width, size.height};
  std::vector<NamedRegion> regions;
  regions.reserve(request.regions.size());
  for (const Polygon& polygon : request.regions)
    regions.push_back(
        {std::to_string(regions.size() + 1), whole, rasterise(polygon, size.width, size.height)});
  if (!regions.empty()) return regions;
  const Polygon& one = request.embed.region;
  return {
      {"", whole, rasterise(one.empty() ? parse_region("0,0,1,1") : one, size.width, size.height)}};
}

void warn_of_stage(const StageMotion& motion, Series& series) {
  series.stage_jumps = motion.jumps;
  if (motion.pixels == 0) return;
  std::string jumps;
  for (const auto& [frame, move] : motion.jumps)
    jumps += fmt::format("{} frame {}", jumps.empty() ? ", with a jump at" : " and", frame);
  series.warnings.push_back(
      fmt::format("The stage moved by up to {:.0f} pixels{}, which can pass for a change; --align "
                  "takes that out.",
                  motion.pixels, jumps));
}

// Hands each frame's parts to `receive`, with the number of their series. An input that breaks off
// still has the frames before the break analysed. Returns what is common to all the series.
Series read_parts(const Request& request, EmbedOptions options, const std::vector<Series>& all,
                  bool check_stage,
                  const std::function<void(std::size_t, const EmbeddedFrame&)>& receive) {
  Preparation preparation = all.front().preparation;
  for (const Series& other : std::span(all).subspan(1))
    preparation.cutouts.push_back(other.preparation.cutouts.front());
  if (!preparation.cutouts.empty()) options.region.clear();
  const auto source = open_recording(request);
  StageMotionCheck check;
  PreparedSource prepared(*source, std::move(preparation), check_stage ? &check : nullptr);
  Series common{{}, all.front().source};
  ProgressBar progress(request.among_many ? nullptr : "frames");
  std::size_t part = 0;
  try {
    embed_source(prepared, options, [&](const EmbeddedFrame& frame) {
      receive(part, frame);
      if ((part = (part + 1) % all.size()) > 0) return;
      common.frames.push_back(frame.stamp.index);
      common.seconds.push_back(frame.stamp.seconds);
      progress.show(frame.stamp.index, source->info().expected_frames);
    });
  } catch (const InputError& error) {
    common.failure = error.what();
    common.warnings.push_back("Only the start of the input could be read: " + common.failure);
  }
  check_length(common, "frames");
  common.preparation.size = prepared.size();
  common.notes = source->info().notes;
  common.rows_left_out = source->damaged_frames();
  if (common.rows_left_out > 0)
    common.warnings.push_back(
        fmt::format("Damaged frames that were left out: {}.", common.rows_left_out));
  if (const std::int64_t hit = prepared.frames_with_hits(); hit > 0) {
    common.notes.push_back(
        "Lone pixels far brighter than all others, as X-rays leave them, were "
        "taken out of " +
        count_of(hit, "frame") + "; --method paper keeps them.");
  }
  warn_of_stage(check.motion(can_reread(request) ? &request.source : nullptr), common);
  return common;
}

// The paper's grid covers every frame's diagram, which takes a pass of its own.
std::vector<PersistenceGrid> cover_diagrams(const Request& request,
                                            const std::vector<Series>& all) {
  EmbedOptions options = request.embed;
  options.embedding.polynomial = false;
  std::vector<PersistenceGrid> grids(options.embedding.sigmas.size());
  read_parts(request, options, all, false, [&](std::size_t /*part*/, const EmbeddedFrame& frame) {
    for (std::size_t i = 0; i < grids.size(); ++i) grids[i].cover(frame.diagrams[i][0]);
  });
  return grids;
}

void adopt(const Series& common, Series& series) {
  series.frames = common.frames;
  series.preparation.size = common.preparation.size;
  series.seconds = common.seconds;
  series.timed = std::ranges::count(common.notes, kUntimedNote) == 0;
  series.rows_left_out = common.rows_left_out;
  series.stage_jumps = common.stage_jumps;
  series.failure = common.failure;
  series.notes.insert(series.notes.begin(), common.notes.begin(), common.notes.end());
  series.warnings.insert(series.warnings.begin(), common.warnings.begin(), common.warnings.end());
}

}  // namespace

std::vector<Series> plan_frames(const Request& request) {
  Series whole{{}, parse_address(request.source).shown};
  whole.preparation.remove_hits = request.screens();
  if (!request.align && request.rois_file.empty() && request.regions.empty()) return {whole};
  const FrameSize size = whole.preparation.size = size_of_frames(request);
  const std::vector<NamedRegion> regions = regions_of(request, size);
  if (request.align) follow_stage(request, whole);
  const PixelBox seen =
      request.align ? whole.preparation.path->seen : PixelBox{0, 0, size.width, size.height};
  std::vector<Series> all;
  std::string lost;
  for (const NamedRegion& region : regions) {
    Cutout cutout = region.cutout(seen);
    if (cutout.empty()) {
      lost += (lost.empty() ? "" : ", ") + region.name;
      continue;
    }
    all.push_back(whole);
    all.back().roi = region.name;
    all.back().preparation.cutouts = {std::move(cutout)};
  }
  if (all.empty())
    throw std::invalid_argument("no region holds a pixel that stays in view; make it larger");
  for (Series& series : all) {
    if (!lost.empty())
      series.warnings.push_back("Regions with no pixel that stays in view: " + lost + ".");
  }
  return all;
}

void measure_frames(const Request& request, std::vector<Series>& all) {
  EmbedOptions options = request.embed;
  if (request.by_pca()) options.embedding.polynomial = false;
  const std::vector<std::string> names = feature_names(options.embedding);
  check_size(all.front(), 0, names.size());
  if (options.embedding.kind == Embedding::persistence_image && can_reread(request))
    options.grids = cover_diagrams(request, all);
  std::vector<std::vector<double>> values(all.size());
  std::vector<FramePca> components(request.by_pca() ? all.size() : 0);
  const Series common = read_parts(
      request, options, all, !request.align, [&](std::size_t part, const EmbeddedFrame& frame) {
        if (part == 0) check_size(all[0], all[0].appearance.size() * all.size(), names.size());
        all[part].appearance.push_back(appearance_of(frame.image));
        values[part].insert(values[part].end(), frame.features.begin(), frame.features.end());
        if (request.by_pca()) components[part].add(frame.image);
      });
  for (std::size_t part = 0; part < all.size(); ++part) {
    Series& series = all[part];
    adopt(common, series);
    series.grids = options.grids;
    if (!request.by_pca()) {
      series.names = names;
      series.measured =
          Eigen::MatrixXd::Map(values[part].data(), std::ssize(names), std::ssize(series.frames))
              .transpose();
      continue;
    }
    series.measured = components[part].scores(request.components);
    for (Eigen::Index i = 1; i <= series.measured.cols(); ++i)
      series.names.push_back(fmt::format("pc_{}", i));
  }
}

}  // namespace topowatch
