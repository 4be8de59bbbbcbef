"use strict";

/**
 * @typedef {{source: string, description: string, summary: string, version: string,
 *   methods: string, citation: string, stem: string, tables: Record<string, string>,
 *   input: {kind: string, label_column?: string, notes: string[], warnings: string[],
 *     timed: boolean, stage_path?: [number, number, number][]},
 *   settings: Record<string, unknown>, changes: ReportChange[],
 *   overview: {series: ReportSeries[], labels?: string[]}}} ReportData
 *   `changes` are the records of `analyze --json`, with pictures
 */

{
  const { el, card, facts, percent } = dom;
  // More would take long to draw, and the others are a click away.
  const DRAWN_AT_ONCE = 6;

  /** @type {ReportData} */
  const report = JSON.parse(document.getElementById("data")?.textContent ?? "");
  const { changes, input, stem } = report;
  const main = /** @type {HTMLElement} */ (document.querySelector("main"));

  /** @returns {ReportAxis} */
  const makeAxis = () => {
    /** @type {Map<number, string>} */
    const labels = new Map();
    const { points } = report.overview.series[0];
    report.overview.labels?.forEach((label, point) => labels.set(points[point][0], label));
    for (const change of changes) {
      change.labels?.forEach((label, row) => labels.set(change.fitted[row][0], label));
    }
    const unit = input.kind === "table" ? "row" : "frame";
    // The overview of a long table has a label for only some of its rows.
    const nearest = (/** @type {number} */ frame) =>
      frame <= points[points.length - 1][0] && points.filter(([at]) => at <= frame).pop()?.[0];
    const name = (/** @type {number} */ frame) => {
      if (!Number.isInteger(frame)) return "";
      if (!labels.size) return `${frame}`;
      return labels.get(frame) ?? labels.get(nearest(frame) || -1) ?? "";
    };
    return { unit, name, timed: input.timed, title: (labels.size && input.label_column) || unit };
  };
  const axis = makeAxis();

  /** @param {ReportChange} change @param {number} index */
  const overviewRow = (change, index) => [
    el("a", { href: `#change-${index + 1}`, onclick: () => draw(index) }, change.summary),
    change.shape === "step" && percent(change.probability),
    reportChange.nameSpan(axis, change.interval),
    reportChange.pValue(change.p_value),
  ];

  const addOverview = () => {
    const hint =
      "The thick line is the fitted mean. Dashed lines are steps, and " +
      "shading is the 95% interval of a step or the span of a drift.";
    const section = main.appendChild(card("The whole series", hint));
    const found = changes.filter(({ significant }) => significant);
    for (const series of report.overview.series)
      reportChange.addSeries(section, series, found, axis);
    reportDownloads.offerFigures(section, stem);
    const heads = ["Change", "Probability", "Interval", "Evidence"];
    if (report.settings.multi && changes.length)
      section.append(reportChange.table(heads, changes.map(overviewRow)));
    const links = Object.entries(report.tables).map(([name, text]) =>
      reportDownloads.csv(`${name}.csv`, `${stem}-${name}`, text),
    );
    const absent = !report.tables.series && "So long a series is written by --figures.";
    section.append(el("p", { class: "downloads" }, "The numbers:", ...links, absent));
  };

  /** @param {[number, number, number][]} path frame, x and y */
  const addStage = (path) => {
    const hint = "How far the scene had moved from the first frame. This was taken out.";
    const section = main.appendChild(card("The stage's path", hint));
    const lines = ["x, to the right", "y, down"].map((label, part) => ({
      label,
      points: path.map((point) => /** @type {Pair} */ ([point[0], point[part + 1]])),
    }));
    plots.series(reportChange.addBox(section), { lines, xLabel: "frame", yLabel: "pixels" });
    reportDownloads.offerFigures(section, `${stem}-stage`);
  };

  /** @type {Set<number>} */
  const drawn = new Set();
  const articles = changes.map((_, index) =>
    el("article", { id: `change-${index + 1}`, hidden: true }),
  );

  /** @param {number} index */
  const draw = (index) => {
    if (drawn.has(index)) return;
    drawn.add(index);
    const article = articles[index];
    article.hidden = false;
    if (report.settings.multi)
      article.append(el("h2", {}, `${index + 1}. ${changes[index].summary}`));
    reportChange.add(article, changes[index], axis);
    reportDownloads.offerFigures(article, `${stem}-change-${index + 1}`);
  };

  const methodCard = () => {
    /** @type {[string, Child][]} */
    const settings = Object.entries(report.settings).map(([name, value]) => [
      `--${name.replace(/_/g, "-")}`,
      Array.isArray(value)
        ? value.flat().join(", ")
        : value !== false && `${value === true ? "yes" : value}`,
    ]);
    const hint = `${axis.unit === "row" ? "Data rows" : "Frames"} count from 0.`;
    const notes =
      input.notes.length > 0 &&
      el("ul", { class: "notes" }, ...input.notes.map((note) => el("li", {}, note)));
    const paragraphs = [report.methods, report.citation].map((text) => el("p", {}, text));
    return card("Method and settings", hint, ...paragraphs, facts(settings), notes);
  };

  main.append(
    el(
      "header",
      {},
      el("h1", {}, report.source),
      el("p", { class: "hint" }, report.description),
      el("p", { class: "verdict" }, report.summary),
    ),
    ...input.warnings.map((warning) => el("p", { class: "warning" }, warning)),
  );
  addOverview();
  if (input.stage_path) addStage(input.stage_path);
  for (const article of articles) main.append(article);
  changes.slice(0, DRAWN_AT_ONCE).forEach((_, index) => draw(index));
  if (changes.length > DRAWN_AT_ONCE) {
    main.append(
      el("p", { class: "hint" }, "Choose a further change in the table above to see it here."),
    );
  }
  main.append(methodCard(), el("footer", {}, `Made by topowatch ${report.version}.`));
}
