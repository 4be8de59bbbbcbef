// Keeps views up to date. A tab that nobody looks at asks the daemon for nothing.

import { ApiError, address } from "./api.js";

const RETRY_MS = 3000;
const ALERT_PAUSE_MS = 500;

/** Sends "alert", with the record as its detail, and "open" whenever the stream has connected. */
export const news = new EventTarget();

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @param {EventTarget} target @param {string} type */
const next = (target, type) =>
  new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));

/** @param {() => Promise<unknown>} task @returns {Promise<boolean>} whether it succeeded */
async function attempt(task) {
  while (document.hidden) await next(document, "visibilitychange");
  try {
    await task();
    return true;
  } catch (error) {
    // The header already says when the daemon cannot be reached.
    (error instanceof ApiError ? console.warn : console.error)(error);
    return false;
  }
}

/**
 * Runs a task now, and again `ms` after each end, so a slow daemon is asked less often.
 * @param {number} ms @param {AbortSignal} signal @param {() => Promise<unknown>} task
 */
export async function every(ms, signal, task) {
  while (!signal.aborted) {
    const start = performance.now();
    await attempt(async () => signal.aborted || task());
    await sleep(Math.max(ms, 4 * Math.min(performance.now() - start, ms)));
  }
}

/**
 * Runs a task now and after new alerts, once for each burst of them.
 * @param {AbortSignal} signal @param {() => Promise<unknown>} task
 */
export async function onAlerts(signal, task) {
  let wake = () => {};
  for (const type of ["alert", "open"]) news.addEventListener(type, () => wake(), { signal });
  while (!signal.aborted) {
    const woken = new Promise((resolve) => (wake = () => resolve(null)));
    const done = await attempt(async () => signal.aborted || task());
    await (done ? Promise.all([woken, sleep(ALERT_PAUSE_MS)]) : sleep(RETRY_MS));
  }
}

/** @type {EventSource | undefined} */
let stream;
let lastEventId = "";

/** A browser has six connections to a host for all its tabs, so a hidden one gives up its stream. */
function connect() {
  if (document.hidden) return stream?.close();
  if (stream && stream.readyState !== EventSource.CLOSED) return;
  stream = new EventSource(address("events", lastEventId ? { after: lastEventId } : {}));
  stream.addEventListener("open", () => news.dispatchEvent(new Event("open")));
  stream.addEventListener("position", (event) => (lastEventId = event.lastEventId));
  stream.addEventListener("alert", (event) => {
    lastEventId = event.lastEventId;
    news.dispatchEvent(new CustomEvent("alert", { detail: JSON.parse(event.data) }));
  });
}

export function followAlerts() {
  connect();
  document.addEventListener("visibilitychange", connect);
  setInterval(connect, RETRY_MS); // EventSource gives up for good on an error from a proxy
}
