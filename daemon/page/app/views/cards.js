// A source on the overview: a tile while all is well, and a large card while something is wrong.

import { acceptButton, snoozeButton } from "../actions/controls.js";
import { alertLink, sourceLink } from "../common/links.js";
import {
  badge,
  clipPlayer,
  emptyNote,
  livePicture,
  stateBadge,
  timeOf,
  update,
} from "../common/parts.js";
import {
  STATE_NOTES,
  STILL_OPEN,
  alertName,
  counted,
  lengthOf,
  isDown,
  quietNote,
  sentence,
  troubleOf,
} from "../common/words.js";
import { panel, storedPanel } from "./comparison.js";

/**
 * @typedef {import("../common/api.js").Source} Source
 * @typedef {import("../common/api.js").Incident} Incident
 * @typedef {{element: HTMLElement, live: ReturnType<typeof livePicture>,
 *   show: (source: Source, open: Incident[]) => void}} Card `open` is newest first
 */

const { el, fill, percent } = dom;

/** @param {Source} source */
function tileNote({ state, frames_read: read, expected_frames: all, worker, site }) {
  const progress = all && state !== "ended" && `${percent(Math.min(1, read / all))} read`;
  return [site, progress, worker && `Worker ${worker}`].filter(Boolean).join(" · ");
}

/** @param {string} name @param {AbortSignal} signal @returns {Card} */
export function tile(name, signal) {
  const live = livePicture(name, signal);
  const [words, quiet] = [el("div", { class: "words" }), el("figcaption")];
  const screen = el("figure", { class: "screen" }, live.image, emptyNote("No picture yet"), quiet);
  const element = el("a", { class: "tile", href: sourceLink(name) }, screen, words);
  /** @param {Source} source */
  function show(source) {
    const note = el("p", { class: "hint" }, tileNote(source));
    element.dataset.state = source.state;
    update(quiet, source.snoozed_until ? "Snoozed" : source.quiet && "Quiet hours");
    const findings = source.findings.map((finding) => badge(finding, "change"));
    update(words, el("h3", {}, name), stateBadge(source.state), ...findings, note);
  }
  return { element, live, show };
}

/** @param {Incident[]} open the outage before all else, and then the newest change */
const foremost = (open) => open.find(({ start }) => start.type !== "changepoint") ?? open.at(0);

/** @param {Source} source @param {Incident | undefined} incident @returns {string} */
function whatIsWrong(source, incident) {
  const told = isDown(source) ? null : incident?.start.summary;
  return sentence(told ?? source.problem ?? STATE_NOTES[source.state] ?? STILL_OPEN);
}

/** @param {Source} source @param {Incident[]} open @param {HTMLImageElement} image */
function normalAndNow(source, open, image) {
  if (isDown(source)) {
    return [
      panel("Last seen", image),
      panel("Now", source.state === "frozen" ? "Nothing new" : "No picture"),
    ];
  }
  // What came before a later change was already wrong.
  const first = open.filter(({ start }) => start.pictures?.before).at(-1)?.start;
  const normal = first
    ? storedPanel("Normal", first, "before")
    : panel("Normal", "There is no picture of it.");
  return [normal, panel("Now", image, foremost(open)?.start)];
}

/** @param {string} name @param {AbortSignal} signal @returns {Card} */
export function problemCard(name, signal) {
  const live = livePicture(name, signal);
  // The time changes at every refresh. A link that was redrawn with it would miss a click.
  const [about, since] = [el("span", { class: "row" }), el("span", { class: "hint end" })];
  const title = el("h2", {}, el("a", { href: sourceLink(name) }, name));
  const head = el("div", { class: "row" }, title, about, since);
  const [words, tools] = [el("p"), el("div", { class: "row" })];
  const [pair, clip] = [el("a", { class: "pair" }), el("div", { hidden: true })];
  const element = el("article", { class: "card problem" }, head, pair, words, tools, clip);
  let pictured = "";

  /** @param {import("../common/api.js").Alert} start */
  function clipButton(start) {
    const label = () => (clip.hidden ? "▶\ufe0e Play the clip" : "Hide the clip");
    const button = el("button", { name: "play", value: start.id }, label());
    button.onclick = () => {
      clip.hidden = !clip.hidden;
      fill(clip, !clip.hidden && clipPlayer(start, true));
      fill(button, label());
      clip.scrollIntoView({ block: "nearest" }); // at once, or the next tap would miss its button
    };
    return button;
  }

  /** @param {Source} source @param {Incident[]} open */
  function show(source, open) {
    const incident = foremost(open);
    const start = incident?.start;
    const href = start ? alertLink(start.id) : sourceLink(name);
    element.dataset.tone = troubleOf(source);
    element.dataset.state = source.state;
    const subject = [source.state, ...open.map((each) => each.start.id)].join();
    if (pictured !== subject) {
      pictured = subject;
      fill(pair, ...normalAndNow(source, open, live.image));
      fill(clip);
      [pair.href, clip.hidden] = [href, true];
    }
    const what = start ? el("b", {}, alertName(start)) : isDown(source) && stateBadge(source.state);
    update(about, what, badge(quietNote(source)));
    update(since, ...(start ? ["since ", timeOf(start), ` · ${lengthOf(incident)}`] : []));
    const more = open.length > 1 && ` Also open: ${counted(open.length - 1, "earlier change")}.`;
    update(words, whatIsWrong(source, incident), more, " ", el("a", { href }, "Details"));
    update(
      tools,
      start?.clip && clipButton(start),
      start && acceptButton(source),
      snoozeButton(source),
    );
  }
  return { element, live, show };
}
