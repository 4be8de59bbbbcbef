#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "core/detector/camera/measure/moment.hpp"
#include "core/detector/camera/measure/texture.hpp"
#include "core/detector/camera/model/faults.hpp"
#include "core/detector/camera/model/model.hpp"
#include "core/detector/explain/locate.hpp"

namespace topowatch::camera {

// What the sliding buffer keeps of one sample.
struct Row {
  Moment moment;
  bool judged = false;  // it has residuals
  Columns columns = Columns::Zero();
  std::vector<float> features;   // of the picture itself, if the user has chosen an embedding
  std::array<float, 3> sizes{};  // of its departure from the past, by each Test; 0 for none
  Light light = Light::Zero();
  Frame frame;  // aligned; kept only while an object may need it
};

// What BCLR is asked.
struct DatingRequest {
  double since = 0;                          // watched seconds at which the window begins
  BetaPrior prior;                           // as in ScaleFit; empty if only `progress` is to count
  std::function<bool(const Row&)> is_after;  // by itself, the row looks as after the change
  std::function<double(const Row&)> progress;  // one more column, from 0 to 1; NaN leaves a row out
};

struct Dated {
  Change change;  // with its frames, posterior and drivers
  Moment onset;   // of the first row after it
  int rows_after = 0;

  [[nodiscard]] bool has_lasted(double hold, std::ptrdiff_t samples, const Moment& now) const {
    return rows_after >= samples && now.watched - onset.watched >= hold - 1e-6;
  }
};

// The sliding buffer. It is dense over the last holds, and thins out over the months.
class Buffer {
 public:
  explicit Buffer(const DetectorOptions& options);

  // In the order of their times, even if that is not the order in which they come.
  void add(Row row, const Holds& holds);
  [[nodiscard]] const std::deque<Row>& rows() const { return rows_; }
  // The index of the first row at or after this time.
  [[nodiscard]] std::size_t at(double watched) const;
  // Of the first row at or after this elapsed time, or else of the last. There must be one.
  [[nodiscard]] Moment moment_at(double elapsed) const;
  // What came before this is settled, and no later change is sought there.
  void settle(const Moment& moment) { settled_ = moment.watched; }

  // Runs BCLR. Where the options leave it out, the prior on the changepoint decides alone.
  [[nodiscard]] Dated date(const DatingRequest& question) const;
  // Makes the change a drift, whose interval spans its growth, unless most of it came at once.
  void find_shape(Test test, Dated& dated) const;
  // For people to look at: BCLR on the latest rows, whether or not anything has changed.
  Change latest_split(const BetaPrior& prior);

 private:
  [[nodiscard]] Dated locate(const std::vector<const Row*>& window,
                             const DatingRequest& question) const;

  LocateRequest request_;
  std::deque<Row> rows_;
  double settled_ = -1;
  std::optional<Change> latest_split_;
};

// For a change that needs no dating, such as one that a person decides.
Change change_at(const Moment& moment);
// Whether the picture's own features join the columns, as they do once the user chooses any.
bool has_own_features(const DetectorOptions& options);

}  // namespace topowatch::camera
