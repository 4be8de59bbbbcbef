// A source's weekly quiet hours, in words and as a form.

import { daemon } from "../common/api.js";
import { draftOf } from "../common/memory.js";
import { QUIET_MEANS } from "./controls.js";
import { ask, explainActions, submitAction } from "./operator.js";

/** @typedef {import("../common/api.js").Hours} Hours */

const { el } = dom;
const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const WORKING_HOURS = { days: DAYS.slice(0, 5), from: "08:00", to: "18:00" };

/** @param {string} day */
const dayName = (day) => day[0].toUpperCase() + day.slice(1);

/** @param {Hours} hours as "Mon to Fri 08:00–18:00" */
export function hoursText({ days, from, to }) {
  const names = DAYS.filter((day) => days.includes(day)).map(dayName);
  const unbroken = names.length > 2 && DAYS.map(dayName).join().includes(names.join());
  const when = unbroken ? `${names[0]} to ${names.at(-1)}` : names.join(", ");
  return `${names.length === DAYS.length ? "Every day" : when} ${from}–${to}`;
}

/** @param {Hours} hours */
function hoursFields({ days, from, to }) {
  const boxes = DAYS.map((value) =>
    el(
      "label",
      {},
      el("input", { type: "checkbox", value, checked: days.includes(value) }),
      dayName(value),
    ),
  );
  // A time field knows no 24:00, and 00:00 as an end means the same.
  const [start, end] = Object.entries({ from, to }).map(([name, time]) =>
    el("input", {
      type: "time",
      name,
      "aria-label": name,
      required: true,
      value: time.replace("24:", "00:"),
    }),
  );
  const fields = el("fieldset");
  const remove = el(
    "button",
    { type: "button", class: "small end", onclick: () => fields.remove() },
    "Remove",
  );
  fields.append(
    el("div", { class: "days" }, ...boxes),
    el("div", { class: "row" }, start, "to", end, remove),
  );
  return fields;
}

/** @param {Element} fields @returns {Hours} */
function readHours(fields) {
  const inputs = [...fields.querySelectorAll("input")];
  const [from, to] = inputs.slice(DAYS.length).map((input) => input.value);
  const days = inputs.filter((input) => input.checked).map((input) => input.value);
  return { days, from, to: to === "00:00" ? "24:00" : to };
}

function clockNote() {
  const ahead = daemon.status.utc_offset_minutes + new Date().getTimezoneOffset();
  const difference = `${+Math.abs(ahead / 60).toFixed(2)} h ${ahead > 0 ? "ahead of" : "behind"}`;
  return ahead ? ` Times are by the daemon’s clock, which is ${difference} yours.` : "";
}

/** @param {string} source @param {Hours[]} schedule */
export async function editSchedule(source, schedule) {
  if (daemon.status.actions === "off") return explainActions();
  const draft = draftOf(`quiet hours of ${source}`);
  /** @type {Hours[]} */
  const shown = draft.load() ?? (schedule.length ? schedule : [WORKING_HOURS]);
  const list = el("div", { class: "stack" }, ...shown.map(hoursFields));
  const quiet = () => [...list.children].map(readHours);
  const onclick = () => list.append(hoursFields(WORKING_HOURS));
  const add = el("button", { type: "button", class: "link", onclick }, "Add more hours");
  const keep = () => draft.save(quiet());
  const fields = el("div", { class: "stack", oninput: keep, onclick: keep }, list, el("p", {}, add));
  const hint = `${QUIET_MEANS} Hours may run past midnight.${clockNote()}`;
  const submit = () =>
    quiet().every(({ days }) => days.length)
      ? submitAction("schedule", { source, quiet: quiet() })
      : "Choose a day for each of the hours.";
  const view = location.hash;
  const body = [el("p", { class: "hint" }, hint), fields];
  await ask(`Quiet hours of ${source}`, body, { label: "Save", submit });
  if (location.hash === view) draft.drop(); // it was saved or cancelled, and not just left
}
