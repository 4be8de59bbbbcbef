// The addresses of the views. Alerts carry that of their own, so it must not change.

/** @param {string} path @param {import("./api.js").Query} query */
function link(path, query = {}) {
  const text = `${new URLSearchParams(query)}`;
  return `#/${path}${text && "?"}${text}`;
}

/** @param {string} name @param {import("./api.js").Query} [query] */
export const sourceLink = (name, query) => link(`sources/${encodeURIComponent(name)}`, query);
/** @param {import("./api.js").Query} [query] */
export const alertsLink = (query) => link("alerts", query);
/** @param {string} id */
export const alertLink = (id) => link(`alerts/${encodeURIComponent(id)}`);

/** @param {string} hash */
export function parseLink(hash) {
  const [, view = "", name = "", query = ""] = hash.match(/^#\/([^/?]*)\/?([^?]*)\??(.*)/) ?? [];
  try {
    return { view, name: decodeURIComponent(name), query: new URLSearchParams(query) };
  } catch {
    return { view, name, query: new URLSearchParams(query) }; // a '%' that someone typed
  }
}
