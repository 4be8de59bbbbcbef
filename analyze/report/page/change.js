"use strict";

/**
 * @typedef {{feature: string, description: string, snr: number, beta: number, beta_interval: Pair,
 *   mean_before: number, mean_after: number}} ReportFeature
 * @typedef {{feature: string, rows_per_point: number, points: Pair[], curve?: Pair[]}} ReportSeries
 * @typedef {[number, number, number, number]} ReportFit frame, mean, lower and upper
 * @typedef {{frame: number, stream_seconds: number, probability: number, interval: Pair,
 *   posterior: Pair[], significant: boolean, p_value: number, summary: string, warnings: string[],
 *   shape: "step" | "drift", on_drift: boolean, label?: string,
 *   mean: number, highest_mass_set: number[], entropy: number, r_hat: number,
 *   effective_sample_size: number, features: ReportFeature[], fitted: ReportFit[],
 *   labels?: string[], traces: number[][], thinning: number, series: ReportSeries[],
 *   scene?: ReportScene, settings: Record<string, unknown>}} ReportChange
 * @typedef {{unit: string, title: string, timed: boolean, name: (frame: number) => string}}
 *   ReportAxis how frames are called: by their labels, where they have any
 */

/** The parts of a report that show one change. */
const reportChange = (() => {
  const { el, card, facts, number, percent } = dom;
  const LISTED_FEATURES = 8;
  const MOST_POINTS = 2000;
  const MOST_BARS = 150;
  const MOST_SWEEPS = 500;
  const MOST_RUNS = 6;

  /** @param {number} p */
  const pValue = (p) => (p < 1e-4 ? "p < 0.0001" : `p = ${+p.toPrecision(2)}`);

  /** @param {ReportAxis} axis @param {Pair} span */
  const nameSpan = ({ name }, [first, last]) =>
    first === last ? name(first) : `${name(first)} to ${name(last)}`;

  /** @param {ReportAxis} axis @param {number[]} frames rising */
  function nameSet(axis, frames) {
    /** @type {Pair[]} */
    const runs = [];
    for (const frame of frames) {
      const run = runs[runs.length - 1];
      if (run && run[1] + 1 === frame) run[1] = frame;
      else runs.push([frame, frame]);
    }
    if (runs.length > MOST_RUNS) return `${frames.length} ${axis.unit}s in ${runs.length} runs`;
    return runs.map((run) => nameSpan(axis, run)).join(", ");
  }

  /** @param {HTMLElement} parent @param {string} [size] a class of base.css or report.css */
  const addBox = (parent, size) => parent.appendChild(el("div", { class: size }));

  /** @param {ReportAxis} axis */
  const along = ({ title, name }) => ({ xLabel: title, formatX: name });

  /** @param {ReportChange[]} changes @returns {Guides} */
  const guides = (changes) => ({
    marks: changes.filter(({ shape }) => shape === "step").map(({ frame }) => frame),
    intervals: changes.map(({ interval }) => interval),
  });

  /** @param {ReportChange} change @param {ReportAxis} axis */
  function keyFacts(change, axis) {
    const { frame } = change;
    const label = axis.name(frame);
    return facts([
      [
        `First changed ${axis.unit}`,
        label === `${frame}` ? frame : `${label} (${axis.unit} ${frame})`,
      ],
      ["Stream time", axis.timed && `${+change.stream_seconds.toFixed(2)} s`],
      ["Evidence of a change", `${pValue(change.p_value)}${change.significant ? "" : ": none"}`],
      [`Probability of this ${axis.unit}`, percent(change.probability)],
      ["95% credible interval", nameSpan(axis, change.interval)],
      ["95% highest-mass set", nameSet(axis, change.highest_mass_set)],
      ["Posterior mean", `${axis.unit} ${change.mean.toFixed(1)}`],
      ["Normalised entropy", change.entropy.toFixed(2)],
    ]);
  }

  /** @param {ReportChange} change @param {ReportAxis} axis */
  const driftCard = (change, axis) =>
    card(
      "When",
      "A drift has no one moment. Its means before and after are of its first and last tenth.",
      facts([
        [`Drifting ${axis.unit}s`, nameSpan(axis, change.interval)],
        ["Evidence of a drift", pValue(change.p_value)],
      ]),
    );

  /** @param {HTMLElement} parent @param {ReportChange} change @param {ReportAxis} axis */
  function addPosterior(parent, change, axis) {
    const hint =
      `The probability that each ${axis.unit} is the first changed one, given ` +
      "that there is a change. The 95% interval is shaded.";
    const section = parent.appendChild(card("When", hint, keyFacts(change, axis)));
    const points = change.posterior.filter(([, mass]) => mass >= change.probability / 500);
    const { fitted } = change;
    /** @type {Axes} */
    const whole = { xRange: [fitted[0][0] - 0.5, fitted[fitted.length - 1][0] + 0.5] };
    const axes = {
      ...along(axis),
      ...(fitted.length <= MOST_BARS && whole),
      yLabel: "probability",
    };
    plots.posterior(addBox(section), { points, intervals: [change.interval], ...axes });
  }

  /** @param {ReportFit[]} fitted @returns {ReportFit[]} the means of equal runs */
  function thin(fitted) {
    const size = Math.ceil(fitted.length / MOST_POINTS);
    return Array.from({ length: Math.ceil(fitted.length / size) }, (_, index) => {
      const run = fitted.slice(index * size, (index + 1) * size);
      const mean = (/** @type {number} */ part) =>
        run.reduce((sum, fit) => sum + fit[part], 0) / run.length;
      return [run[0][0], mean(1), mean(2), mean(3)];
    });
  }

  /** @param {HTMLElement} parent @param {ReportChange} change @param {ReportAxis} axis */
  function addFitted(parent, change, axis) {
    const fitted = thin(change.fitted);
    const averaged =
      fitted.length < change.fitted.length ? ` Neighbouring ${axis.unit}s are averaged.` : "";
    const hint =
      `The log odds that a ${axis.unit} comes after the change, with their 95% band. A ` +
      `clean change steps from below zero to above.${averaged}`;
    /** @type {Line} */
    const line = {
      label: "log odds",
      points: fitted.map(([frame, mean]) => [frame, mean]),
      band: fitted.map(([frame, , lower, upper]) => [frame, lower, upper]),
      thin: fitted.length > 200,
    };
    const box = addBox(parent.appendChild(card("Fitted values", hint)));
    plots.series(box, { lines: [line], ...guides([change]), ...along(axis), yLabel: "log odds" });
  }

  /** @param {ReportFeature} feature whose means get enough digits to tell them apart */
  function means({ mean_before: before, mean_after: after }) {
    const ratio = Math.abs(before / (after - before));
    const digits = Number.isFinite(ratio)
      ? Math.min(10, 3 + Math.max(0, Math.floor(Math.log10(ratio))))
      : 3;
    const arrow = after > before ? "↑\u00a0" : after < before ? "↓\u00a0" : "";
    return [`${+before.toPrecision(digits)}`, `${arrow}${+after.toPrecision(digits)}`];
  }

  /** @param {string[]} heads @param {Child[][]} rows */
  function table(heads, rows) {
    const head = el("tr", {}, ...heads.map((text) => el("th", { scope: "col" }, text)));
    const body = el("tbody");
    for (const cells of rows) body.append(el("tr", {}, ...cells.map((cell) => el("td", {}, cell))));
    return el(
      "div",
      { class: "scroll" },
      el("table", { class: "numbers" }, el("thead", {}, head), body),
    );
  }

  /** @param {ReportFeature[]} features @param {number} strongest */
  function featureTable(features, strongest) {
    const rows = features.map((entry) => {
      const bar = el("span", { class: "bar" });
      bar.style.width = `${strongest > 0 ? (100 * entry.snr) / strongest : 0}%`;
      return [
        el(
          "span",
          {},
          entry.feature,
          entry.description && el("span", { class: "hint" }, entry.description),
        ),
        el("span", { class: "snr" }, entry.snr.toFixed(2), el("span", { class: "track" }, bar)),
        number(entry.beta),
        entry.beta_interval.map(number).join(" to "),
        ...means(entry),
      ];
    });
    return table(
      ["Feature", "Signal-to-noise ratio", "β", "95% interval of β", "Mean before", "Mean after"],
      rows,
    );
  }

  /** @param {Pair[]} points @param {number} step @returns {Pair[]} the mean on either side */
  function meanLevels(points, step) {
    const known = points.filter(([, value]) => value !== null);
    const sides = [known.filter(([at]) => at < step), known.filter(([at]) => at >= step)];
    return sides.flatMap((side, after) => {
      if (!side.length) return [];
      const mean = side.reduce((sum, [, value]) => sum + value, 0) / side.length;
      const ends = after ? [step, side[side.length - 1][0]] : [side[0][0], step];
      return ends.map((frame) => /** @type {Pair} */ ([frame, mean]));
    });
  }

  /**
   * @param {HTMLElement} parent @param {ReportSeries} series
   * @param {ReportChange[]} changes @param {ReportAxis} axis
   */
  function addSeries(parent, { feature, rows_per_point: run, points, curve }, changes, axis) {
    const box = el("div", { class: !curve && "low" });
    const title = run > 1 ? `${feature}, as means of ${run} ${axis.unit}s` : feature;
    parent.append(el("figure", {}, el("figcaption", {}, title), box));
    /** @type {Line[]} */
    const lines = [{ label: title, points, thin: true }];
    if (curve) lines.push({ label: "fitted", points: curve });
    else if (changes[0].shape === "step" && !changes[0].on_drift)
      lines.push({ label: "", points: meanLevels(points, changes[0].frame) });
    plots.series(box, { lines, ...guides(changes), ...along(axis) });
  }

  /** @param {HTMLElement} parent @param {ReportChange} change @param {ReportAxis} axis */
  function addFeatures(parent, change, axis) {
    const { features } = change;
    const strongest = features[0].snr;
    const others = features.slice(LISTED_FEATURES);
    const hint =
      "Ranked by the squared mean of their coefficient β over its variance. β belongs to the " +
      "standardised feature; features that move together share their credit.";
    const section = card(
      "What changed",
      hint,
      featureTable(features.slice(0, LISTED_FEATURES), strongest),
      others.length > 0 &&
        el(
          "details",
          {},
          el("summary", {}, `The other ${others.length} features`),
          featureTable(others, strongest),
        ),
    );
    const row = parent.appendChild(section).appendChild(el("div", { class: "figures" }));
    for (const series of change.series) addSeries(row, series, [change], axis);
  }

  /** @param {HTMLElement} parent @param {ReportChange} change @param {ReportAxis} axis */
  function addTraces(parent, change, axis) {
    const hint =
      "Where each chain put the change, after burn-in. Chains that agree " +
      "cover the same range, and R-hat is then below 1.1.";
    const numbers = facts([
      ["Chains", change.traces.length],
      ["R-hat", change.r_hat.toFixed(3)],
      ["Effective sample size", number(change.effective_sample_size)],
    ]);
    const box = addBox(parent.appendChild(card("Traces", hint, numbers)));
    const stride = Math.ceil(change.traces[0].length / MOST_SWEEPS);
    const chains = change.traces.map((trace) => trace.filter((_, index) => index % stride === 0));
    plots.traces(box, { chains, step: stride * change.thinning, yLabel: axis.unit });
  }

  /** @param {HTMLElement} parent @param {ReportChange} change @param {ReportAxis} axis */
  function add(parent, change, axis) {
    const doubt =
      !change.significant &&
      "The method assumes that there is a change, and will place one in pure noise. What follows " +
        "describes the best split of these data, and is not a finding.";
    for (const warning of [doubt, ...change.warnings]) {
      if (warning) parent.append(el("p", { class: "warning" }, warning));
    }
    const step = change.shape === "step";
    if (step) addPosterior(parent, change, axis);
    if (step) addFitted(parent, change, axis);
    if (!step) parent.append(driftCard(change, axis));
    addFeatures(parent, change, axis);
    if (change.scene)
      reportScene.add(parent, change.scene, change.settings.embedding === "persistence_image");
    if (step) addTraces(parent, change, axis);
  }

  return { add, addBox, addSeries, nameSpan, pValue, table };
})();
