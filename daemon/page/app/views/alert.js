// One incident: the sentence, the pictures and the clip; then what can be done; then the figures.

import * as controls from "../actions/controls.js";
import { maskFor } from "../areas/areas.js";
import { describeDrivers, getActions, getIncident, getSources } from "../common/api.js";
import { alertLink, apiFilters, filtersOf, incidentsLink, sourceLink } from "../common/links.js";
import { every } from "../common/live.js";
import * as parts from "../common/parts.js";
import { alertName, clock, duration, localTime, sentence } from "../common/words.js";
import { beforeAndAfter, panel, placeOf } from "./comparison.js";
import { ROWS_MS, latestIncidents, standing } from "./rows.js";

/**
 * @typedef {import("../common/api.js").Alert & import("../common/api.js").Change} Change
 * @typedef {import("../common/api.js").Incident} Incident
 */

const { el, fill, card, facts, number, percent } = dom;
const { update } = parts;
const NEGLIGIBLE = 0.02; // of the strongest driver; the record still lists the others
const MASKABLE = ["object", "structure", "lighting", "noise"]; // the rest are faults of the camera

/** @param {Change} change */
function changeFacts(change) {
  const [first, last] = change.interval;
  const { detected_seconds: detected, evidence } = change;
  const place = placeOf(change);
  return facts([
    ["Reported", localTime(change.time, true)],
    ["Delay", detected !== undefined && duration(detected - change.stream_seconds)],
    ["First changed frame", `${change.frame}`],
    ["Its probability", percent(change.probability)],
    ["95% interval", first === last ? "that frame alone" : `${first} to ${last}`],
    ["Evidence / threshold", evidence && number(evidence)],
    ["Stream time", clock(change.stream_seconds)],
    ["File", change.file && `${change.file}, at ${clock(change.file_seconds ?? 0)}`],
    ["Share of the picture", place && percent(place.area)],
    ["Zone", change.zone],
    ["Worker", change.worker],
  ]);
}

/** @param {HTMLElement} body @param {Change} change */
async function showFigures(body, change) {
  const least = NEGLIGIBLE * (change.drivers[0]?.snr ?? 0);
  const rows = await describeDrivers(change.drivers.filter(({ snr }) => snr >= least));
  const [posterior, drivers] = [el("div"), el("div")];
  const when = card(
    "Posterior",
    "Each frame’s probability of being the first changed one. The 95% interval is shaded.",
    posterior,
  );
  const what = card(
    "Drivers",
    "The features that best tell before from after, by signal-to-noise ratio.",
    drivers,
  );
  fill(
    body,
    card("In figures", "", changeFacts(change)),
    el("div", { class: "halves" }, when, rows.length > 0 && what),
  );
  plots.posterior(posterior, { points: change.posterior, intervals: [change.interval] });
  plots.ranking(drivers, { rows });
}

/** @param {import("../common/api.js").Alert} alert */
function recordText(alert) {
  const lines = Object.entries(alert).map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`);
  return `{\n${lines.join(",\n")}\n}`;
}

/** @param {Incident} incident @returns what the headline and the pictures leave unsaid */
function remarks({ start, end }) {
  const lines = [
    start.shape === "drift" && "It grew slowly, so it has no one moment.",
    start.routine && "The source is known to have this look, so it is no news.",
    start.unconfirmed && "The recording ended before the change had lasted for its hold.",
  ];
  const [verb, tone] = end?.closed ? ["Closed ", ""] : ["Ended ", "good"];
  const when = end && el("b", { "data-tone": tone }, verb, parts.timeOf(end, true), ". ");
  const over = end && el("p", { class: "over" }, when, end.summary);
  return [over, ...lines.map((line) => line && el("p", { class: "hint" }, line))];
}

/** @param {Incident} incident @param {import("../common/api.js").Source | undefined} source */
function settings(incident, source) {
  const { start } = incident;
  const { setting } = controls;
  const teaches =
    source?.profile === "camera"
      ? "False teaches the camera that this look is normal."
      : "Your verdict is kept with the alert.";
  const verdict = setting(controls.verdictButtons(incident), "Was the alert right?", teaches);
  if (!source) return [verdict, controls.actionsOffNote()];
  const place = MASKABLE.includes(start.kind ?? "") && placeOf(start);
  const mask =
    place && maskFor(place, source) && [place.x, place.y, place.width, place.height].join();
  const draw =
    mask && el("a", { class: "button", href: sourceLink(source.name, { mask }) }, "Mask it…");
  return [
    verdict,
    controls.snoozeSetting(source, "Is it being seen to?"),
    setting(draw, "Is that place never of interest?", "A mask makes the detector ignore it."),
    controls.actionsOffNote(),
  ];
}

/**
 * It is the present view that would be accepted, and not the alert's, so it is shown too.
 * @param {string} name @param {AbortSignal} signal
 */
function acceptance(name, signal) {
  const live = parts.livePicture(name, signal);
  const words = el("div");
  const element = el("div", { class: "accept", hidden: true }, panel("Now", live.image), words);
  /** @param {Incident} incident @param {import("../common/api.js").Source | undefined} source */
  async function show({ open, start }, source) {
    const button = open && start.type === "changepoint" && source && controls.acceptButton(source);
    update(
      words,
      controls.setting(
        button,
        "Is it meant to stay like this?",
        "This view becomes normal, and the incident ends.",
      ),
    );
    element.hidden = !button;
    if (button) await live.refresh();
  }
  return { element, show };
}

/** @param {Incident} incident @param {import("../common/api.js").Action} action */
function concerns({ start, end, open }, { action, alert, time }) {
  if (action === "verdict") return alert === start.id;
  return time >= start.time && (open || (end !== null && time <= end.time));
}

/**
 * Draws what never changes, and gives the function that draws the rest.
 * @param {import("../common/links.js").Visit} visit @param {import("../common/api.js").Alert} start
 */
function layOut({ root, query, signal, setTitle }, start) {
  const [state, steps] = [
    el("span", { class: "row" }),
    el("nav", { class: "row", "aria-label": "Incidents" }),
  ];
  const [notes, choices, records] = [el("div"), el("div", { class: "stack" }), el("pre")];
  const source = el("a", { class: "name", href: sourceLink(start.source) }, start.source);
  const copy = parts.copyButton("Copy link", () => location.href);
  const tools = el("div", { class: "row end steps" }, copy, steps);
  const accept = acceptance(start.source, signal);
  const isChange = start.type === "changepoint";
  const beside = start.clip
    ? parts.clipPlayer(start, false)
    : latestIncidents({ source: start.source }, signal);
  setTitle(`${start.source}: ${alertName(start)}`);
  fill(
    root,
    el("div", { class: "row" }, source, parts.timeOf(start, true), state, tools),
    el("h1", {}, sentence(start.summary ?? alertName(start))),
    notes,
    start.pictures && beforeAndAfter(start),
    el(
      "div",
      { class: "halves" },
      beside,
      el("section", { class: "card settle", "aria-label": "Actions" }, accept.element, choices),
    ),
    isChange &&
      parts.folded("How it was dated: the posterior and the drivers", (body) =>
        showFigures(body, /** @type {Change} */ (start)),
      ),
    el("details", {}, el("summary", {}, "The record in the log"), records),
  );

  /** @param {Incident} incident */
  return async (incident) => {
    const link = (/** @type {string | null | undefined} */ id) =>
      !!id && alertLink(id, filtersOf(query));
    update(steps, ...parts.stepLinks(link(incident.newer), link(incident.older)));
    update(state, ...standing(incident));
    update(notes, ...remarks(incident));
    update(
      records,
      [start, incident.end].flatMap((alert) => (alert ? recordText(alert) : [])).join("\n"),
    );
    const of = { source: start.source };
    const all = { ...of, limit: `${controls.MOST_ACTIONS}` };
    const [[now], actions] = await Promise.all([getSources(of), getActions(all)]);
    const done = controls.actionList(actions.filter((action) => concerns(incident, action)));
    update(choices, ...settings(incident, now), done);
    await accept.show(incident, now);
  };
}

/** @param {import("../common/links.js").Visit} visit */
export function showAlert(visit) {
  /** @type {ReturnType<typeof layOut> | undefined} */
  let show;
  // In a cluster a link can arrive before its alert has reached this worker, so it keeps looking.
  every(ROWS_MS, visit.signal, async () => {
    const incident = await getIncident(visit.name, apiFilters(filtersOf(visit.query)));
    if (visit.signal.aborted) return;
    if (incident) return (show ??= layOut(visit, incident.start))(incident);
    const all = el("a", { href: incidentsLink() }, "See the incidents that are kept.");
    if (!show)
      update(
        visit.root,
        parts.emptyNote("The log holds no such alert; it may have aged out. ", all),
      );
  });
}
