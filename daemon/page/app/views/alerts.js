import { ApiError, getAlerts, getSources } from "../api.js";
import { alertsLink } from "../links.js";
import { onAlerts } from "../live.js";
import * as parts from "../parts.js";
import { KINDS, TYPES, counted } from "../words.js";

const { el, fill } = dom;
const PAGE = 25;
const FILTERS = ["source", "type", "kind", "since", "until"];

/** @param {string} value @param {string} label */
const option = (value, label) => el("option", { value }, label);

/** @param {string | null} time as a datetime-local field holds it */
function toField(time) {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(+date)) return "";
  return new Date(+date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** @param {string} value of a datetime-local field; a year that is still being typed is no time */
const fromField = (value) =>
  /^(19[7-9]|2[01])\d+-/.test(value) ? new Date(value).toISOString() : "";

/** @param {URLSearchParams} query @param {(filters: URLSearchParams) => void} changed */
function filterForm(query, changed) {
  const named = query.get("source");
  const source = el(
    "select",
    { name: "source" },
    option("", "All sources"),
    named && option(named, named),
  );
  source.value = named ?? "";
  getSources().then((sources) => {
    for (const { name } of sources) if (name !== named) source.append(option(name, name));
  }, console.warn);

  const { changepoint: _, ...faults } = TYPES;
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
    el("optgroup", { label: "Faults" }, ...options("type", faults)),
  );
  const key = ["kind", "type"].find((name) => query.has(name));
  kind.value = key ? `${key}=${query.get(key)}` : "";
  const [since, until] = ["since", "until"].map((name) =>
    el("input", { type: "datetime-local", name, value: toField(query.get(name)) }),
  );

  function onchange() {
    const chosen = {
      source: source.value,
      since: fromField(since.value),
      until: fromField(until.value),
    };
    const filters = new URLSearchParams(kind.value);
    for (const [name, value] of Object.entries(chosen)) if (value) filters.set(name, value);
    changed(filters);
  }
  const fields = Object.entries({ Source: source, Kind: kind, From: since, Until: until });
  const labelled = fields.map(([label, field]) => el("label", {}, label, field));
  return el("div", { class: "filters", role: "search", onchange }, ...labelled);
}

/**
 * The link's `page` lists the cursor of each page so far, which lets it lead back as well as on.
 * @param {URLSearchParams} filters @param {string[]} cursors @param {import("../api.js").AlertPage} page
 */
function pagerLinks(filters, cursors, { total, older }) {
  /** @param {string} label @param {string[] | false} pages */
  function link(label, pages) {
    const href =
      pages && alertsLink([...filters, ...(pages.length ? [["page", pages.join(".")]] : [])]);
    return el("a", { class: "button", href }, label);
  }
  const pages = Math.max(cursors.length + 1, Math.ceil(total / PAGE));
  return [
    link("← Newer", cursors.length > 0 && cursors.slice(0, -1)),
    el("span", { class: "hint" }, `Page ${cursors.length + 1} of ${dom.number(pages)}`),
    link("Older →", older !== null && [...cursors, older]),
  ];
}

/** @param {import("../main.js").Visit} visit */
export function showAlerts({ root, query, signal, setTitle }) {
  const count = el("span", { class: "hint", role: "status" });
  const clear = el("a", { class: "end", href: alertsLink() }, "Clear the filters");
  const results = el("div", { class: "stack" });
  let search = new AbortController();
  signal.addEventListener("abort", () => search.abort());

  /** @param {URLSearchParams} filters @param {string[]} cursors */
  function find(filters, cursors) {
    search.abort();
    search = new AbortController();
    const { signal: current } = search;
    clear.hidden = !`${filters}`;
    const found = parts.alertList(clear.hidden ? "No alerts yet." : "No alert fits these filters.");
    const pager = el("nav", { class: "row pager", "aria-label": "Pages", hidden: true });
    const asked = [
      ...filters,
      ["limit", `${PAGE}`],
      ...cursors.slice(-1).map((at) => ["before", at]),
    ];
    onAlerts(current, async () => {
      const page = await getAlerts(asked).catch((error) => {
        if (!(error instanceof ApiError) || error.status !== 400) throw error;
        fill(results, el("p", { class: "warning" }, `These filters are wrong: ${error.message}.`));
      });
      if (!page || current.aborted) return;
      parts.setText(count, counted(page.total, "alert"));
      found.show(page.alerts);
      const focused = [...pager.children].indexOf(/** @type {Element} */ (document.activeElement));
      const links = pagerLinks(filters, cursors, page);
      fill(pager, ...links);
      links[focused]?.focus({ preventScroll: true });
      pager.hidden = cursors.length === 0 && page.older === null;
      parts.arrange(results, [found.list, pager]);
    });
  }

  const form = filterForm(query, (filters) => {
    history.replaceState(null, "", alertsLink(filters));
    find(filters, []);
  });
  setTitle("Alerts");
  fill(root, parts.heading("Alerts", count, clear), form, results);
  const filters = new URLSearchParams([...query].filter(([name]) => FILTERS.includes(name)));
  find(filters, query.get("page")?.split(".") ?? []);
}
