// A camera's past: its reference beside any day's picture, and its quality by the hour.

import { address, getHistory, getIncidents } from "../common/api.js";
import { drawPatiently, emptyNote, folded, storedPicture } from "../common/parts.js";
import { happened } from "../common/words.js";

/** @typedef {import("../common/api.js").Source} Source */

const { el, fill, card } = dom;
const DAY_MS = 86_400_000;
const SPANS = { "30 days": 30, "3 months": 92, "1 year": 366 };
const MEASURES = {
  sharpness: "Sharpness",
  brightness: "Brightness",
  glare: "Burnt out",
  detail: "Detail",
  match: "Match with the reference",
};

/** @param {string} source @param {string} picture @param {string} alt */
const pictureOf = (source, picture, alt = "") =>
  storedPicture(address("history", { source, picture }), alt);

/** @param {string} picture as "2026-12-04-night" */
const isNight = (picture) => picture.endsWith("night");

/** @param {string} picture a night's is that of the midnight at which its day begins */
const takenAt = (picture) => new Date(`${picture.slice(0, 10)}T${isNight(picture) ? "00" : 12}:00`);

/** @param {string} picture @param {"numeric"} [year] */
function nameOf(picture, year) {
  const taken = takenAt(picture);
  const day = taken.toLocaleDateString(undefined, { year, month: "short", day: "numeric" });
  return isNight(picture) ? `${day}, night` : day;
}

/** @param {string} source @param {string[]} pictures @param {boolean} referenced */
function daysBesideReference(source, pictures, referenced) {
  const newestFirst = [...pictures].sort((a, b) => +takenAt(b) - +takenAt(a));
  // Day beside night would show the light, and not what has become of the camera.
  const alike = pictures.every(isNight) ? pictures : pictures.filter((one) => !isNight(one));
  const label = referenced ? "Reference" : `The first: ${nameOf(alike[0], "numeric")}`;
  const under = pictureOf(source, referenced ? "reference" : alike[0], label);
  const [over, caption] = [el("div", { class: "over" }), el("span")];
  const slider = el("input", { type: "range", "aria-label": `${label}, or the chosen day` });
  const pair = el("div", {}, under, over);
  slider.oninput = () => pair.style.setProperty("--at", `${slider.value}%`);
  const buttons = newestFirst.map((one) =>
    el("button", { value: one, onclick: () => choose(one) }, pictureOf(source, one), nameOf(one)),
  );
  /** @param {string} picture */
  function choose(picture) {
    fill(over, pictureOf(source, picture, nameOf(picture)));
    fill(caption, nameOf(picture, "numeric"));
    for (const button of buttons) button.ariaPressed = `${button.value === picture}`;
  }
  choose(alike[alike.length - 1]);
  return el(
    "div",
    { class: "days-beside" },
    el("div", { class: "wipe" }, pair, slider, el("p", {}, el("span", {}, label), caption)),
    el("div", { class: "strip", role: "group", "aria-label": "Days" }, ...buttons),
  );
}

/** @param {import("../common/api.js").Hour[]} hours what was last found, by day and by night */
function dayAndNight(hours) {
  const isDay = (/** @type {string} */ time) => (new Date(time).getHours() + 18) % 24 < 12;
  const last = (/** @type {boolean} */ day) => {
    const hour = hours.filter(({ time }) => isDay(time) === day).at(-1);
    return hour && (hour.findings.join(", ") || "none");
  };
  return dom.facts([
    ["Finding by day", last(true)],
    ["Finding by night", last(false)],
  ]);
}

/** @param {HTMLElement} body @param {Source} source @param {number} days */
async function showSpan(body, { name: source, reference }, days) {
  const since = new Date(Date.now() - days * DAY_MS).toISOString();
  const [{ pictures, hours }, { incidents }] = await Promise.all([
    getHistory({ source, since }),
    getIncidents({ source, since, routine: "false", limit: "1000" }),
  ]);
  if (!hours.length) return fill(body, emptyNote("Nothing has been kept of this time."));
  const box = el("div");
  fill(
    body,
    pictures.length > 0 && daysBesideReference(source, pictures, Boolean(reference)),
    card("Quality by the hour", "Incidents are shaded.", box, dayAndNight(hours)),
  );
  const lines = Object.entries(MEASURES).map(([measure, label]) => ({
    label,
    thin: true,
    dots: hours.length < 3,
    points: hours
      .filter(({ quality }) => measure in quality)
      .map(({ time, quality }) => /** @type {Pair} */ ([Date.parse(time), quality[measure]])),
  }));
  const first = Math.min(Date.parse(hours[0].time), Date.now() - DAY_MS);
  /** @type {Intl.DateTimeFormatOptions} */
  const format = {
    month: "short",
    day: "numeric",
    hour: Date.now() - first < 7 * DAY_MS ? "numeric" : undefined,
  };
  plots.sweep();
  plots.series(box, {
    lines: lines.filter(({ points }) => points.length),
    intervals: incidents.map(({ open, start, end }) => [
      happened(start),
      open ? Date.now() : happened(end ?? start),
    ]),
    xRange: [first, Date.now()],
    yRange: [0, 1],
    formatX: (time) => new Date(time).toLocaleString(undefined, format),
  });
}

export function historySection() {
  /** @type {Source} */
  let source;
  let redraw = () => {};
  const element = folded("History", (body) => {
    const options = Object.entries(SPANS).map(([label, value]) => el("option", { value }, label));
    const span = el(
      "select",
      { "aria-label": "How far back", onchange: () => redraw() },
      ...options,
    );
    const shown = el("div", { class: "stack" });
    redraw = () => void drawPatiently(shown, () => source && showSpan(shown, source, +span.value));
    fill(body, el("div", {}, span), shown);
    redraw();
  });
  /** @param {Source} latest */
  function show(latest) {
    const state = (/** @type {Source | undefined} */ one) =>
      `${one?.reference} ${Object.keys(one?.quality ?? {})}`;
    const changed = state(source) !== state(latest);
    source = latest;
    element.hidden = source.profile !== "camera";
    if (changed) redraw();
  }
  return { element, show };
}
