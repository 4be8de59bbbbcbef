import { getAlerts, getSources } from "../api.js";
import { alertLink, alertsLink, sourceLink } from "../links.js";
import { every, onAlerts } from "../live.js";
import * as parts from "../parts.js";
import { ago, alertName } from "../words.js";

/** @typedef {import("../api.js").Source} Source */

const { el, fill, number } = dom;
const REFRESH_MS = 2000;
const CARDS_AT_ONCE = 48;
const SEARCH_FROM = 9; // sources

/** @param {Source} source */
function rateText({ state, frames_per_second: rate, frames_read: read, expected_frames: all }) {
  if (state === "ended") return `${number(read)} frames`;
  if (!rate || !["learning", "watching", "frozen"].includes(state)) return "";
  return `${number(rate)} fps${all ? `, ${dom.percent(Math.min(1, read / all))} read` : ""}`;
}

/** @param {string} name @param {import("../main.js").Visit} visit */
function sourceCard(name, { signal, clustered }) {
  const live = parts.livePicture(name, signal);
  const badge = el("span", { class: "end" });
  const [rate, problem] = [el("span", { class: "end" }), el("p", { class: "problem" })];
  const worker = el("p", { class: "hint worker", hidden: !clustered });
  const lastAlert = el("a");
  const screen = el("div", { class: "screen" }, el("span", {}, "No picture"), live.image, problem);
  const title = el("div", { class: "row" }, el("h2", {}, name), badge);
  const link = el("a", { href: sourceLink(name) }, screen, title);
  const foot = el("p", { class: "row hint" }, lastAlert, rate);
  const card = el("article", { class: "source" }, link, foot, worker);
  let [frames, pictured] = [0, 0];

  /** @param {Source} source */
  function show(source) {
    const { last_alert: last } = source;
    card.dataset.state = parts.stateOf(source, clustered);
    fill(badge, parts.stateBadge(card.dataset.state));
    parts.setText(problem, source.problem ?? "");
    parts.setText(rate, rateText(source));
    parts.setText(worker, source.worker ? `Worker ${source.worker}` : "No worker");
    parts.setText(lastAlert, last ? `${alertName(last)}, ${ago(last.time)}` : "No alerts");
    if (last) lastAlert.href = alertLink(last.id);
    else lastAlert.removeAttribute("href");
    frames = source.frames_read;
  }

  /** Each picture costs the daemon a JPEG, so it is asked only for new ones that are in sight. */
  async function refreshPicture() {
    const { top, bottom } = card.getBoundingClientRect();
    if (frames === pictured || bottom <= 0 || top > innerHeight * 1.5) return;
    const asked = frames;
    await live.refresh();
    if (!live.image.hidden) pictured = asked;
  }
  return { card, show, refreshPicture };
}

/**
 * Buttons that count the sources of each group, and narrow the view to one.
 * @param {string} label @param {(source: Source) => string | null} groupOf
 * @param {(group: string) => Child} describe @param {() => void} changed
 */
function groupChips(label, groupOf, describe, changed) {
  const row = el("div", { class: "row", role: "group", "aria-label": label });
  /** @type {Map<string, HTMLElement>} */
  const buttons = new Map();
  let chosen = "";

  /** @param {Source[]} sources */
  function show(sources) {
    const counts = new Map(chosen ? [[chosen, 0]] : []);
    for (const group of sources.map(groupOf)) {
      if (group) counts.set(group, (counts.get(group) ?? 0) + 1);
    }
    const chips = [...counts.keys()].sort().map((group) => {
      const onclick = () => {
        chosen = chosen === group ? "" : group;
        changed();
      };
      const chip =
        buttons.get(group) ?? el("button", { class: "chip", onclick }, describe(group), el("b"));
      buttons.set(group, chip);
      chip.ariaPressed = `${group === chosen}`;
      parts.setText(/** @type {Element} */ (chip.lastElementChild), `${counts.get(group)}`);
      return chip;
    });
    parts.arrange(row, chips);
  }
  return { row, show, passes: (/** @type {Source} */ one) => !chosen || groupOf(one) === chosen };
}

/** @param {import("../main.js").Visit} visit */
export function showOverview(visit) {
  const { root, signal, clustered } = visit;
  /** @type {Source[]} */
  let sources = [];
  /** @type {Map<string, ReturnType<typeof sourceCard>>} */
  const cards = new Map();
  let most = CARDS_AT_ONCE;

  const groups = [
    groupChips("States", (source) => parts.stateOf(source, clustered), parts.stateBadge, draw),
    groupChips(
      "Workers",
      (source) => source.worker,
      (name) => `Worker ${name}`,
      draw,
    ),
  ];
  const label = "Find a source";
  const search = el("input", { type: "search", placeholder: label, "aria-label": label });
  const more = el("button", { hidden: true }, "Show more");
  const grid = el("div", { class: "sources" });
  const latest = parts.alertList("No alerts yet. They appear here as they happen.");

  function draw() {
    const wanted = search.value.toLowerCase();
    const found = sources.filter(
      (one) => one.name.toLowerCase().includes(wanted) && groups.every((by) => by.passes(one)),
    );
    const shown = found.slice(0, most).map((source) => {
      const made = cards.get(source.name) ?? sourceCard(source.name, visit);
      cards.set(source.name, made);
      made.show(source);
      return made.card;
    });
    parts.arrange(grid, shown.length ? shown : [parts.emptyNote("No source to show.")]);
    for (const group of groups) group.show(sources);
    more.hidden = found.length <= most;
    search.hidden = sources.length < SEARCH_FROM && !wanted;
  }

  Object.assign(search, { className: "end", hidden: true, oninput: draw });
  more.onclick = () => {
    most += CARDS_AT_ONCE;
    draw();
  };
  visit.setTitle("Sources");
  const head = parts.heading("Sources", groups[0].row, search);
  const alerts = parts.alertsSection("Latest alerts", alertsLink(), latest.list);
  fill(root, head, clustered && groups[1].row, grid, more, alerts);

  every(REFRESH_MS, signal, async () => {
    sources = await getSources();
    draw();
    for (const card of cards.values()) if (!signal.aborted) await card.refreshPicture();
  });
  onAlerts(signal, async () => latest.show((await getAlerts({ limit: "5" })).alerts));
}
