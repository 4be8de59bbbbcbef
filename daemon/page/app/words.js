// What the page calls things, and how it writes times.

/** @type {Record<string, string>} */
export const KINDS = {
  covered: "Lens covered",
  defocused: "Out of focus",
  moved: "Camera moved",
  lighting: "Lighting",
  haze: "Haze or smoke",
  noise: "Noise",
  object: "Object",
  structure: "Structure",
};

/** @type {Record<string, string>} */
export const TYPES = {
  changepoint: "Change",
  source_lost: "Source lost",
  source_restored: "Source restored",
  source_frozen: "Picture frozen",
};

/** @type {Record<string, string>} */
export const STATE_NOTES = {
  connecting: "Waiting for the first picture.",
  learning: "Learning what the scene normally looks like.",
  frozen: "The source keeps sending the same picture.",
  ended: "The recording was read to its end.",
  unheld: "No worker holds this source, so nobody watches it.",
};

/** @param {import("./api.js").Brief} alert */
export const alertName = ({ type, kind }) => (kind ? (KINDS[kind] ?? kind) : (TYPES[type] ?? type));

/** @param {number} count @param {string} noun */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} seconds as 1:05 or 2:01:05 */
export function clock(seconds) {
  const whole = Math.round(Math.abs(seconds));
  const two = (/** @type {number} */ part) => `${Math.floor(part) % 60}`.padStart(2, "0");
  const lead =
    whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${two(whole / 60)}`;
  return `${lead}:${two(whole)}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${+seconds.toPrecision(2)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86_400)} days`;
}

/** @param {string} time */
export function ago(time) {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  return seconds < 10 ? "just now" : `${duration(seconds)} ago`;
}

const LOCAL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @param {string} time shown in the browser's zone */
export const localTime = (time) => LOCAL.format(new Date(time));
