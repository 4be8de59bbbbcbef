// The addresses of the views. Alerts carry that of their own, so it must not change.

/**
 * What a view is given. It draws into `root`, and stops its work when `signal` aborts.
 * @typedef {{root: HTMLElement, name: string, query: URLSearchParams, signal: AbortSignal,
 *   setTitle: (title: string) => void}} Visit
 * @typedef {import("./api.js").Query} Query
 */

const FILTERS = ["source", "site", "type", "kind", "since", "until", "routine"];

/** @param {string} path @param {Query} query */
function link(path, query = {}) {
  const text = `${new URLSearchParams(query)}`;
  return `#/${path}${text && "?"}${text}`;
}

/** @param {string} name @param {Query} [query] */
export const sourceLink = (name, query) => link(`sources/${encodeURIComponent(name)}`, query);
/** @param {Query} [query] */
export const incidentsLink = (query) => link("alerts", query);
/** @param {string} id @param {Query} [filters] of the list in which it has neighbours */
export const alertLink = (id, filters) => link(`alerts/${encodeURIComponent(id)}`, filters);

/** @param {URLSearchParams} query of a link */
export const filtersOf = (query) =>
  new URLSearchParams([...query].filter(([name]) => FILTERS.includes(name)));

/** @param {Query} filters of a link, which leaves routine changes out unless it says otherwise */
export function apiFilters(filters) {
  const asked = new URLSearchParams(filters);
  if (asked.has("routine")) asked.delete("routine");
  else asked.set("routine", "false");
  return [...asked];
}

/** @param {string} hash */
export function parseLink(hash) {
  const [, view = "", name = "", query = ""] = hash.match(/^#\/([^/?]*)\/?([^?]*)\??(.*)/) ?? [];
  try {
    return { view, name: decodeURIComponent(name), query: new URLSearchParams(query) };
  } catch {
    return { view, name, query: new URLSearchParams(query) }; // a '%' that someone typed
  }
}
