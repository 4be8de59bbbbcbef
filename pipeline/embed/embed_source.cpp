#include "pipeline/embed/embed_source.hpp"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "base/threads.hpp"

namespace topowatch {
namespace {

// Small frames go in batches, or the threads would spend their time taking turns.
constexpr std::size_t kBatchPixels = 1 << 17;
constexpr std::size_t kMaxBatchFrames = 64;
// Threads beyond this many pixels in all stay idle: each needs about 40 bytes a pixel.
constexpr std::size_t kPixelBudget = 1 << 26;

struct Slot {
  FrameStamp stamp;
  Image image;
  int left = 0, top = 0;
  std::vector<double> features;
  std::vector<Diagrams> diagrams;
  std::vector<std::string> new_notes;
};

struct Batch {
  std::vector<Slot> slots;
  std::size_t count = 0;
  std::exception_ptr error;  // met after these frames
  bool embedded = false;
};

class RegionReader {
 public:
  RegionReader(FrameSource& source, const Polygon& region) : source_(source), region_(region) {}

  bool read(Slot& slot) {
    const std::optional<FrameStamp> stamp = source_.advance();
    if (!stamp) return false;
    slot.stamp = *stamp;
    const std::vector<std::string>& notes = source_.info().notes;
    slot.new_notes.assign(notes.begin() + std::exchange(noted_, std::ssize(notes)), notes.end());
    if (region_.empty()) {
      source_.read(slot.image);
      return true;
    }
    const std::pair size(frame_.width, frame_.height);
    source_.read(frame_);
    if (size != std::pair(frame_.width, frame_.height)) {
      cutout_ = Cutout(rasterise(region_, frame_.width, frame_.height), frame_.width);
    }
    cutout_.apply(frame_, slot.image);
    if (slot.image.pixels.empty()) {
      throw std::invalid_argument("the region holds no pixel of the frame; make it larger");
    }
    slot.left = cutout_.left();
    slot.top = cutout_.top();
    return true;
  }

 private:
  FrameSource& source_;
  const Polygon& region_;
  Image frame_;
  Cutout cutout_;
  std::ptrdiff_t noted_ = 0;
};

// Every thread does every job: it reads a batch, embeds it, and hands on the batches that are due.
// So N threads keep N cores busy, and one thread is a plain loop.
class Run {
 public:
  Run(FrameSource& source, const EmbedOptions& options,
      const std::function<void(const EmbeddedFrame&)>& receive)
      : options_(options),
        receive_(receive),
        reader_(source, options.region),
        // Frames that come at their own pace should not wait for a batch to fill.
        batch_frames_(source.info().expected_frames ? kMaxBatchFrames : 1),
        threads_(options.threads > 0 ? options.threads : usable_cores()),
        batches_(2 * threads_) {}

  std::int64_t finish() {
    FrameEmbedder embedder(options_.embedding);
    if (!options_.grids.empty()) embedder.set_grids(options_.grids);
    // Alone until the frames' size is known and the persistence image has its grid.
    bool more = step(embedder);
    while (more && !settled(embedder)) more = step(embedder);
    if (more) work_together(embedder);
    if (error_) std::rethrow_exception(error_);
    return received_frames_;
  }

 private:
  static bool settled(const FrameEmbedder& embedder) {
    return std::all_of(embedder.grids().begin(), embedder.grids().end(),
                       [](const PersistenceGrid& grid) { return grid.has_extent(); });
  }

  void work_together(FrameEmbedder& embedder) {
    const std::size_t pixels = std::max<std::size_t>(batches_[0].slots[0].image.pixels.size(), 1);
    const std::size_t threads = std::clamp<std::size_t>(kPixelBudget / pixels, 1, threads_);
    in_flight_ = threads == 1 ? 1 : 2 * threads;
    std::vector<FrameEmbedder> embedders;
    while (embedders.size() + 1 < threads) {
      embedders.emplace_back(options_.embedding).set_grids(embedder.grids());
    }
    const auto work = [this](FrameEmbedder* own) {
      while (step(*own)) {
      }
    };
    std::vector<std::jthread> helpers;
    helpers.reserve(embedders.size());
    for (FrameEmbedder& own : embedders) helpers.emplace_back(work, &own);
    work(&embedder);
  }

  bool step(FrameEmbedder& embedder) {
    Batch* batch = read_batch();
    if (batch == nullptr) return false;
    embed_batch(embedder, *batch);
    hand_on(*batch);
    return true;
  }

  Batch* read_batch() {
    const std::lock_guard reading(reading_);
    {
      std::unique_lock lock(mutex_);
      room_.wait(lock, [this] { return error_ || read_ - received_ < in_flight_; });
      if (error_ || ended_) return nullptr;
    }
    Batch& batch = batches_[read_++ % in_flight_];
    batch.count = 0;
    try {
      for (std::size_t pixels = 0; pixels < kBatchPixels && batch.count < batch_frames_;) {
        if (batch.count == batch.slots.size()) batch.slots.emplace_back();
        ended_ = !reader_.read(batch.slots[batch.count]);
        if (ended_) break;
        pixels += batch.slots[batch.count++].image.pixels.size();
      }
    } catch (...) {
      batch.error = std::current_exception();
      ended_ = true;
    }
    return &batch;
  }

  static void embed_batch(FrameEmbedder& embedder, Batch& batch) {
    std::size_t done = 0;
    try {
      for (; done < batch.count; ++done) {
        Slot& slot = batch.slots[done];
        const std::span<const double> features = embedder.embed(slot.image);
        const std::span<const Diagrams> diagrams = embedder.diagrams_by_sigma();
        slot.features.assign(features.begin(), features.end());
        slot.diagrams.assign(diagrams.begin(), diagrams.end());
      }
    } catch (...) {
      batch.count = done;
      batch.error = std::current_exception();
    }
  }

  void hand_on(Batch& finished) {
    std::unique_lock lock(mutex_);
    finished.embedded = true;
    // The due batch is unmarked while it is handed on, which keeps other threads out of this loop.
    while (!error_ && std::exchange(batches_[received_ % in_flight_].embedded, false)) {
      const Batch& due = batches_[received_ % in_flight_];
      lock.unlock();
      const std::exception_ptr error = deliver(due);
      lock.lock();
      error_ = error;
      ++received_;
      room_.notify_all();
    }
  }

  std::exception_ptr deliver(const Batch& batch) {
    try {
      for (const Slot& slot : std::span(batch.slots).first(batch.count)) {
        receive_({slot.stamp, slot.features, slot.diagrams, slot.image, slot.left, slot.top,
                  slot.new_notes});
        ++received_frames_;
      }
    } catch (...) {
      return std::current_exception();
    }
    return batch.error;
  }

  const EmbedOptions& options_;
  const std::function<void(const EmbeddedFrame&)>& receive_;
  RegionReader reader_;
  const std::size_t batch_frames_, threads_;
  std::vector<Batch> batches_;  // a ring, of which `in_flight_` are used
  std::size_t in_flight_ = 1;

  std::mutex reading_;  // guards the reader and the next two
  std::size_t read_ = 0;
  bool ended_ = false;

  std::mutex mutex_;  // guards the rest, and each batch's `embedded`
  std::condition_variable room_;
  std::size_t received_ = 0;
  std::exception_ptr error_;
  std::int64_t received_frames_ = 0;
};

}  // namespace

std::int64_t embed_source(FrameSource& source, const EmbedOptions& options,
                          const std::function<void(const EmbeddedFrame&)>& receive) {
  return Run(source, options, receive).finish();
}

Polygon parse_region(const std::string& text) {
  std::vector<double> coordinates;
  std::istringstream list(text);
  for (std::string word; std::getline(list, word, ',');) {
    char* end = nullptr;
    const double value = std::strtod(word.c_str(), &end);
    coordinates.push_back(end != word.c_str() && *end == 0 ? value : -1);
  }
  const bool fractions = std::all_of(coordinates.begin(), coordinates.end(),
                                     [](double value) { return value >= 0 && value <= 1; });
  if (!fractions || coordinates.size() % 2 != 0 || coordinates.size() < 4) {
    throw std::invalid_argument(
        "--region takes x1,y1,x2,y2,...: two corners of a rectangle or those of a polygon, as "
        "fractions of the frame from 0 to 1");
  }
  Polygon corners;
  for (std::size_t i = 0; i < coordinates.size(); i += 2) {
    corners.push_back({coordinates[i], coordinates[i + 1]});
  }
  if (corners.size() != 2) return corners;
  return {corners[0], {corners[1].x, corners[0].y}, corners[1], {corners[0].x, corners[1].y}};
}

}  // namespace topowatch
