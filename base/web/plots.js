"use strict";

/**
 * @typedef {[number, number]} Pair
 * @typedef {{xLabel?: string, yLabel?: string, formatX?: (x: number) => string,
 *   xRange?: Pair, yRange?: Pair, wholeX?: boolean}} Axes
 * @typedef {{intervals?: Pair[], marks?: number[], threshold?: {value: number, label: string}}}
 *   Guides shaded spans and dashed lines across x, and a level of y
 * @typedef {{label: string, points: Pair[], band?: [number, number, number][], dots?: boolean,
 *   thin?: boolean}} Line a band is a list of x, low and high
 */

/**
 * The plots of the page and of the report. Each fills the element that it is given, and a second
 * call with the same element updates it.
 */
const plots = (() => {
  const { el, fill, number, percent } = dom;
  const SERIES_COLOURS = 6;
  const TICKS = { maxTicksLimit: 7, maxRotation: 0, autoSkipPadding: 12, includeBounds: false };
  /** @type {Map<HTMLElement, {chart: import("chart.js").Chart, redraw: () => void}>} */
  const drawn = new Map();

  /** @param {string} name of a colour in base.css */
  const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
  /** @param {number} index */
  const seriesColour = (index) => colour(`series-${index % SERIES_COLOURS}`);
  /** @param {Pair[]} pairs */
  const toPoints = (pairs) => pairs.map(([x, y]) => ({ x, y }));
  /** @param {number[]} values @returns {Pair} */
  const extent = (values) => [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];

  /** @param {number} value */
  const exactly = (value) => `${+value.toPrecision(12)}`;

  /** @param {any} scale loses ticks until their labels, which may be long dates, stand apart */
  function spaceTicks(scale) {
    const pen = scale.ctx;
    pen.font = `12px ${Chart.defaults.font.family}`;
    const widths = scale.ticks.map((/** @type {any} */ tick) => pen.measureText(tick.label).width);
    const room = (0.8 * scale.chart.width) / scale.ticks.length;
    const stride = Math.ceil((Math.max(0, ...widths) + 12) / room);
    scale.ticks = [...scale.ticks].filter((_, index) => index % stride === 0);
  }

  /** @param {CanvasRenderingContext2D} pen @param {Pair} from @param {Pair} to */
  function dash(pen, from, to) {
    pen.setLineDash([5, 4]);
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
  }

  /** @type {import("chart.js").Plugin<any, Guides>} */
  const guidesPlugin = {
    id: "guides",
    beforeDatasetsDraw({ ctx: pen, chartArea: area, scales: { x, y } }, _, guides) {
      pen.save();
      pen.fillStyle = `${colour("change")}26`;
      for (const span of guides.intervals ?? []) {
        const left = Math.max(area.left, x.getPixelForValue(span[0]));
        const right = Math.min(area.right, x.getPixelForValue(span[1]));
        pen.fillRect(left, area.top, Math.max(2, right - left), area.height);
      }
      pen.strokeStyle = pen.fillStyle = colour("change");
      pen.lineWidth = 1.5;
      for (const at of (guides.marks ?? []).map((mark) => x.getPixelForValue(mark))) {
        if (at >= area.left && at <= area.right) dash(pen, [at, area.top], [at, area.bottom]);
      }
      if (guides.threshold) {
        const level = y.getPixelForValue(guides.threshold.value);
        dash(pen, [area.left, level], [area.right, level]);
        pen.font = `12px ${Chart.defaults.font.family}`;
        pen.fillText(guides.threshold.label, area.left + 6, Math.max(level - 6, 12));
      }
      pen.restore();
    },
  };

  /** @param {string | undefined} label @param {Pair | undefined} range @param {object} ticks */
  function axis(label, range, ticks) {
    return {
      type: "linear",
      offset: false,
      min: range?.[0],
      max: range?.[1],
      title: { display: Boolean(label), text: label, color: colour("muted") },
      grid: { color: colour("grid"), borderColor: colour("line"), offset: false },
      ticks: { color: colour("muted"), ...TICKS, ...ticks },
    };
  }

  /**
   * @typedef {Axes & {type: "bar" | "line" | "scatter", datasets: any[], description: string,
   *   guides?: Guides, formatY?: (y: number) => string}} Figure
   * @param {Figure} figure
   * @returns {any}
   */
  function chartOptions(figure) {
    const { formatX = (x) => `${+x.toPrecision(10)}`, formatY = number } = figure;
    const scatter = figure.type === "scatter";
    const xTicks = { callback: formatX, ...(figure.wholeX && { precision: 0 }) };
    // Chart.js's own format rounds close or tiny values to the same label.
    const yTicks = { callback: figure.formatY ?? exactly };
    const named = (/** @type {any} */ item) => Boolean(item.text ?? item.dataset.label);
    return {
      animation: false,
      parsing: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: scatter ? "xy" : "x", intersect: false },
      scales: {
        x: {
          ...axis(figure.xLabel, figure.xRange, xTicks),
          afterTickToLabelConversion: spaceTicks,
        },
        y: axis(figure.yLabel, figure.yRange, yTicks),
      },
      plugins: {
        guides: figure.guides ?? {},
        legend: {
          display: figure.datasets.filter((dataset) => dataset.label).length > 1,
          align: "end",
          labels: { color: colour("muted"), boxWidth: 10, boxHeight: 10, filter: named },
        },
        tooltip: {
          filter: named,
          callbacks: {
            title: (/** @type {any[]} */ [item]) =>
              item ? `${figure.xLabel ?? ""} ${(scatter ? number : formatX)(item.parsed.x)}` : "",
            label: (/** @type {any} */ item) => `${item.dataset.label}: ${formatY(item.parsed.y)}`,
          },
        },
      },
    };
  }

  /** @param {HTMLElement} box @param {() => Figure} describe called again when the theme changes */
  function draw(box, describe) {
    const figure = describe();
    const data = { datasets: figure.datasets };
    const options = chartOptions(figure);
    let chart = drawn.get(box)?.chart;
    if (chart) {
      Object.assign(chart, { data, options }).update();
    } else {
      const canvas = el("canvas", { role: "img" });
      box.classList.add("plot");
      fill(box, canvas);
      Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
      chart = new Chart(canvas, { type: figure.type, data, options, plugins: [guidesPlugin] });
    }
    chart.canvas.setAttribute("aria-label", figure.description);
    drawn.set(box, { chart, redraw: () => draw(box, describe) });
  }

  /**
   * Where a change lies: a bar for each x, with the credible intervals shaded.
   * @param {HTMLElement} box
   * @param {Axes & {points: Pair[], intervals?: Pair[], marks?: number[]}} plot
   */
  function posterior(box, { points, intervals = [], marks, ...axes }) {
    const [first, last] = extent([...points.map(([x]) => x), ...intervals.flat()]);
    const margin = Math.max(2.5, (last - first) * 0.03);
    const left = Math.max(first - margin, Math.min(first, 0) - 0.5);
    const mode = points.reduce((best, point) => (point[1] > best[1] ? point : best), [0, 0]);
    const likeliest = axes.formatX?.(mode[0]) ?? mode[0];
    // Inflating keeps a bar visible when thousands share the width.
    const bars = { label: "probability", inflateAmount: 0.5, maxBarThickness: 28 };
    draw(box, () => ({
      type: "bar",
      description: `Posterior of the change: most likely ${likeliest}, at ${percent(mode[1])}`,
      datasets: [{ ...bars, data: toPoints(points), backgroundColor: seriesColour(0) }],
      guides: { marks, intervals: intervals.map(([low, high]) => [low - 0.5, high + 0.5]) },
      xLabel: "frame",
      xRange: points.length ? [left, last + margin] : [0, 1],
      wholeX: true,
      formatY: percent,
      ...axes,
    }));
  }

  /** @param {Line} line @param {number} index */
  function lineDatasets({ label, points, band, dots, thin }, index) {
    const ink = seriesColour(index);
    const stroke = {
      label,
      data: toPoints(points),
      borderColor: ink,
      backgroundColor: ink,
      borderWidth: dots ? 0 : thin ? 1 : 2,
      borderJoinStyle: "round",
      showLine: !dots,
      pointRadius: dots ? 2 : 0,
    };
    if (!band) return [stroke];
    const edge = { label: "", borderWidth: 0, pointRadius: 0, pointHoverRadius: 0 };
    const low = { ...edge, data: band.map(([x, y]) => ({ x, y })) };
    const high = { ...edge, data: band.map(([x, , y]) => ({ x, y })) };
    return [stroke, low, { ...high, fill: "-1", backgroundColor: `${ink}33` }];
  }

  /** @param {HTMLElement} box @param {Axes & Guides & {lines: Line[]}} plot */
  function series(box, { lines, intervals, marks, threshold, ...axes }) {
    const [first, last] = extent(lines.flatMap((line) => line.points.map(([x]) => x)));
    draw(box, () => ({
      type: "line",
      description: `${lines.map((line) => line.label).join(", ")} by ${axes.xLabel ?? "time"}`,
      datasets: lines.flatMap(lineDatasets),
      guides: { intervals, marks, threshold },
      xRange: first < last ? [first, last] : undefined,
      ...axes,
    }));
  }

  /**
   * One value of each chain of a sampler, sweep by sweep.
   * @param {HTMLElement} box
   * @param {Axes & {chains: number[][], step?: number}} plot `step` sweeps lie between two values
   */
  function traces(box, { chains, step = 1, ...axes }) {
    const lines = chains.map((values, chain) => ({
      label: `chain ${chain + 1}`,
      points: values.map((value, index) => /** @type {Pair} */ ([index * step, value])),
      thin: true,
    }));
    series(box, { lines, xLabel: "sweep", ...axes });
  }

  /**
   * A persistence diagram. Give two the same `range` to compare them.
   * @param {HTMLElement} box
   * @param {{diagrams: Pair[][], range?: Pair}} plot births and deaths, by dimension
   */
  function diagram(box, { diagrams, range }) {
    const values = diagrams.flat(2).filter(Number.isFinite);
    const [least, most] = range ?? (values.length ? extent(values) : [0, 1]);
    const margin = (most - least) * 0.05 || 0.5;
    /** @type {Pair} */
    const sides = [least - margin, most + margin];
    const diagonal = { label: "", data: sides.map((x) => ({ x, y: x })), showLine: true };
    draw(box, () => ({
      type: "scatter",
      description: `Persistence diagram of ${diagrams.flat().length} spots`,
      datasets: [
        ...["dark spots", "bright spots"].map((label, dimension) => ({
          label,
          data: toPoints(diagrams[dimension]),
          backgroundColor: `${seriesColour(dimension)}b3`,
          borderWidth: 0,
          pointStyle: dimension ? "triangle" : "circle",
          pointRadius: dimension ? 4 : 3,
        })),
        { ...diagonal, borderColor: colour("muted"), borderWidth: 1, pointRadius: 0 },
      ],
      xLabel: "birth",
      yLabel: "death",
      xRange: sides,
      yRange: sides,
    }));
  }

  /**
   * Features by strength. It is a list and not a canvas, so that long names wrap on a phone.
   * @param {HTMLElement} box
   * @param {{rows: {label: string, detail?: string, value: number, direction?: string}[]}} plot
   *   a direction is "up" or "down"
   */
  function ranking(box, { rows }) {
    const [, most] = extent(rows.map((row) => row.value));
    const items = rows.map(({ label, detail, value, direction }) => {
      const bar = el("span", { class: "bar" });
      bar.style.width = `${most > 0 ? (100 * value) / most : 0}%`;
      const way = direction && el("b", {}, direction === "up" ? " ↑\u00a0rose" : " ↓\u00a0fell");
      const name = el("span", {}, label, way, detail && " ", detail && el("code", {}, detail));
      return el("li", { class: direction }, name, el("data", { value }, number(value)), bar);
    });
    fill(box, el("ol", { class: "ranking" }, ...items));
  }

  /** Frees the plots whose elements have left the document. */
  function sweep() {
    for (const [box, { chart }] of drawn) {
      if (box.isConnected) continue;
      chart.destroy();
      drawn.delete(box);
    }
  }

  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    for (const { redraw } of drawn.values()) redraw();
  });

  return { posterior, series, traces, diagram, ranking, sweep };
})();
