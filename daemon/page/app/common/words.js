// What the page calls things, and how it writes times.

/** @typedef {import("./api.js").Alert} Alert @typedef {import("./api.js").Source} Source */

/** @type {Record<string, string>} */
export const KINDS = {
  covered: "Lens covered",
  defocused: "Out of focus",
  moved: "Camera moved",
  haze: "Haze or smoke",
  colour: "False colour",
  object: "Object left or taken",
  lighting: "Light changed",
  noise: "Noise changed",
  structure: "Structure changed",
};

/** @type {Record<string, string>} */
export const OUTAGES = { source_lost: "Source lost", source_frozen: "Picture frozen" };

/** @type {Record<string, string>} */
export const STATE_NOTES = {
  connecting: "Waiting for the first picture.",
  learning: "Learning what the scene normally looks like.",
  frozen: "The source keeps sending the same picture.",
  ended: "The recording was read to its end.",
  disabled: "It is not watched, because the configuration has “enabled: false” for it.",
  removed: "It is no longer in the configuration.",
  unheld: "No worker holds this source, so it is not being watched.",
};

export const STILL_OPEN = "Something in the view has changed, and is not back to normal.";

/** @param {Source} source it gives nothing that could be judged */
export const isDown = ({ state }) => ["lost", "frozen", "failed", "unheld"].includes(state);

/** @param {Source} source @returns {"bad" | "change" | ""} a problem, an open change, or neither */
export function troubleOf(source) {
  if (source.state === "ended") return "";
  return isDown(source) || source.problem ? "bad" : source.open.length ? "change" : "";
}

/** @param {Alert} alert */
export function alertName({ type, kind, flapping }) {
  if (type === "source_restored") return "Source restored";
  if (flapping) return "Link unsteady";
  return kind ? (KINDS[kind] ?? kind) : (OUTAGES[type] ?? "Change");
}

/** @param {string} text a phrase from the daemon, which starts in lower case */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()).replace(/([^.?!])$/, "$1.");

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

/** @param {number} seconds as "45 s", "2 h 30 min" or "3 days 4 h" */
export function duration(seconds) {
  if (seconds < 59.5) return `${+Math.max(0, seconds).toPrecision(2)}\u00a0s`;
  const [minutes, hours] = [Math.round(seconds / 60), Math.round(seconds / 3600)];
  const parts =
    minutes < 48 * 60
      ? { h: Math.floor(minutes / 60), min: minutes % 60 }
      : { days: Math.floor(hours / 24), h: hours % 24 };
  const said = Object.entries(parts).filter(([, count]) => count > 0);
  return said.map(([unit, count]) => `${count}\u00a0${unit}`).join(" ");
}

/** @param {Date} time @returns {Date} the start of its day, or of one so many days later */
export const midnight = (time, days = 0) =>
  new Date(time.getFullYear(), time.getMonth(), time.getDate() + days);

/** @param {string | number} time in the browser's zone, with no more of its date than it needs */
export function localTime(time, seconds = false) {
  const [date, now] = [new Date(time), new Date()];
  const days = Math.round((+midnight(date) - +midnight(now)) / 86_400_000);
  const hour = date.toLocaleTimeString(undefined, { timeStyle: seconds ? "medium" : "short" });
  if (Math.abs(days) <= 1) return `${["yesterday ", "", "tomorrow "][days + 1]}${hour}`;
  const year = date.getFullYear() === now.getFullYear() ? undefined : "numeric";
  return `${date.toLocaleDateString(undefined, { year, month: "short", day: "numeric" })}, ${hour}`;
}

/** @param {Alert} alert @returns {number} when it happened, which is before it was reported */
export function happened({ changed_at: known, time, shape, ...seconds }) {
  if (known) return Date.parse(known);
  // A recording has no clock. A record without a shape is of 0.1.0, which gave only the delay.
  const delay = shape ? 0 : (seconds.detected_seconds ?? NaN) - (seconds.stream_seconds ?? NaN);
  return Date.parse(time) - 1000 * (seconds.still_seconds ?? (delay || 0));
}

/** @param {import("./api.js").Incident} incident until its end, or until now */
export const lengthOf = ({ start, end }) =>
  duration(Math.round(((end ? happened(end) : Date.now()) - happened(start)) / 1000));

/** @param {Source} source */
export function quietNote({ quiet, snoozed_until: until }) {
  if (until) return `Snoozed until ${localTime(until)}`;
  return quiet ? "In its quiet hours" : "";
}
