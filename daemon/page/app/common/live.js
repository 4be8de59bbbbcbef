// Keeps views up to date. A tab that nobody looks at asks only for what its title needs.

import { ApiError, address } from "./api.js";

export const RETRY_MS = 2000;
const HIDDEN_MS = 10_000;
const ALERT_PAUSE_MS = 1000; // a burst of alerts is answered once

/**
 * Sends "alert", with the record as its detail; "stream" when that has connected or broken;
 * "status" after each request for it; and "action" after one of this page's own.
 */
export const news = new EventTarget();

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @param {EventTarget} target @param {string} type @param {AbortSignal} [signal] */
export const next = (target, type, signal) =>
  new Promise((resolve) => target.addEventListener(type, resolve, { once: true, signal }));

/** @param {unknown} error */
export const logFailure = (error) =>
  (error instanceof ApiError ? console.warn : console.error)(error);

/** The tasks of `every` whose last run has failed, so that what they have drawn is out of date. */
export const failing = new Set();

/**
 * Runs a task now, `ms` after each end, and soon after any news. A slow daemon is asked less often.
 * @param {number} ms @param {AbortSignal} signal @param {() => unknown} task
 */
export async function every(ms, signal, task, { evenHidden = false } = {}) {
  signal.addEventListener("abort", () => failing.delete(task));
  while (!signal.aborted) {
    if (document.hidden && !evenHidden) {
      await next(document, "visibilitychange", signal);
      continue;
    }
    const round = new AbortController();
    const [alert, stream, action] = ["alert", "stream", "action"].map((type) =>
      next(news, type, round.signal),
    );
    const shown = next(document, "visibilitychange", round.signal);
    const start = performance.now();
    try {
      await task();
      failing.delete(task);
    } catch (error) {
      logFailure(error);
      if (!signal.aborted) failing.add(task);
    }
    const rest = 4 * Math.min(performance.now() - start, ms);
    const pause = sleep(Math.max(ALERT_PAUSE_MS, rest));
    const told = Promise.all([Promise.race([alert, stream]), pause]);
    const due = sleep(Math.max(document.hidden ? HIDDEN_MS : ms, rest));
    await Promise.race([due, told, action, shown]);
    round.abort();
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
  stream.onopen = stream.onerror = () => news.dispatchEvent(new Event("stream"));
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
