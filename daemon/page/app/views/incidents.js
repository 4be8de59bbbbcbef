import { ApiError, daemon, getIncidents, getSources } from "../common/api.js";
import { apiFilters, filtersOf, incidentsLink } from "../common/links.js";
import { every } from "../common/live.js";
import { arrange, stepLinks, update } from "../common/parts.js";
import { KINDS, OUTAGES, counted, midnight, sentence } from "../common/words.js";
import { ROWS_MS, incidentList } from "./rows.js";

const { el, fill } = dom;
const PAGE = 25;
/** @type {Record<string, number[]>} the first midnight and perhaps the last, in days from today */
const SPANS = { Today: [0], Yesterday: [-1, 0], "Last 7 days": [-6] };

/** @param {string} value @param {string} label */
const option = (value, label) => el("option", { value }, label);

/** @param {Date} date @returns {string[]} its local day and time, as fields hold them */
const toFields = (date) =>
  new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16).split("T");

/**
 * One end of the span: a day, and perhaps a time. Without a time, the whole day is in the span.
 * @param {"since" | "until"} name @param {string} label @param {URLSearchParams} query
 */
function momentFields(name, label, query) {
  const range = { min: "1970-01-01", max: "2199-12-31" }; // a year that is being typed is outside
  const day = el("input", { type: "date", name, "aria-label": `${label}, day`, ...range });
  const time = el("input", { type: "time", name: `${name}_time`, "aria-label": `${label}, time` });
  const daysOn = name === "until" ? 1 : 0;
  const given = new Date(query.get(name) ?? NaN);
  if (+given === +midnight(given)) [day.value] = toFields(midnight(given, -daysOn));
  else if (+given) [day.value, time.value] = toFields(given);
  time.onchange = () => time.value && (day.value ||= toFields(new Date())[0]);
  function read() {
    day.required = Boolean(time.value);
    if (!day.value || !day.validity.valid) return "";
    const moment = new Date(`${day.value}T${time.value || "12:00"}`);
    return (time.value ? moment : midnight(moment, daysOn)).toISOString();
  }
  return { element: el("div", { class: "moment" }, el("label", {}, label, day), time), read };
}

/** @param {string | null} chosen @param {AbortSignal} signal */
function sourceChoice(chosen, signal) {
  const select = el("select", { name: "source" }, option("", "All sources"));
  if (chosen) select.append(new Option(chosen, chosen, true, true));
  const listed = new AbortController();
  signal.addEventListener("abort", () => listed.abort());
  every(ROWS_MS, listed.signal, async () => {
    const names = (await getSources()).map(({ name }) => name);
    const { disabled, removed } = daemon.status;
    const options = (/** @type {string[]} */ list, note = "") =>
      list.filter((name) => name !== chosen).map((name) => option(name, name + note));
    select.append(...options(names), ...options(disabled, " (disabled)"));
    select.append(...options(removed, " (removed)"));
    listed.abort();
  });
  return select;
}

/**
 * @param {URLSearchParams} query @param {AbortSignal} signal
 * @param {(filters: URLSearchParams) => void} changed
 */
function filterForm(query, signal, changed) {
  const source = sourceChoice(query.get("source"), signal);
  /** @param {string} key @param {Record<string, string>} names */
  const options = (key, names) =>
    Object.entries(names).map(([value, label]) => option(`${key}=${value}`, label));
  const kind = el(
    "select",
    { name: "kind" },
    option("", "All kinds"),
    el(
      "optgroup",
      { label: "Changes" },
      option("type=changepoint", "Any change"),
      ...options("kind", KINDS),
    ),
    el("optgroup", { label: "Outages" }, ...options("type", OUTAGES)),
  );
  const key = ["kind", "type"].find((name) => query.has(name));
  kind.value = key ? `${key}=${query.get(key)}` : "";
  const since = momentFields("since", "From", query);
  const until = momentFields("until", "Until", query);

  function onchange() {
    const chosen = {
      source: source.value,
      since: since.read(),
      until: until.read(),
      site: query.get("site"),
      routine: query.get("routine"),
    };
    const filters = new URLSearchParams(kind.value);
    for (const [name, value] of Object.entries(chosen)) if (value) filters.set(name, value);
    changed(filters);
  }
  return el(
    "div",
    { class: "filters", role: "search", onchange },
    el("label", {}, "Source", source),
    el("label", {}, "Kind", kind),
    since.element,
    until.element,
  );
}

/** @param {URLSearchParams} filters @returns links that choose the usual spans, or end the choice */
function spanLinks(filters) {
  const others = [...filters].filter(([name]) => name !== "since" && name !== "until");
  return Object.entries(SPANS).map(([label, days]) => {
    const [since, until] = days.map((count) => midnight(new Date(), count).toISOString());
    const chosen = filters.get("since") === since && filters.get("until") === (until ?? null);
    const span = Object.entries({ since, ...(until && { until }) });
    const href = incidentsLink(chosen ? others : [...others, ...span]);
    return el("a", { class: "button chip", href, "aria-current": chosen && "true" }, label);
  });
}

/**
 * The link's `page` lists the cursor of each page so far, which lets it lead back as well as on.
 * @param {URLSearchParams} filters @param {string[]} cursors
 * @param {import("../common/api.js").IncidentPage} page
 */
function pagerLinks(filters, cursors, { total, older }) {
  /** @param {string[]} pages */
  const link = (pages) =>
    incidentsLink([...filters, ...(pages.length ? [["page", pages.join(".")]] : [])]);
  const pages = Math.max(cursors.length + 1, Math.ceil(total / PAGE));
  return stepLinks(
    cursors.length > 0 && link(cursors.slice(0, -1)),
    older !== null && link([...cursors, older]),
    el("span", { class: "hint" }, `Page ${cursors.length + 1} of ${dom.number(pages)}`),
  );
}

/** @param {URLSearchParams} filters @returns the link that unfolds routine changes, or folds them */
async function routineLink(filters) {
  const others = [...filters].filter(([name]) => name !== "routine");
  if (filters.has("routine"))
    return el("a", { href: incidentsLink(others) }, "Hide routine changes");
  const { total } = await getIncidents([...others, ["routine", "true"], ["limit", "1"]]);
  const href = incidentsLink([...others, ["routine", "shown"]]);
  const title = "Changes to a look that is already known, such as night";
  return total > 0 && el("a", { href, title }, `Show ${counted(total, "routine change")}`);
}

/** @param {import("../common/links.js").Visit} visit */
export function showIncidents({ root, query, signal, setTitle }) {
  const count = el("span", { class: "hint", role: "status" });
  const links = el("span", { class: "row end links" });
  const spans = el("nav", { class: "row spans", "aria-label": "Days" });
  const results = el("div", { class: "stack" });
  let search = new AbortController();
  signal.addEventListener("abort", () => search.abort());

  /** @param {URLSearchParams} filters @param {string[]} cursors */
  function find(filters, cursors) {
    search.abort();
    search = new AbortController();
    const { signal: current } = search;
    const narrowed = [...filters.keys()].some((name) => name !== "routine");
    const clear = () =>
      narrowed && el("a", { id: "clear", href: incidentsLink() }, "Clear the filters");
    const complain = (/** @type {string} */ text) =>
      update(results, el("p", { class: "warning" }, sentence(text), " ", clear()));
    update(spans, ...spanLinks(filters));
    if (Date.parse(filters.get("since") ?? "") >= Date.parse(filters.get("until") ?? "")) {
      update(count);
      return complain("“From” must lie before “Until”");
    }
    const found = incidentList(
      narrowed ? "No incident fits these filters." : "No incidents yet.",
      filters,
    );
    const pager = el("nav", { class: "row pager", "aria-label": "Pages", hidden: true });
    const before = cursors.slice(-1).map((at) => ["before", at]);
    every(ROWS_MS, current, async () => {
      const asked = [...apiFilters(filters), ["limit", `${PAGE}`], ...before];
      const page = await getIncidents(asked).catch((error) => {
        if (!(error instanceof ApiError) || ![400, 404].includes(error.status)) throw error;
        complain(`These filters are wrong: ${error.message}`);
      });
      if (!page) return;
      const routine = await routineLink(filters);
      if (current.aborted) return;
      update(count, `${page.total.toLocaleString("en")} ${narrowed ? "found" : "in all"}`);
      update(links, routine, clear());
      update(pager, ...pagerLinks(filters, cursors, page));
      found.show(page.incidents);
      pager.hidden = cursors.length === 0 && page.older === null;
      arrange(results, [found.list, pager]);
    });
  }

  const form = filterForm(query, signal, (filters) => {
    history.replaceState(history.state, "", incidentsLink(filters));
    find(filters, []);
  });
  setTitle("Incidents");
  fill(
    root,
    el("div", { class: "row heading" }, el("h1", {}, "Incidents"), count, links),
    form,
    spans,
    results,
  );
  find(filtersOf(query), query.get("page")?.split(".") ?? []);
}
