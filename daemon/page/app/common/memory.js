// What the page remembers: the state of a view for Back, and edits that are not saved yet.

/** @param {string} key @returns {any} what this entry of the browser's history holds under it */
export const recall = (key) => history.state?.[key];

/** @param {string} key @param {unknown} value */
export const remember = (key, value) =>
  history.replaceState({ ...history.state, [key]: value }, "");

/**
 * A browser that forbids storage keeps things until the page is left.
 * @param {"localStorage" | "sessionStorage"} name @returns {Record<string, string>}
 */
function storage(name) {
  try {
    return window[name];
  } catch {
    return {};
  }
}

export const browserStorage = storage("localStorage");
export const tabStorage = storage("sessionStorage");

/** @param {string} what it is a draft of; it outlasts a reload, and ends with the tab */
export function draftOf(what) {
  const key = `${what} at ${location.pathname}`; // a proxy may serve several daemons
  return {
    load: () => JSON.parse(tabStorage[key] ?? "null"),
    save: (/** @type {unknown} */ value) => (tabStorage[key] = JSON.stringify(value)),
    drop: () => delete tabStorage[key],
  };
}
