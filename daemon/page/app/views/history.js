// A camera's past: its reference beside any day's picture, and its quality by the hour.

import { address, getHistory, getIncidents } from "../common/api.js";
import { drawPatiently, emptyNote, folded } from "../common/parts.js";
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

/** @param {string} source @param {string} picture */
const pictureOf = (source, picture) => address("history", { source, picture });

/** @param {string} source @param {string[]} days @param {boolean} referenced */
function daysBesideReference(source, days, referenced) {
  const [base, label] = referenced ? ["reference", "Reference"] : [days[0], `First, ${days[0]}`];
  const [over, caption] = [el("img", { class: "over", alt: "" }), el("span")];
  const slider = el("input", { type: "range", "aria-label": `${label} or the chosen day` });
  slider.oninput = () => over.style.setProperty("clip-path", `inset(0 0 0 ${slider.value}%)`);
  const buttons = days.map((day) =>
    el(
      "button",
      { onclick: () => choose(day) },
      el("img", { src: pictureOf(source, day), alt: "", loading: "lazy" }),
      day.slice(5).replace(/-([a-z])/, " $1"),
    ),
  );
  /** @param {string} day */
  function choose(day) {
    [over.src, over.alt] = [pictureOf(source, day), day];
    fill(caption, day);
    buttons.forEach((button, index) => (button.ariaPressed = `${days[index] === day}`));
  }
  choose(days[days.length - 1]);
  slider.dispatchEvent(new Event("input"));
  const under = el("img", { src: pictureOf(source, base), alt: label });
  return [
    el(
      "div",
      { class: "wipe" },
      el("div", {}, under, over),
      slider,
      el("p", {}, el("span", {}, label), caption),
    ),
    el("div", { class: "strip", role: "group", "aria-label": "Days" }, ...[...buttons].reverse()),
  ];
}

/** @param {import("../common/api.js").Hour[]} hours what was last found, by day and by night */
function dayAndNight(hours) {
  const isDay = (/** @type {string} */ time) => (new Date(time).getHours() + 18) % 24 < 12;
  const last = (/** @type {boolean} */ day) => {
    const hour = hours.filter(({ time }) => isDay(time) === day).at(-1);
    return hour && (hour.findings.join(", ") || "nothing to mend");
  };
  return dom.facts([
    ["Last by day", last(true)],
    ["Last by night", last(false)],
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
    ...(pictures.length ? daysBesideReference(source, pictures, Boolean(reference)) : []),
    dayAndNight(hours),
    card("Quality by the hour", "Incidents are shaded.", box),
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
