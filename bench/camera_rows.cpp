// Turns films into the rows of features that bench/camera/fit.py fits: bench_camera_rows FOLDER
// It reads orders from its input, each perhaps with a picture, and appends to a file for each sort
// of row. The memory learns as the detector's does, but nothing is judged, so no fit is needed.

#include <cstdio>
#include <fstream>
#include <opencv2/imgproc.hpp>
#include <string>
#include <utility>

#include "core/detector/camera/measure/features.hpp"
#include "core/detector/camera/objects/object_search.hpp"

namespace {

using namespace topowatch;
using namespace topowatch::camera;

// As rig.py packs it.
struct Order {
  enum Verb : std::int32_t { begin, fork, back, learn, watch };
  enum Wanted : std::int32_t { views = 1, objects = 2, days = 4 };
  Verb verb;
  std::int32_t width, height, wanted;
  double seconds;  // of the picture; or, to begin, an object's hold
  float tag;       // comes back with each row
  float strength;  // of the drawn fault; a row has its least and its most over the hold
};

struct Seen {
  Moment moment;
  std::shared_ptr<const Residuals> residuals;
  float strength = 0;
};

struct Film {
  double object_hold = kObjectHold;
  std::optional<Canvas> canvas;
  ViewMemory memory;
  ObjectSearch search;
  std::deque<Seen> seen;
  Moment moment;
};

class RowFiles {
 public:
  explicit RowFiles(const std::string& folder)
      : views(folder + "/views"), days(folder + "/days"), objects(folder + "/objects") {}

  static void write(std::ofstream& file, std::array<float, 6> head, const Eigen::VectorXf& row) {
    file.write(reinterpret_cast<const char*>(head.data()), sizeof head);
    file.write(reinterpret_cast<const char*>(row.data()), row.size() * std::streamsize{4});
  }

  std::ofstream views, days, objects;
};

Image read_image(int width, int height) {
  Image image;
  image.resize(width, height);
  if (std::fread(image.pixels.data(), 4, image.pixels.size(), stdin) < image.pixels.size())
    throw std::runtime_error("a picture was cut short");
  return image;
}

void write_views(const Film& film, const Order& order, float shift, RowFiles& files) {
  RowFiles::write(files.views, {order.tag, order.strength, order.strength, shift},
                  features_of(*film.seen.back().residuals, *film.canvas, true));
  const Seen* first = nullptr;
  for (const double hold : {kViewHold, kLightHold}) {
    const auto held = across_hold(film.seen, hold);
    if (held.empty() || std::exchange(first, held.front()) == held.front()) continue;
    std::vector<const Residuals*> all;
    std::vector<float> strengths;
    for (const Seen* one : held) {
      all.push_back(one->residuals.get());
      strengths.push_back(one->strength);
    }
    RowFiles::write(files.views,
                    {order.tag, quantile(strengths, 0.2), quantile(strengths, 1), shift},
                    features_of(lasting(all), *film.canvas, true));
  }
}

void write_objects(const Film& film, const Order& order, RowFiles& files) {
  const double min_area = pace_of(film.moment) > 2 ? kSmallestBriefObject : kSmallestObject;
  for (const Candidate& one : film.search.candidates({film.object_hold, min_area}, *film.canvas)) {
    const cv::Rect2f box = cv::boundingRect(one.patch.mask) + one.patch.box.tl();
    const cv::Size2f size = film.canvas->size;
    RowFiles::write(files.objects,
                    {order.tag, box.x / size.width, box.y / size.height, box.br().x / size.width,
                     box.br().y / size.height},
                    one.features);
  }
}

void show(Film& film, const Order& order, RowFiles& files) {
  const Sample sample{.image = read_image(order.width, order.height),
                      .cb = read_image(order.width / 4, order.height / 4),
                      .cr = read_image(order.width / 4, order.height / 4)};
  if (!film.canvas)
    film.canvas.emplace(cv::Size(order.width, order.height), Levels(), DetectorOptions());
  const Canvas& canvas = *film.canvas;
  film.moment = {0, order.seconds, order.seconds, order.seconds,
                 order.seconds - film.moment.seconds};
  const Frame frame = canvas.frame_of(sample);
  const Comparison now = film.memory.compare(frame, Bands(frame), film.moment, canvas);
  const bool learning = order.verb == Order::learn && !now.blank;
  if (now.residuals) {
    const auto shift = static_cast<float>(canvas.share_of(now.alignment.offset));
    film.seen.push_back({now.moment, std::make_shared<Residuals>(*now.residuals), order.strength});
    if (film.seen.size() > 64) film.seen.pop_front();
    if ((order.wanted & Order::views) != 0 && !now.blank) write_views(film, order, shift, files);
    if (order.wanted != Order::days &&
        film.search.observe(now, film.memory, film.object_hold, 1, canvas) &&
        (order.wanted & Order::objects) != 0)
      write_objects(film, order, files);
    const auto day = film.memory.past().days.observe(
        {order.seconds, {}, CoarseMeasures(now.measures)}, now.texture.seen, learning);
    if (day && (order.wanted & Order::days) != 0)
      RowFiles::write(files.days, {order.tag, order.strength, order.strength, shift},
                      features_of(*day, canvas, true));
  }
  film.memory.note(now, {});
  if (learning) film.memory.learn(now, false, {}, canvas);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  RowFiles files(argv[1]);
  std::vector<Film> films(1);
  for (Order order{}; std::fread(&order, sizeof order, 1, stdin) == 1;) {
    if (order.verb == Order::begin) {
      films = {Film{.object_hold = order.seconds}};
    } else if (order.verb == Order::fork) {
      films.push_back(films.back());
    } else if (order.verb == Order::back) {
      films.pop_back();
    } else {
      show(films.back(), order, files);
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
