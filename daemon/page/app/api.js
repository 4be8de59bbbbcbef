// The daemon's API, as docs/api.md describes it. Addresses are relative, so that the page also
// works below a proxy's path.

/**
 * @typedef {{feature: string, snr: number, direction: string}} Driver
 * @typedef {{id: string, type: string, time: string, kind?: string | null,
 *   summary?: string | null}} Brief
 * @typedef {{x: number, y: number, width: number, height: number, area: number}} Region
 * @typedef {Brief & {source: string, worker?: string, link?: string,
 *   pictures?: {before?: string, after?: string, marked?: string}}} Alert
 * @typedef {Alert & {frame: number, detected_frame?: number, stream_seconds: number,
 *   detected_seconds?: number, probability: number, interval: Pair, posterior: Pair[],
 *   drivers: Driver[], evidence?: number, region?: Region, zone?: string | null,
 *   during_gap?: boolean}} Changepoint
 * @typedef {{total: number, older: string | null, alerts: Alert[]}} AlertPage
 * @typedef {{name: string, state: string, worker: string | null, problem: string | null,
 *   profile: string, evidence: number, frames_per_second: number, lag_seconds: number,
 *   frames_read: number, frames_analysed: number, frames_dropped: number, frames_damaged: number,
 *   expected_frames: number | null, reconnects: number, last_alert: Brief | null,
 *   ignore: Pair[][], zones: {name: string, polygon: Pair[]}[]}} Source
 * @typedef {{evidence: Pair[], posterior: Pair[], drivers: Driver[], diagrams: Pair[][]}} View
 * @typedef {{token_required: boolean, advancing: boolean, ready: boolean,
 *   cluster: {connected: boolean} | null, unwritten_alerts: number,
 *   sinks: {name: string, backlog: number, failures: number}[]}} Status
 * @typedef {URLSearchParams | Record<string, string> | string[][]} Query
 */

export class ApiError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

const PATIENCE_MS = 20_000;

/** @param {string} route @param {Query} query */
export function address(route, query = {}) {
  const text = `${new URLSearchParams(query)}`;
  return `api/v1/${route}${text && "?"}${text}`;
}

/** @param {string} route @param {Query} query */
async function request(route, query) {
  // Without a limit, a link that died in silence would leave the page looking live.
  const patience = new AbortController();
  setTimeout(() => patience.abort(), PATIENCE_MS);
  const response = await fetch(address(route, query), { signal: patience.signal });
  if (response.status === 401) location.reload(); // the login has ended, and this shows its form
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw new ApiError(response.status, error);
}

/** @param {string} route @param {Query} query */
const get = async (route, query = {}) => (await request(route, query)).json();

/** @param {unknown} error */
function nullIfAbsent(error) {
  if (error instanceof ApiError && error.status === 404) return null;
  throw error;
}

/** @returns {Promise<Status>} */
export const getStatus = () => get("status");
/** @param {Query} query @returns {Promise<Source[]>} */
export const getSources = (query = {}) => get("sources", query);
/** @param {string} source @returns {Promise<View | null>} */
export const getView = (source) => get("view", { source }).catch(nullIfAbsent);
/** @param {Query} query @returns {Promise<AlertPage>} */
export const getAlerts = (query) => get("alerts", query);
/** @param {string} id @returns {Promise<Alert | null>} */
export const getAlert = (id) => get(`alerts/${encodeURIComponent(id)}`).catch(nullIfAbsent);
/** @param {string} source */
export const getSnapshot = (source) =>
  request("snapshot", { source }).then((response) => response.blob(), nullIfAbsent);

/** @type {Map<string, string>} */
const descriptions = new Map();

/** @param {Driver[]} drivers each becomes a row of `plots.ranking`, in plain words */
export async function describeDrivers(drivers) {
  const unknown = drivers.filter(({ feature }) => !descriptions.has(feature));
  if (unknown.length) {
    const words = await get(
      "features",
      unknown.map(({ feature }) => ["name", feature]),
    );
    for (const [name, phrase] of Object.entries(words)) descriptions.set(name, phrase);
  }
  return drivers.map(({ feature, snr, direction }) => {
    const phrase = descriptions.get(feature) ?? feature;
    if (phrase === feature) return { label: feature, value: snr, direction };
    const label = phrase[0].toUpperCase() + phrase.slice(1);
    return { label, detail: feature, value: snr, direction };
  });
}
