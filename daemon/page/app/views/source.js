import { describeDrivers, getAlerts, getSources, getView } from "../api.js";
import { areaEditor } from "../areas/editor.js";
import { alertsLink } from "../links.js";
import { every, onAlerts } from "../live.js";
import * as parts from "../parts.js";
import { STATE_NOTES, clock, duration } from "../words.js";

const { el, fill, card, facts, number } = dom;
const PICTURE_MS = 1000;
const DETECTOR_MS = 2000; // each look reruns the sampler
const MOST_DRIVERS = 5;
const MOST_EVIDENCE = 2400; // points: five minutes of a camera

/** @param {import("../api.js").Source} source */
function sourceFacts(source) {
  const count = (/** @type {number} */ frames) => frames.toLocaleString("en");
  return facts([
    ["Rate", `${number(source.frames_per_second)} fps`],
    ["Lag", duration(+source.lag_seconds.toFixed(2))],
    ["Profile", source.profile],
    ["Frames read", count(source.frames_read)],
    ["Analysed", count(source.frames_analysed)],
    ["Dropped", count(source.frames_dropped)],
    ["Damaged", count(source.frames_damaged)],
    ["Reconnects", count(source.reconnects)],
    ["Worker", source.worker],
  ]);
}

/** @param {string} title @param {string} hint */
function plotCard(title, hint) {
  const [box, waiting] = [el("div", { hidden: true }), parts.emptyNote("Nothing to show yet.")];
  /** @param {unknown} ready @param {(box: HTMLElement) => void} draw */
  function show(ready, draw) {
    box.hidden = !ready;
    waiting.hidden = Boolean(ready);
    if (ready) draw(box);
  }
  return { element: card(title, hint, box, waiting), show };
}

/** @param {HTMLElement} box @param {Pair[]} evidence */
function drawEvidence(box, evidence) {
  // A change can pass the threshold a hundredfold, which would flatten all that leads up to it.
  const highest = Math.min(
    4,
    evidence.reduce((most, [, value]) => Math.max(most, value), 1),
  );
  const span = evidence[evidence.length - 1][0] - evidence[0][0];
  plots.series(box, {
    lines: [{ label: "evidence", points: evidence }],
    threshold: { value: 1, label: "threshold" },
    xLabel: "stream time",
    formatX: clock,
    wholeX: span > 2,
    yRange: [0, highest * 1.2],
  });
}

/**
 * The daemon keeps only the latest points, and the page goes on collecting them while it is open.
 * @param {Pair[]} earlier @param {Pair[]} latest
 */
function joined(earlier, latest) {
  if (!earlier.length || !latest.length) return latest;
  const [start, known] = [latest[0][0], earlier[earlier.length - 1][0]];
  if (known < start || known > latest[latest.length - 1][0]) return latest; // a gap, or a restart
  return [...earlier.filter(([seconds]) => seconds < start), ...latest].slice(-MOST_EVIDENCE);
}

function detectorCards() {
  /** @type {Pair[]} */
  let history = [];
  const evidence = plotCard("Evidence of a change", "An alert is raised at the dashed line.");
  const posterior = plotCard("Posterior", "If the scene has just changed, at which frame?");
  const diagram = plotCard("Persistence diagram", "Far from the diagonal, a spot stands out.");
  const drivers = plotCard("Strongest features", "What differs most across that frame.");
  const others = el("div", { class: "columns", hidden: true });
  others.append(posterior.element, diagram.element, drivers.element);
  /** @param {import("../api.js").View | null} view */
  async function show(view) {
    const seen = view ?? { evidence: [], posterior: [], drivers: [], diagrams: [] };
    const rows = await describeDrivers(seen.drivers.slice(0, MOST_DRIVERS));
    others.hidden = seen.evidence.length === 0;
    history = joined(history, seen.evidence);
    evidence.show(history.length > 1, (box) => drawEvidence(box, history));
    posterior.show(seen.posterior.length, (box) =>
      plots.posterior(box, { points: seen.posterior }),
    );
    diagram.show(seen.diagrams.flat().length, (box) => plots.diagram(box, seen));
    drivers.show(rows.length, (box) => plots.ranking(box, { rows }));
  }
  return { evidence: evidence.element, others, show };
}

/** @param {import("../main.js").Visit} visit */
export function showSource({ root, name, query, signal, clustered, setTitle }) {
  const live = parts.livePicture(name, signal);
  const editor = areaEditor(live.image, query.get("mask"));
  const detector = detectorCards();
  const latest = parts.alertList("This source has raised no alert.");
  const [badge, figures] = [el("span"), el("div")];
  const note = el("p", { hidden: true });
  const side = el("div", { class: "stack" }, detector.evidence, card("Stream", "", figures));
  const body = el(
    "div",
    { class: "stack", hidden: true },
    el("div", { class: "split" }, editor.element, side),
    detector.others,
    parts.alertsSection("Its latest alerts", alertsLink({ source: name }), latest.list),
  );
  setTitle(name);
  fill(root, parts.heading(name, badge), note, body);

  let pictured = 0;
  every(PICTURE_MS, signal, async () => {
    const [source] = await getSources({ source: name });
    const state = source ? parts.stateOf(source, clustered) : "";
    const words = source ? (source.problem ?? STATE_NOTES[state]) : "No source has this name.";
    parts.setText(note, words ?? "");
    note.className = ["connecting", "learning", "ended"].includes(state) ? "hint" : "warning";
    note.hidden = !words;
    body.hidden = !source;
    fill(badge, source && parts.stateBadge(state));
    if (!source) return;
    fill(figures, sourceFacts(source));
    editor.configured(source);
    if (source.frames_read !== pictured) await live.refresh();
    if (!live.image.hidden) pictured = source.frames_read;
  });
  every(DETECTOR_MS, signal, async () => {
    const view = await getView(name);
    if (!signal.aborted) await detector.show(view);
  });
  onAlerts(signal, async () => latest.show((await getAlerts({ source: name, limit: "5" })).alerts));
}
