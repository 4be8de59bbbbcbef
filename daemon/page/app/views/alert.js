import { describeDrivers, getAlert } from "../api.js";
import { alertsLink, sourceLink } from "../links.js";
import { onAlerts } from "../live.js";
import * as parts from "../parts.js";
import { alertName, clock, duration, localTime } from "../words.js";
import { comparisonCards, placeOf } from "./comparison.js";

/** @typedef {import("../api.js").Changepoint} Changepoint */

const { el, fill, card, facts, number, percent } = dom;

/** @param {Changepoint} change */
function changeFacts(change) {
  const [first, last] = change.interval;
  const { detected_seconds: detected, evidence } = change;
  const place = placeOf(change);
  return facts([
    ["First changed frame", `${change.frame}`],
    ["95% interval", first === last ? "that frame alone" : `${first} to ${last}`],
    ["Chance of that frame", percent(change.probability)],
    ["Evidence", evidence && `${number(evidence)} × threshold`],
    ["Stream time", clock(change.stream_seconds)],
    ["Reported after", detected !== undefined && duration(detected - change.stream_seconds)],
    ["Share of the picture", place && percent(place.area)],
    ["Zone", change.zone],
    ["Worker", change.worker],
  ]);
}

/** @param {import("../api.js").Alert} alert */
function alertHead(alert) {
  const source = el("a", { href: sourceLink(alert.source) }, alert.source);
  const time = el("time", { datetime: alert.time, class: "hint" }, localTime(alert.time));
  const copy = parts.copyButton("Copy link", () => location.href);
  copy.className = "end";
  return [
    el("h1", {}, alert.summary ?? alertName(alert)),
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
  const rows = await describeDrivers(change.drivers);
  const { pair, place } = comparisonCards(change);
  const [posterior, drivers] = [el("div"), el("div")];
  const gap = "It happened while nothing was seen, so the frame given is the first one afterwards.";
  const side = [card("In figures", "", changeFacts(change), maskLink(change)), place];
  fill(
    root,
    ...alertHead(change),
    change.during_gap && el("p", { class: "warning" }, gap),
    el("div", { class: "split" }, pair, el("div", { class: "stack" }, ...side)),
    el(
      "div",
      { class: "columns" },
      card(
        "When",
        "The chance of each frame being the first; the 95% interval is shaded.",
        posterior,
      ),
      rows.length > 0 && card("What changed", "Features by their signal-to-noise ratio.", drivers),
    ),
    recordDetails(change),
  );
  plots.posterior(posterior, { points: change.posterior, intervals: [change.interval] });
  plots.ranking(drivers, { rows });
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
    else fill(root, ...alertHead(alert), recordDetails(alert));
    found = true;
  });
}
