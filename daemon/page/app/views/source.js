import * as controls from "../actions/controls.js";
import { editSchedule, hoursText } from "../actions/schedule.js";
import { AreaEditor } from "../areas/editor.js";
import { daemon, getActions, getSources } from "../common/api.js";
import { alertLink, incidentsLink } from "../common/links.js";
import { every } from "../common/live.js";
import { badge, livePicture, stateBadge, update } from "../common/parts.js";
import { STATE_NOTES, STILL_OPEN, quietNote, sentence, troubleOf } from "../common/words.js";
import { detectorSection } from "./detector.js";
import { historySection } from "./history.js";
import { ROWS_MS, latestIncidents } from "./rows.js";

/** @typedef {import("../common/api.js").Source} Source */

const { el, fill, card } = dom;
const PICTURE_MS = 1000;
const FIRST_ACTIONS = 8;

/** @param {Source} source */
function noteOn(source) {
  const tone = troubleOf(source);
  const words = source.problem ?? STATE_NOTES[source.state] ?? (tone && STILL_OPEN);
  const newest = source.open.at(-1);
  const link =
    newest && el("a", { href: alertLink(newest, { source: source.name }) }, "See the alert.");
  return (
    words &&
    el("p", { class: tone ? "warning" : "hint", "data-tone": tone }, sentence(words), " ", link)
  );
}

/** @param {string} source one that is not running */
function absenceOf(source) {
  const why = /** @type {const} */ (["disabled", "removed"]).find((list) =>
    daemon.status[list].includes(source),
  );
  if (!why) return el("p", { class: "warning" }, "No source has this name.");
  const link = el("a", { href: incidentsLink({ source }) }, "See its incidents.");
  return el("p", { class: "warning" }, STATE_NOTES[why], " ", link);
}

/** @param {string} source @param {AbortSignal} signal */
function actionsTaken(source, signal) {
  const element = el("div", { class: "stack" });
  let most = FIRST_ACTIONS;
  async function refresh() {
    const actions = await getActions({ source, limit: `${most + 1}` });
    const more = el("button", { id: "all-actions", class: "link", onclick }, "Show earlier actions");
    update(element, controls.actionList(actions.slice(0, most)), actions.length > most && more);
  }
  function onclick() {
    most = controls.MOST_ACTIONS - 1;
    refresh();
  }
  every(ROWS_MS, signal, refresh);
  return element;
}

/** @param {Source} source */
function settings(source) {
  const hours = source.schedule.map(hoursText).join("; ");
  const onclick = () => editSchedule(source.name, source.schedule);
  const schedule = el("button", { name: "schedule", onclick }, hours ? "Change…" : "Set…");
  const accepting = "It joins the camera’s normal looks, and whatever is open ends.";
  return [
    controls.setting(controls.acceptButton(source), "The present view", accepting),
    controls.referenceSetting(source),
    controls.snoozeSetting(source, "Snooze"),
    controls.setting(schedule, "Quiet hours", hours || "A snooze at set hours of every week."),
    controls.actionsOffNote(),
  ];
}

/** @param {import("../common/links.js").Visit} visit */
export function showSource({ root, name, query, signal, setTitle }) {
  const live = livePicture(name, signal);
  const editor = new AreaEditor(name, live.image, query.get("mask"));
  const detector = detectorSection(name, signal);
  const history = historySection();
  const [badges, absence] = [el("span", { class: "row badges" }), el("div")];
  // Notes come and go. Above the picture, they would move it while someone draws on it.
  const notes = el("div", { class: "stack notes" });
  const choices = el("div", { class: "stack" });
  const side = el(
    "div",
    { class: "stack" },
    notes,
    card("Actions", "", choices, actionsTaken(name, signal)),
    latestIncidents({ source: name }, signal),
  );
  const body = el(
    "div",
    { class: "stack", hidden: true },
    el("div", { class: "split" }, editor.element, side),
    detector.element,
    history.element,
  );
  setTitle(name);
  fill(root, el("div", { class: "row heading" }, el("h1", {}, name), badges), absence, body);

  let pictured = 0;
  every(PICTURE_MS, signal, async () => {
    const [source] = await getSources({ source: name });
    // A laboratory series is judged by its evidence, and not by eye.
    if (body.hidden && source?.profile === "lab") detector.element.open = true;
    body.hidden = !source;
    update(absence, !source && absenceOf(name));
    if (!source) return update(badges);
    const advice = source.advice.map((words) => el("p", { class: "warning" }, words));
    const trouble = troubleOf(source);
    update(notes, noteOn(source), ...(trouble ? [] : advice));
    const state = trouble ? badge("Needs attention", trouble) : stateBadge(source.state);
    update(badges, state, badge(quietNote(source)), badge(source.site));
    update(choices, ...settings(source));
    detector.show(source);
    history.show(source);
    editor.follow(source);
    if (source.frames_read !== pictured && (await live.refresh())) pictured = source.frames_read;
  });
}
