// The buttons with which an operator settles things, and the list of what was done.

import { daemon } from "../common/api.js";
import { localTime, quietNote } from "../common/words.js";
import { act, ask, describeAction, explainActions, teach, undoButton, warn } from "./operator.js";

/** @typedef {import("../common/api.js").Source} Source */

const { el } = dom;
const HOUR = 3600;
export const MOST_ACTIONS = 1000; // that one request gives; a source keeps about 500
const SNOOZES = { "1 hour": HOUR, "8 hours": 8 * HOUR, "1 day": 24 * HOUR, "1 week": 168 * HOUR };
export const QUIET_MEANS =
  "No message goes to a phone or a chat. The source is still watched, and the log gets everything.";

/** @param {Source} source */
export function acceptButton({ name, profile, state }) {
  if (profile !== "camera" || state !== "watching") return null;
  const onclick = () => teach("accept", { source: name });
  return el("button", { name: "accept", onclick }, "Accept this view");
}

/** @param {{source: string} | {site: string}} whom */
export async function snooze(whom) {
  if (daemon.status.actions === "off") return void explainActions();
  const choices = Object.entries(SNOOZES).map(([label, value]) => el("button", { value }, label));
  const body = [
    el("p", { class: "hint" }, QUIET_MEANS),
    el("div", { class: "choices" }, ...choices),
  ];
  let seconds = 0;
  const submit = (/** @type {string} */ value) => ((seconds = +value), "");
  if (await ask(`Snooze ${Object.values(whom)}`, body, { submit }))
    act("snooze", { ...whom, seconds });
}

/** @param {Source} source */
export function snoozeButton({ name, snoozed_until: until }) {
  const onclick = () =>
    until ? act("snooze", { source: name, seconds: 0 }) : snooze({ source: name });
  return el("button", { name: "snooze", onclick }, until ? "Wake" : "Snooze…");
}

/** @param {import("../common/api.js").Incident} incident */
export function verdictButtons({ start, verdict: given }) {
  if (start.type !== "changepoint") return null;
  const buttons = Object.entries({ real: "Real", false: "False" }).map(([verdict, label]) => {
    const onclick = () => teach(`alerts/${encodeURIComponent(start.id)}/verdict`, { verdict });
    return el("button", { name: verdict, "aria-pressed": `${verdict === given}`, onclick }, label);
  });
  return el("div", { class: "joined", role: "group", "aria-label": "Verdict" }, ...buttons);
}

/** @param {Child} control @param {string} title @param {Child} effect what using it will do */
export const setting = (control, title, effect) =>
  control &&
  el(
    "div",
    { class: "setting" },
    el("div", {}, el("h3", {}, title), el("p", { class: "hint" }, effect)),
    control,
  );

/** @param {Source} source @param {string} title */
export function snoozeSetting(source, title) {
  const usual = "No message goes to a phone or a chat for a while.";
  return setting(
    snoozeButton(source),
    title,
    source.snoozed_until ? `${quietNote(source)}.` : usual,
  );
}

/** @param {Source} source */
export function referenceSetting({ name: source, profile, reference }) {
  if (profile !== "camera" || reference === "configured" || daemon.status.cluster) return null;
  const onclick = async () => {
    const warning = "The pinned picture is deleted. You can then pin the present view.";
    if (!reference || (await warn("Remove the reference?", warning, "Remove")))
      act("reference", { source, pinned: !reference });
  };
  const button = el(
    "button",
    { name: "reference", onclick },
    reference ? "Remove…" : "Pin this view",
  );
  return setting(
    button,
    "Reference picture",
    "The view as it should be. Learning never replaces it.",
  );
}

export const actionsOffNote = () =>
  daemon.status.actions === "off" &&
  el(
    "p",
    { class: "hint off" },
    "Actions are off. ",
    el("button", { class: "link", onclick: explainActions }, "See how to turn them on."),
  );

/** @param {import("../common/api.js").Action[]} actions */
export function actionList(actions) {
  const items = actions.map((action) => {
    const by = action.by === "home_assistant" ? ", from Home Assistant" : "";
    const time = el("time", { datetime: action.time }, `· ${localTime(action.time)}${by}`);
    const words = el(
      "span",
      {},
      el(action.undone ? "s" : "span", {}, describeAction(action)),
      " ",
      time,
    );
    return el(
      "li",
      {},
      words,
      action.undone ? el("span", { class: "hint" }, "Undone") : undoButton(action),
    );
  });
  return items.length > 0 && el("ul", { class: "done", "aria-label": "Actions taken" }, ...items);
}
