// Is anything wrong now? The answer, then the sources that need attention, then all the others.

import { actionsOffNote, snooze } from "../actions/controls.js";
import { address, daemon, getIncidents, getSources } from "../common/api.js";
import { banners, isSending } from "../common/banners.js";
import { sourceLink } from "../common/links.js";
import { every, logFailure, news } from "../common/live.js";
import { recall, remember } from "../common/memory.js";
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
const UNKNOWN = { tone: "", title: "Not known", detail: "The daemon does not tell how things are." };

/**
 * Buttons that count the sources of each group, and narrow the view to one.
 * @param {string} label @param {(source: Source) => string | null} groupOf
 * @param {(group: string) => Child} describe @param {() => void} changed
 */
function groupChips(label, groupOf, describe, changed) {
  const row = el("div", { class: "row", role: "group", "aria-label": label });
  /** @type {Map<string, HTMLElement>} */
  const buttons = new Map();
  /** @type {string} */
  let chosen = recall(label) ?? "";

  /** @param {Source[]} sources */
  function show(sources) {
    const counts = new Map(chosen ? [[chosen, 0]] : []);
    for (const group of sources.map(groupOf)) {
      if (group) counts.set(group, (counts.get(group) ?? 0) + 1);
    }
    const chips = [...counts.keys()].sort().map((group) => {
      const onclick = () => {
        chosen = chosen === group ? "" : group;
        remember(label, chosen);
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

/** @param {string} text @returns {string[]} its words, without case or accents */
const plainWords = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").toUpperCase().split(/[^\p{L}\p{N}]+/u);

/** @param {Source} source @param {string} search "dock 7" finds north-dock-7, and "buro" Büro */
function matches({ name, site }, search) {
  const texts = [name, site ?? ""].map((text) => plainWords(text).join(""));
  return plainWords(search).every((word) => texts.some((text) => text.includes(word)));
}

/** @param {string} what is the matter @param {string[]} names of sources @param {string} cure */
function warningOf(what, names, cure) {
  const links = names.flatMap((name) => [", ", el("a", { href: sourceLink(name) }, name)]);
  const lead = el("b", {}, `${what}: `);
  return links.length > 0 && el("p", { class: "warning" }, lead, ...links.slice(1), `. ${cure}`);
}

/** @param {Source[]} sources @returns what is not watched as the operator meant it to be */
function unwatchedNotes(sources) {
  const dropped = sources.filter((one) => one.drawn_problem).map((one) => one.name);
  const enable = "To watch one, remove its “enabled: false” from the configuration, and reload.";
  return [
    warningOf("Not watched", daemon.status.disabled, enable),
    warningOf("Drawn masks and zones are not in use", dropped, "Open the source to see why."),
  ];
}

/** @param {Source[]} sources @returns {{tone: string, title: string, detail: string}} */
function answer(sources) {
  const { enabled, disabled, ready } = daemon.status;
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
    disabled: disabled.length,
    snoozed: sources.filter((one) => one.snoozed_until).length,
    "in quiet hours": sources.filter((one) => one.quiet && !one.snoozed_until).length,
  };
  const said = Object.entries(counts).filter(([, number]) => number > 0);
  const detail = said.map(([words, number]) => `${number}\u00a0${words}`).join(" · ");
  if (troubles.length) {
    const title = `${counted(troubles.length, "source")} need${troubles.length > 1 ? "" : "s"} attention`;
    return { tone: troubles.includes("bad") ? "bad" : "change", title, detail };
  }
  if (banners(daemon.status).some(Boolean))
    return { tone: "change", title: "The daemon needs attention", detail };
  if (disabled.length)
    return { tone: "change", title: `${counted(disabled.length, "source")} not watched`, detail };
  if (sources.some((one) => one.drawn_problem))
    return { tone: "change", title: "Masks or zones not in use", detail };
  // A reload takes each source that it restarts off the list for a moment.
  if (!ready || sources.length < enabled || count("learning") || count("connecting"))
    return { tone: "", title: "Starting to watch", detail };
  // A sink reports a problem only once an attempt has failed, which can take until its timeout.
  if (isSending(daemon.status)) return { tone: "", title: "Sending alerts", detail };
  if (!count("watching")) return { tone: "", title: "Nothing is being watched", detail };
  const but = poor ? `, but ${counted(poor, "picture")} could be better` : "";
  return { tone: "good", title: `Nothing is wrong${but}`, detail };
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
    return sources;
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
  let current = false; // whether `sources` is what the daemon last said

  const sites = groupChips(
    "Sites",
    (source) => source.site,
    (name) => name,
    draw,
  );
  const tools = el("div", { class: "row" });
  const worstFirst = el(
    "button",
    { id: "worst", class: "chip", "aria-pressed": `${Boolean(recall("worst first"))}` },
    "Worst first",
  );
  worstFirst.onclick = () => {
    remember("worst first", !recall("worst first"));
    worstFirst.ariaPressed = `${recall("worst first")}`;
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
    value: recall("search"),
  });
  search.oninput = () => {
    remember("search", search.value);
    draw();
  };
  const unwatched = el("div", { class: "stack" });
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
    const { tone, ...words } = current && daemon.answers ? answer(sources) : UNKNOWN;
    headline.dataset.tone = tone;
    update(headline, el("h1", {}, words.title), el("p", { class: "hint" }, words.detail));
    // A browser may freeze a hidden tab, whose title would then go on saying that all is well.
    setTitle(document.hidden && tone === "good" ? "" : words.title);
    update(unwatched, ...unwatchedNotes(sources));

    const wanted = search.value.trim();
    const found = sources.filter((one) => sites.passes(one) && matches(one, wanted));
    if (worstFirst.ariaPressed === "true") found.sort((a, b) => poorness(b) - poorness(a));
    sites.show(sources);
    update(tools, ...siteTools(sites.chosen()));
    const wrong = found.filter(troubleOf).sort((a, b) => urgency(b) - urgency(a));
    const mostProblems = recall("all problems") ? Infinity : PROBLEMS_AT_ONCE;
    arrange(problems, wrong.slice(0, mostProblems).map(cardOf));
    const onclick = () => (remember("all problems", true), draw());
    const showAll = el(
      "button",
      { id: "more", onclick },
      `Show all ${wrong.length} that need attention`,
    );
    update(more, wrong.length > mostProblems && showAll, wrong.length > 0 && actionsOffNote());

    const fine = found.filter((source) => !troubleOf(source));
    worstFirst.hidden = fine.length < 2;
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
  const heading = el("div", { class: "row heading" }, headline, sites.row, search);
  async function refresh() {
    let latest;
    try {
      latest = await getSources().then(open.refresh);
    } finally {
      show(latest);
    }
  }
  /** @param {Source[]} [latest] left out if the daemon did not give them */
  function show(latest) {
    [sources, current] = [latest ?? sources, Boolean(latest)];
    const looked = problems.hasChildNodes() && problems.getBoundingClientRect().bottom > 0;
    draw();
    // Whoever has just settled the last problem should see the answer, not the tiles that move up.
    if (looked && !problems.hasChildNodes() && !signal.aborted) scrollTo(0, 0);
    if (!root.hasChildNodes()) fill(root, heading, unwatched, problems, more, below);
  }
  function redraw() {
    current &&= daemon.answers;
    if (root.hasChildNodes()) draw();
  }
  news.addEventListener("status", redraw, { signal });
  document.addEventListener("visibilitychange", redraw, { signal });
  every(REFRESH_MS, signal, refresh, { evenHidden: true });
  every(PICTURES_MS, signal, () => refreshPictures([...cards.values()], signal).catch(logFailure));
}
