"use strict";

/** @typedef {import("chart.js").Chart<any, {x: number, y: number}[]>} ReportChart */

/** Offers a report's figures as SVG and its numbers as CSV. */
const reportDownloads = (() => {
  const { el, svg } = dom;
  const WIDTH = 720;
  const AREA = { left: 76, right: WIDTH - 24, top: 28, bottom: 290 };
  const INK = "#1a2029";
  const CHANGE = "#b45309";

  /** @param {string} label @param {string} name @param {string} type @param {() => string} make */
  function link(label, name, type, make) {
    const onclick = () => {
      URL.revokeObjectURL(anchor.href);
      anchor.href = URL.createObjectURL(new Blob([make()], { type }));
    };
    const anchor = el("a", { href: "#", download: name, onclick }, label);
    return anchor;
  }

  /** @param {string} label @param {string} name @param {string} text */
  const csv = (label, name, text) =>
    link(label, `${name}.csv`, "text/csv;charset=utf-8", () => text);

  /** @param {ReportChart} chart @returns {{x: (x: number) => number, y: (y: number) => number}} */
  function placing({ scales: { x, y } }) {
    /** @param {import("chart.js").Scale} scale @param {number} from @param {number} to */
    const along = (scale, from, to) => (/** @type {number} */ value) =>
      +(from + ((to - from) * (value - scale.min)) / (scale.max - scale.min)).toFixed(2);
    return { x: along(x, AREA.left, AREA.right), y: along(y, AREA.bottom, AREA.top) };
  }

  /** @param {ReportChart} chart */
  function axes(chart) {
    const { x, y } = placing(chart);
    const { left, right, top, bottom } = AREA;
    const title = (/** @type {string} */ id) => chart.options.scales?.[id]?.title?.text;
    /** @param {Attributes} place @param {unknown} words */
    const text = (place, words) => svg("text", { fill: INK, ...place }, `${words ?? ""}`);
    const grid = (/** @type {string} */ d) => svg("path", { d, stroke: "#e3e6eb" });
    const upright = `translate(14 ${(top + bottom) / 2}) rotate(-90)`;
    return [
      ...chart.scales.x.ticks.flatMap(({ value, label }) => [
        grid(`M${x(value)} ${top}V${bottom}`),
        text({ x: x(value), y: bottom + 18 }, label),
      ]),
      ...chart.scales.y.ticks.flatMap(({ value, label }) => [
        grid(`M${left} ${y(value)}H${right}`),
        text({ x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label),
      ]),
      svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: INK, fill: "none" }),
      text({ x: (left + right) / 2, y: bottom + 40 }, title("x")),
      text({ transform: upright }, title("y")),
    ];
  }

  /** @param {ReportChart} chart */
  function guides(chart) {
    const { x } = placing(chart);
    /** @type {Guides} */
    const { intervals = [], marks = [] } = chart.config.options.plugins.guides;
    const height = AREA.bottom - AREA.top;
    const shaded = { fill: CHANGE, opacity: 0.15 };
    const dashed = { stroke: CHANGE, "stroke-dasharray": "5 4" };
    return [
      ...intervals.map(([first, last]) => {
        const width = Math.max(2, x(last) - x(first));
        return svg("rect", { x: x(first), y: AREA.top, width, height, ...shaded });
      }),
      ...marks.map((mark) => svg("path", { d: `M${x(mark)} ${AREA.top}v${height}`, ...dashed })),
    ];
  }

  /** @param {string} colour as #rrggbb or #rrggbbaa; drawing programs know only the first */
  const filled = (colour) => ({
    fill: colour.slice(0, 7),
    "fill-opacity": +(parseInt(colour.slice(7) || "ff", 16) / 255).toFixed(2),
  });

  /** @param {ReportChart} chart @param {number} index */
  function dataset(chart, index) {
    const { x, y } = placing(chart);
    const sets = chart.data.datasets;
    const { data, backgroundColor, borderColor, borderWidth, pointRadius, fill } = sets[index];
    /** @type {Pair[]} */
    const points = data.map((/** @type {any} */ point) => [x(point.x), y(point.y)]);
    if (chart.getDatasetMeta(index).type === "bar") {
      const width = Math.max(1, Math.min(28, 0.8 * (x(1) - x(0))));
      const bar = (/** @type {Pair} */ [at, top]) => `M${at} ${top}V${AREA.bottom}`;
      const d = points.map(bar).join("");
      return [svg("path", { d, stroke: backgroundColor, "stroke-width": width })];
    }
    if (fill) {
      const low = sets[index - 1].data.map((/** @type {any} */ point) => [x(point.x), y(point.y)]);
      const outline = [...points, ...low.reverse()].join(" ");
      return [svg("polygon", { points: outline, ...filled(backgroundColor) })];
    }
    if (pointRadius > 0)
      return points.map(([cx, cy]) => svg("circle", { cx, cy, r: 3, ...filled(backgroundColor) }));
    const stroke = { stroke: borderColor, "stroke-width": borderWidth, fill: "none" };
    /** @type {Pair[][]} a gap ends a run */
    const runs = [[]];
    points.forEach((point, i) =>
      data[i].y === null ? runs.push([]) : runs[runs.length - 1].push(point),
    );
    const drawn = runs.filter((run) => borderWidth && run.length);
    return drawn.map((run) => svg("polyline", { points: run.join(" "), ...stroke }));
  }

  /** @param {ReportChart} chart the same figure, on white and at one size whatever the window */
  function drawing(chart) {
    const { left, right, top, bottom } = AREA;
    const height = bottom + 50;
    const sets = chart.data.datasets;
    const names = sets
      .filter(({ label }) => label)
      .map((set) => svg("tspan", { dx: 14, fill: set.backgroundColor.slice(0, 7) }, set.label));
    const frame = { x: left, y: top, width: right - left, height: bottom - top };
    const type = { "font-family": "sans-serif", "font-size": 12, "text-anchor": "middle" };
    const root = svg(
      "svg",
      { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, ...type },
      svg("rect", { width: WIDTH, height, fill: "#fff" }),
      svg("clipPath", { id: "area" }, svg("rect", frame)),
      ...axes(chart),
      svg("text", { x: right, y: 16, "text-anchor": "end" }, ...names),
      svg(
        "g",
        { "clip-path": "url(#area)" },
        ...guides(chart),
        ...sets.flatMap((_, index) => dataset(chart, index)),
      ),
    );
    // XML has no place for control characters, which a column's name may hold.
    return new XMLSerializer().serializeToString(root).replace(/[\0-\x08\v\f\x0e-\x1f]/g, " ");
  }

  /** @param {HTMLElement} parent gets a link under each of its plots @param {string} stem */
  function offerFigures(parent, stem) {
    parent.querySelectorAll("canvas").forEach((canvas, index) => {
      const make = () => drawing(/** @type {any} */ (Chart.getChart(canvas)));
      const offer = link("SVG", `${stem}-figure-${index + 1}.svg`, "image/svg+xml", make);
      offer.className = "svg";
      canvas.after(offer);
    });
  }

  return { csv, offerFigures };
})();
