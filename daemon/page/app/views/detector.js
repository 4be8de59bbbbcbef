// What a source's detector sees now, for those who ask.

import { describeDrivers, getView } from "../common/api.js";
import { every } from "../common/live.js";
import { emptyNote, folded, update } from "../common/parts.js";
import { clock, duration } from "../common/words.js";

const { el, fill, card, facts, number } = dom;
const DETECTOR_MS = 2000; // each view reruns the sampler
const MOST_DRIVERS = 5;
const MOST_EVIDENCE = 2400; // points: five minutes of a camera

/** @param {import("../common/api.js").Source} source */
function sourceFacts(source) {
  const count = (/** @type {number} */ frames) => frames.toLocaleString("en");
  return facts([
    ["Frames a second", number(source.frames_per_second)],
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
  const [box, waiting] = [el("div", { hidden: true }), emptyNote("Nothing to show yet.")];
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

/** @param {string} name @param {AbortSignal} signal */
export function detectorSection(name, signal) {
  /** @type {Pair[]} */
  let history = [];
  const evidence = plotCard(
    "Evidence",
    "A change must pass the dashed line, and last for its hold.",
  );
  const posterior = plotCard(
    "Posterior",
    "Where a change would lie. A quiet scene has a peak too.",
  );
  const diagram = plotCard(
    "Persistence diagram",
    "Each dot is a spot; for a camera, one that has lost its edges. Far from the diagonal, it stands out.",
  );
  const drivers = plotCard("Drivers", "The features that differ most across the posterior’s peak.");
  const figures = el("div");

  // Asking for the view also tells the daemon that someone looks, so that the picture is live.
  async function refresh() {
    const seen = (await getView(name)) ?? {
      evidence: [],
      posterior: [],
      drivers: [],
      diagrams: [],
    };
    const rows = await describeDrivers(seen.drivers.slice(0, MOST_DRIVERS));
    history = joined(history, seen.evidence);
    if (signal.aborted || !element.open || !figures.isConnected) return;
    evidence.show(history.length > 1, (box) => drawEvidence(box, history));
    posterior.show(seen.posterior.length, (box) =>
      plots.posterior(box, { points: seen.posterior }),
    );
    diagram.show(seen.diagrams.flat().length, (box) => plots.diagram(box, seen));
    drivers.show(rows.length, (box) => plots.ranking(box, { rows }));
  }

  const element = folded("What the detector sees", (body) => {
    const cards = [evidence, posterior, diagram, drivers].map((plot) => plot.element);
    fill(body, el("div", { class: "halves" }, ...cards), card("Stream", "", figures));
    return refresh();
  });
  every(DETECTOR_MS, signal, refresh);
  /** @param {import("../common/api.js").Source} source */
  const show = (source) => update(figures, sourceFacts(source));
  return { element, show };
}
