// Is anything wrong now? The answer, then the sources that need attention, then all the others.

import { actionsOffNote, snooze } from "../actions/controls.js";
import { address, daemon, getIncidents, getSources } from "../common/api.js";
import { banners } from "../common/banners.js";
import { every } from "../common/live.js";
import { arrange, emptyNote, stateBadge, update } from "../common/parts.js";
import { counted, troubleOf } from "../common/words.js";
import { problemCard, tile } from "./cards.js";
import { latestIncidents } from "./rows.js";

/**
 * @typedef {import("../common/api.js").Source} Source
 * @typedef {import("./cards.js").Card & {frames?: number, pictured?: number, at?: number}} Card
 *   the frames that its source has read, those that it had at its last picture, and when that was
 */

const { el, fill } = dom;
const REFRESH_MS = 2000;
const PICTURES_MS = 500;
const PICTURES_A_ROUND = 2; // each costs the daemon a JPEG
const PROBLEMS_AT_ONCE = 6;
const MANY = 9; // sources, from which on tiles are small and can be searched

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
      update(/** @type {Element} */ (chip.lastElementChild), `${counts.get(group)}`);
      return chip;
    });
    arrange(row, counts.size > 1 || chosen ? chips : []);
  }
  const passes = (/** @type {Source} */ one) => !chosen || groupOf(one) === chosen;
  return { row, show, passes, chosen: () => chosen };
}

/** @param {Source[]} sources @returns {{tone: string, title: string, detail: string}} */
function answer(sources) {
  const troubles = sources.map(troubleOf).filter(Boolean);
  const fine = sources.filter((source) => !troubleOf(source));
  const count = (/** @type {string} */ state) => fine.filter((one) => one.state === state).length;
  const poor = fine.filter((one) => one.state === "watching" && one.findings.length).length;
  const counts = {
    "watched and normal": count("watching") - poor,
    "with a poor picture": poor,
    "still learning": count("learning"),
    "still connecting": count("connecting"),
    "read to the end": count("ended"),
    snoozed: sources.filter((one) => one.snoozed_until).length,
    "in quiet hours": sources.filter((one) => one.quiet && !one.snoozed_until).length,
  };
  const said = Object.entries(counts).filter(([, number]) => number > 0);
  const detail = said.map(([words, number]) => `${number}\u00a0${words}`).join(" · ");
  if (troubles.length) {
    const title = `${counted(troubles.length, "source")} need${troubles.length > 1 ? "" : "s"} attention`;
    return { tone: troubles.includes("bad") ? "bad" : "change", title, detail };
  }
  if (count("watching")) {
    const ailing = banners(daemon.status).some(Boolean);
    if (ailing) return { tone: "change", title: "The daemon needs attention", detail };
    const but = poor ? `, but ${counted(poor, "picture")} could be better` : "";
    return { tone: "good", title: `Nothing is wrong${but}`, detail };
  }
  const starting = count("learning") + count("connecting") > 0;
  return { tone: "", title: starting ? "Starting to watch" : "Nothing is being watched", detail };
}

/**
 * Fetches the pictures that are in sight: all that are missing, and then a few of the oldest.
 * @param {Card[]} cards @param {AbortSignal} signal
 */
async function refreshPictures(cards, signal) {
  const stale = cards.filter(({ element, frames, pictured = 0, at }) => {
    if (frames === pictured || (at && performance.now() - at < REFRESH_MS)) return false;
    const { top, bottom } = element.getBoundingClientRect();
    return bottom > 0 && top < innerHeight * 1.5;
  });
  stale.sort((a, b) => (a.at ?? 0) - (b.at ?? 0));
  for (const [place, card] of stale.entries()) {
    if (signal.aborted || (card.at && place >= PICTURES_A_ROUND)) return;
    const { frames } = card;
    card.at = performance.now();
    if (await card.live.refresh()) card.pictured = frames;
  }
}

/** Asks for the open incidents only when something that is wrong has changed. */
function openIncidents() {
  /** @type {import("../common/api.js").Incident[]} */
  let incidents = [];
  let known = "[]";
  /** @param {Source[]} sources */
  async function refresh(sources) {
    const wrong = sources.filter(troubleOf);
    const now = JSON.stringify(wrong.map((one) => [one.name, one.open, one.last_alert?.id]));
    if (now !== known) ({ incidents } = await getIncidents({ open: "true", limit: "1000" }));
    known = now;
  }
  const of = (/** @type {string} */ name) => incidents.filter(({ start }) => start.source === name);
  return { refresh, of };
}

/** @param {Source} source problems come before open changes, and what is snoozed comes last */
const urgency = (source) => (source.quiet ? 0 : 2) + (troubleOf(source) === "bad" ? 1 : 0);

/** @param {Source} source more findings come first, and then the softer picture */
const poorness = ({ findings, quality }) => findings.length - (quality.sharpness ?? 1);

/** @param {string} site empty for all */
function siteTools(site) {
  /** @param {string} format @param {string} label */
  const link = (format, label) => {
    const href = address("report", { ...(site && { site }), format });
    const download = format !== "html" && `report.${format}`;
    return el("a", { href, download, target: "_blank" }, label);
  };
  return [
    site &&
      el(
        "button",
        { class: "small", value: site, onclick: () => snooze({ site }) },
        "Snooze the site…",
      ),
    el(
      "span",
      { class: "hint end" },
      link("html", "Report on 30 days"),
      " · ",
      link("csv", "CSV"),
      " · ",
      link("json", "JSON"),
    ),
  ];
}

/** @param {import("../common/links.js").Visit} visit */
export function showOverview({ root, signal, setTitle }) {
  /** @type {Source[]} */
  let sources = [];
  /** @type {Map<string, Card>} */
  const cards = new Map();
  const open = openIncidents();
  let mostProblems = PROBLEMS_AT_ONCE;

  const sites = groupChips(
    "Sites",
    (source) => source.site,
    (name) => name,
    draw,
  );
  const tools = el("div", { class: "row" });
  const worstFirst = el(
    "button",
    { id: "worst", class: "chip", "aria-pressed": "false" },
    "Worst first",
  );
  worstFirst.onclick = () => {
    worstFirst.ariaPressed = `${worstFirst.ariaPressed !== "true"}`;
    draw();
  };
  const groups = [
    groupChips("States", (source) => source.state, stateBadge, draw),
    groupChips(
      "Workers",
      (source) => source.worker,
      (name) => `Worker ${name}`,
      draw,
    ),
  ];
  const label = "Find a source";
  const search = el("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    "aria-keyshortcuts": "/",
    oninput: draw,
  });
  const headline = el("div", { class: "answer", role: "status" });
  const [problems, more, tiles] = ["problems", "row", "tiles"].map((name) =>
    el("div", { class: name }),
  );
  const title = el("h2");
  const others = el(
    "section",
    { class: "stack" },
    el("div", { class: "row" }, title, ...groups.map(({ row }) => row), worstFirst),
    tiles,
    tools,
  );

  /** @param {Source} source */
  function cardOf(source) {
    const make = troubleOf(source) ? problemCard : tile;
    const key = `${make.name} ${source.name}`;
    /** @type {Card} */
    const card = cards.get(key) ?? make(source.name, signal);
    cards.set(key, card);
    if (!card.element.isConnected) card.at = 0; // it may still hold a picture from long ago
    card.frames = source.frames_read;
    card.show(source, open.of(source.name));
    return card.element;
  }

  function draw() {
    const { tone, ...words } = answer(sources);
    headline.dataset.tone = tone;
    update(headline, el("h1", {}, words.title), el("p", { class: "hint" }, words.detail));
    setTitle(words.title);

    const wanted = search.value.trim().toLowerCase();
    const found = sources.filter(
      (one) => sites.passes(one) && one.name.toLowerCase().includes(wanted),
    );
    if (worstFirst.ariaPressed === "true") found.sort((a, b) => poorness(b) - poorness(a));
    worstFirst.hidden = sources.length < 2;
    sites.show(sources);
    update(tools, ...siteTools(sites.chosen()));
    const wrong = found.filter(troubleOf).sort((a, b) => urgency(b) - urgency(a));
    arrange(problems, wrong.slice(0, mostProblems).map(cardOf));
    const onclick = () => ((mostProblems = Infinity), draw());
    const showAll = el(
      "button",
      { id: "more", onclick },
      `Show all ${wrong.length} that need attention`,
    );
    update(more, wrong.length > mostProblems && showAll, wrong.length > 0 && actionsOffNote());

    const fine = found.filter((source) => !troubleOf(source));
    const shown = fine
      .filter((source) => groups.every((group) => group.passes(source)))
      .map(cardOf);
    arrange(
      tiles,
      shown.length ? shown : [emptyNote(wanted ? "No other source has such a name." : "None.")],
    );
    for (const group of groups) group.show(fine);
    update(title, wrong.length ? "The other sources" : "Sources");
    tiles.classList.toggle("many", sources.length >= MANY);
    search.hidden = sources.length < MANY && !wanted;
    root.classList.toggle("searching", Boolean(wanted));
  }

  const below = el("div", { class: "with-latest" }, latestIncidents({}, signal), others);
  every(REFRESH_MS, signal, async () => {
    sources = await getSources();
    await open.refresh(sources);
    const looked = problems.hasChildNodes() && problems.getBoundingClientRect().bottom > 0;
    draw();
    // Whoever has just settled the last problem should see the answer, not the tiles that move up.
    if (looked && !problems.hasChildNodes() && !signal.aborted) scrollTo(0, 0);
    if (!root.hasChildNodes())
      fill(
        root,
        el("div", { class: "row heading" }, headline, sites.row, search),
        problems,
        more,
        below,
      );
  });
  every(PICTURES_MS, signal, () => refreshPictures([...cards.values()], signal));
}
