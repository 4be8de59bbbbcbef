#include "analyze/report/output.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/markup.hpp"

namespace topowatch {
namespace {

constexpr int kFigureWidth = 720, kFigureHeight = 340;
constexpr double kPlotLeft = 96, kPlotRight = 696, kPlotTop = 28, kPlotBottom = 290;
constexpr std::array kLineColours{"#1f77d0", "#e07b1a", "#169873"};

struct PlotLine {
  std::string label;
  std::vector<PlotPoint> points;
  bool bars = false;
};

struct Plot {
  std::string x_label, y_label;
  std::vector<PlotLine> lines;
  std::vector<const Candidate*> changes;
};

// Values on one axis, and where they lie in the figure.
struct PlotScale {
  double low = INFINITY, high = -INFINITY, from = 0, to = 0;

  void cover(double value) {
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  void widen(double share) {
    if (low > high) low = high = 0;
    const double margin = high > low ? share * (high - low) : std::max(std::abs(high), 1.0) / 2;
    low -= margin;
    high += margin;
  }
  [[nodiscard]] double at(double value) const {
    return std::lerp(from, to, (value - low) / (high - low));
  }

  // At 1, 2 or 5 times a power of ten, each with the digits that tell it from the next.
  [[nodiscard]] std::vector<std::pair<double, std::string>> ticks(double least_step) const {
    constexpr int kMostTicks = 7;
    const double rough = std::max((high - low) / kMostTicks, least_step);
    const double power = std::pow(10.0, std::floor(std::log10(rough)));
    const double step = power * (rough <= power       ? 1
                                 : rough <= 2 * power ? 2
                                 : rough <= 5 * power ? 5
                                                      : 10);
    std::vector<std::pair<double, std::string>> all;
    for (int i = 0; i <= kMostTicks; ++i) {
      const double value = (std::ceil(low / step) + i) * step + 0.0;
      if (value <= high) all.emplace_back(at(value), fmt::format("{:.13g}", value));
    }
    return all;
  }
};

std::string draw_axes(const Plot& plot, const PlotScale& x, const PlotScale& y) {
  std::string svg;
  for (const auto& [at, label] : x.ticks(1)) {
    svg += fmt::format(
        R"(<path d="M{0:.1f} {1}V{2}" stroke="#e3e6eb"/><text x="{0:.1f}" y="{3}">{4}</text>)", at,
        kPlotTop, kPlotBottom, kPlotBottom + 18, label);
  }
  for (const auto& [at, label] : y.ticks(0)) {
    svg += fmt::format(R"(<path d="M{1} {0:.1f}H{2}" stroke="#e3e6eb"/>)"
                       R"(<text x="{3}" y="{0:.1f}" dy="4" text-anchor="end">{4}</text>)",
                       at, kPlotLeft, kPlotRight, kPlotLeft - 6, label);
  }
  svg += fmt::format(R"(<path d="M{} {}V{}H{}" stroke="#1a2029" fill="none"/>)", kPlotLeft,
                     kPlotTop, kPlotBottom, kPlotRight);
  svg += fmt::format(R"(<text x="{}" y="{}">{}</text>)", (kPlotLeft + kPlotRight) / 2,
                     kPlotBottom + 40, as_html_text(plot.x_label));
  return svg + fmt::format(R"svg(<text transform="translate(14 {}) rotate(-90)">{}</text>)svg",
                           (kPlotTop + kPlotBottom) / 2, as_html_text(plot.y_label));
}

std::string draw_change(const Series& series, const ChangeAnalysis& change, const PlotScale& x) {
  const auto at = [&](int row) { return x.at(static_cast<double>(series.frames[row])); };
  const double left = at(change.interval.first);
  std::string svg = fmt::format(
      R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="#b45309" opacity="0.15"/>)", left,
      kPlotTop, std::max(at(change.interval.second) - left, 2.0), kPlotBottom - kPlotTop);
  if (change.shape == Shape::drift) return svg;
  return svg + fmt::format(R"(<path d="M{:.1f} {}V{}" stroke="#b45309" stroke-dasharray="5 4"/>)",
                           at(change.mode), kPlotTop, kPlotBottom);
}

// A gap lifts the pen.
std::string draw_line(const PlotLine& line, const char* colour, const PlotScale& x,
                      const PlotScale& y) {
  std::string path;
  bool down = false;
  for (const PlotPoint& point : line.points) {
    const bool follows = std::exchange(down, !std::isnan(point.y)) && !line.bars;
    if (!down) continue;
    path += fmt::format("{}{:.2f} {:.2f}", follows ? 'L' : 'M', x.at(point.x), y.at(point.y));
    if (!follows) path += line.bars ? fmt::format("V{:.2f}", y.at(0)) : "h0";
  }
  const double width = line.bars ? std::clamp(0.8 * (x.at(1) - x.at(0)), 1.0, 28.0) : 1.5;
  return fmt::format(
      R"(<path d="{}" stroke="{}" stroke-width="{:.1f}" stroke-linecap="{}" stroke-linejoin="round" fill="none"/>)",
      path, colour, width, line.bars ? "butt" : "round");
}

std::string draw_plot(const Series& series, const Plot& plot) {
  PlotScale x{.from = kPlotLeft, .to = kPlotRight}, y{.from = kPlotBottom, .to = kPlotTop};
  for (const PlotLine& line : plot.lines) {
    if (line.bars) y.cover(0);
    for (const PlotPoint& point : line.points) {
      x.cover(point.x);
      y.cover(point.y);
    }
  }
  x.widen(0.02);
  y.widen(0.04);
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
      R"(font-family="sans-serif" font-size="12" text-anchor="middle"><rect width="{0}" height="{1}" fill="#fff"/>)",
      kFigureWidth, kFigureHeight);
  svg += draw_axes(plot, x, y);
  for (const Candidate* change : plot.changes) svg += draw_change(series, change->analysis, x);
  std::string legend;
  for (std::size_t i = 0; i < plot.lines.size(); ++i) {
    svg.append("\n").append(draw_line(plot.lines[i], kLineColours.at(i), x, y));
    legend += fmt::format(R"(<tspan dx="14" fill="{}">{}</tspan>)", kLineColours.at(i),
                          as_html_text(plot.lines[i].label));
  }
  return svg + fmt::format("\n<text x=\"{}\" y=\"16\" text-anchor=\"end\">{}</text></svg>\n",
                           kPlotRight, legend);
}

std::string averaged_label(const std::string& label, int rows, const std::string& unit) {
  const int run = rows_per_point(rows);
  return run == 1 ? label : fmt::format("{}, as means of {} {}s", label, run, unit);
}

void add_step_plots(const Study& study, const Candidate& candidate, const std::string& unit,
                    std::vector<std::pair<std::string, Plot>>& plots) {
  const ChangeAnalysis& change = candidate.analysis;
  const std::string name = fmt::format("change-{}", &candidate - study.candidates.data() + 1);
  PlotLine bars{.label = "posterior", .bars = true};
  Eigen::VectorXd odds(candidate.end_row());
  for (int row = change.first_row; row < candidate.end_row(); ++row) {
    bars.points.push_back({static_cast<double>(study.series.frames[row]),
                           change.change_probability[row - change.first_row]});
    odds[row] = change.fitted[row - change.first_row].mean;
  }
  const int rows = candidate.end_row() - change.first_row;
  if (rows_per_point(rows) > 1)
    std::erase_if(bars.points, [&](PlotPoint point) { return point.y < change.probability / 500; });
  plots.emplace_back(name + "-posterior", Plot{unit, "probability", {bars}});
  const PlotLine fitted{averaged_label("fitted", rows, unit),
                        plot_points(study.series, odds, change.first_row, candidate.end_row())};
  plots.emplace_back(name + "-log-odds", Plot{unit, "log odds", {fitted}, {&candidate}});
}

}  // namespace

std::vector<NamedText> svg_figures(const Study& study) {
  const Series& series = study.series;
  const int rows = static_cast<int>(series.frames.size());
  const std::string unit = study.request.unit();
  std::vector<const Candidate*> found;
  for (const Candidate& candidate : study.candidates) {
    if (candidate.significant) found.push_back(&candidate);
  }
  std::vector<std::pair<std::string, Plot>> plots;
  for (const int feature : overview_features(study)) {
    const PlotLine values{averaged_label("measured", rows, unit),
                          plot_points(series, series.measured.col(feature), 0, rows)};
    const PlotLine fitted{"fitted", plot_points(series, fitted_curve(study, feature), 0, rows)};
    plots.emplace_back(fmt::format("series-{}", plots.size() + 1),
                       Plot{unit, series.names[feature], {values, fitted}, found});
  }
  if (series.preparation.path) {
    Plot plot{unit, "pixels from the first frame", {{"x, to the right"}, {"y, down"}}};
    for (const auto& [frame, offset] : series.preparation.path->offsets) {
      plot.lines[0].points.push_back({static_cast<double>(frame), offset.x});
      plot.lines[1].points.push_back({static_cast<double>(frame), offset.y});
    }
    plots.emplace_back("stage", std::move(plot));
  }
  for (const Candidate* candidate : found) {
    if (candidate->analysis.shape == Shape::step) add_step_plots(study, *candidate, unit, plots);
  }
  std::vector<NamedText> figures;
  figures.reserve(plots.size());
  for (const auto& [name, plot] : plots) figures.emplace_back(name, draw_plot(series, plot));
  return figures;
}

}  // namespace topowatch
