import { describeDrivers, getAlert, getAlerts } from "../api.js";
import { alertsLink, sourceLink } from "../links.js";
import { onAlerts } from "../live.js";
import * as parts from "../parts.js";
import { alertName, clock, duration, localTime } from "../words.js";
import { comparison, placeOf } from "./comparison.js";

/** @typedef {import("../api.js").Changepoint} Changepoint */

const { el, fill, card, facts, number, percent } = dom;
const NEGLIGIBLE = 0.02; // of the strongest driver; the record still lists the others

/** @param {Changepoint} change */
function changeFacts(change) {
  const [first, last] = change.interval;
  const { detected_seconds: detected, evidence } = change;
  const place = placeOf(change);
  return facts([
    ["First changed frame", `${change.frame}`],
    ["95% interval", first === last ? "that frame alone" : `${first} to ${last}`],
    ["Chance of that frame", percent(change.probability)],
    ["Evidence / threshold", evidence && number(evidence)],
    ["Stream time", clock(change.stream_seconds)],
    ["Reported after", detected !== undefined && duration(detected - change.stream_seconds)],
    ["Share of the picture", place && percent(place.area)],
    ["Zone", change.zone],
    ["Worker", change.worker],
  ]);
}

/** @param {import("../api.js").Alert} alert @param {string} title */
function alertHead(alert, title) {
  const source = el("a", { href: sourceLink(alert.source) }, alert.source);
  const time = el("time", { datetime: alert.time, class: "hint" }, localTime(alert.time));
  const copy = parts.copyButton("Copy link", () => location.href);
  copy.className = "end";
  return [
    el("h1", {}, title),
    el("div", { class: "row" }, parts.alertBadge(alert), source, time, copy),
  ];
}

/** @param {Changepoint} change */
function maskLink(change) {
  const place = placeOf(change);
  if (!place) return null;
  const mask = [place.x, place.y, place.width, place.height].join();
  const link = el(
    "a",
    { href: sourceLink(change.source, { mask }) },
    "Mask this part of the picture",
  );
  return el("p", { class: "hint" }, "Not of interest? ", link);
}

/** @param {HTMLElement} root @param {Changepoint} change */
async function showChange(root, change) {
  const least = NEGLIGIBLE * (change.drivers[0]?.snr ?? 0);
  const rows = await describeDrivers(change.drivers.filter(({ snr }) => snr >= least));
  const { pair, place } = comparison(change);
  const [posterior, drivers] = [el("div"), el("div")];
  const gap = "It happened while nothing was seen, so the frame given is the first one afterwards.";
  const when = card("When", "The chance of each frame; the 95% interval is shaded.", posterior);
  const what = card("What changed", "Features by their signal-to-noise ratio.", drivers);
  const figures = card("In figures", "", changeFacts(change));
  const where = place && card("Where", "", place, maskLink(change));
  fill(
    root,
    ...alertHead(change, change.summary ?? alertName(change)),
    change.during_gap && el("p", { class: "warning" }, gap),
    el("div", { class: "split" }, pair, el("div", { class: "stack" }, figures, when)),
    el("div", { class: "columns" }, where, rows.length > 0 && what),
    recordDetails(change),
  );
  plots.posterior(posterior, { points: change.posterior, intervals: [change.interval] });
  plots.ranking(drivers, { rows });
}

/**
 * The source's other alerts answer the next question: is it back?
 * @param {HTMLElement} root @param {import("../api.js").Alert} alert @param {AbortSignal} signal
 */
function showFault(root, alert, signal) {
  const { source } = alert;
  const latest = parts.alertList("The log holds no others.");
  fill(
    root,
    ...alertHead(alert, `${alertName(alert)}: ${source}`),
    el("p", { class: "card" }, alert.summary),
    parts.alertsSection("Its latest alerts", alertsLink({ source }), latest.list),
    recordDetails(alert),
  );
  onAlerts(signal, async () => latest.show((await getAlerts({ source, limit: "5" })).alerts));
}

/** @param {import("../api.js").Alert} alert */
function recordDetails(alert) {
  const lines = Object.entries(alert).map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`);
  const record = el("pre", {}, `{\n${lines.join(",\n")}\n}`);
  return el("details", {}, el("summary", {}, "The record in the log"), record);
}

/** @param {import("../main.js").Visit} visit */
export function showAlert({ root, name: id, signal, setTitle }) {
  // In a cluster a link can arrive before its alert has reached this worker, so it keeps looking.
  let found = false;
  onAlerts(signal, async () => {
    if (found) return;
    const alert = await getAlert(id);
    if (signal.aborted) return;
    if (!alert) {
      const all = el("a", { href: alertsLink() }, "See the alerts that are kept.");
      fill(root, parts.emptyNote("The log holds no such alert; it may have aged out. ", all));
      return;
    }
    setTitle(`${alert.source}: ${alertName(alert)}`);
    if (alert.type === "changepoint") await showChange(root, /** @type {Changepoint} */ (alert));
    else showFault(root, alert, signal);
    found = true;
  });
}
