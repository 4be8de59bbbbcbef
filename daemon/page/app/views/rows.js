// Incidents as rows, each from its start to its end.

import { address, getIncidents } from "../common/api.js";
import { alertLink, apiFilters, incidentsLink } from "../common/links.js";
import { every } from "../common/live.js";
import { arrange, badge, emptyNote, storedPicture, timeOf, update } from "../common/parts.js";
import { alertName, lengthOf } from "../common/words.js";

/** @typedef {import("../common/api.js").Incident} Incident */

const { el, fill } = dom;
const LATEST = 6;
export const ROWS_MS = 5000;
const PROBLEM_KINDS = ["covered", "moved", "defocused", "haze"];

/** @param {Incident} incident how it stands now */
export function standing(incident) {
  const { open, verdict, start, end } = incident;
  const blinds = start.type !== "changepoint" || PROBLEM_KINDS.includes(start.kind ?? "");
  return [
    badge(open && `Open for ${lengthOf(incident)}`, blinds ? "bad" : "change"),
    badge(end && !end.closed && `Over after ${lengthOf(incident)}`, "good"),
    badge(end?.closed && `Closed after ${lengthOf(incident)}`),
    badge(verdict && `Marked ${verdict}`),
    badge(start.routine && "Routine"),
    badge(start.unconfirmed && "Unconfirmed"),
  ];
}

/** @param {import("../common/api.js").Alert} start @param {string} href */
function incidentRow(start, href) {
  const path = start.pictures?.marked ?? start.pictures?.after;
  const thumbnail = el("span", { class: "thumbnail", "data-type": start.type });
  const gone = () => fill(thumbnail); // pictures age out before their alerts
  fill(thumbnail, path && storedPicture(address(path), "", gone));
  const words = el("span", { class: "words" });
  const element = el(
    "li",
    { class: start.routine && "routine" },
    el("a", { href }, thumbnail, words),
  );
  /** @param {Incident} incident */
  const show = (incident) =>
    update(
      words,
      el(
        "span",
        { class: "what" },
        el("b", {}, start.source),
        " ",
        el("span", {}, alertName(start)),
      ),
      el("span", { class: "summary" }, start.summary),
      timeOf(start),
      el("span", { class: "standing" }, ...standing(incident)),
    );
  return { element, show };
}

/** @param {string} whenEmpty @param {import("../common/api.js").Query} filters that chose them */
export function incidentList(whenEmpty, filters) {
  const list = el("ol", { class: "incidents" });
  const nothing = el("li", {}, emptyNote(whenEmpty));
  /** @type {Map<string, ReturnType<typeof incidentRow>>} */
  let rows = new Map();
  /** @param {Incident[]} incidents */
  function show(incidents) {
    const keyed = incidents.map((incident) => {
      const { start } = incident;
      const key = `${start.id} ${start.time}`; // a recording that is read again repeats its ids
      const row = rows.get(key) ?? incidentRow(start, alertLink(start.id, filters));
      row.show(incident);
      return /** @type {const} */ ([key, row]);
    });
    rows = new Map(keyed);
    arrange(list, rows.size ? [...rows.values()].map((row) => row.element) : [nothing]);
  }
  return { list, show };
}

/** @param {Record<string, string>} filters @param {AbortSignal} signal */
export function latestIncidents(filters, signal) {
  const { list, show } = incidentList("No incidents yet.", filters);
  const asked = [...apiFilters(filters), ["limit", `${LATEST}`]];
  every(ROWS_MS, signal, async () => show((await getIncidents(asked)).incidents));
  const all = el("a", { href: incidentsLink(filters), class: "end" }, "See all");
  const head = el("div", { class: "row" }, el("h2", {}, "Latest incidents"), all);
  return el("section", { class: "stack latest" }, head, list);
}
