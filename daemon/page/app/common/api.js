// The daemon's API, as docs/api.md describes it. Addresses are relative, so that the page also
// works below a proxy's path.

/**
 * @typedef {{feature: string, snr: number, direction: string}} Driver
 * @typedef {{x: number, y: number, width: number, height: number, area: number}} Region
 * @typedef {{frame: number, stream_seconds: number, detected_seconds?: number, probability: number,
 *   interval: Pair, posterior: Pair[], drivers: Driver[], evidence?: number, region?: Region,
 *   zone?: string | null, during_gap?: boolean, shape?: string, ends?: string, routine?: boolean,
 *   unconfirmed?: boolean, changed_at?: string, file?: string, file_seconds?: number,
 *   clip?: string}} Change
 * @typedef {Partial<Change> & {id: string, type: string, time: string, source: string,
 *   kind?: string | null, summary?: string | null, worker?: string, still_seconds?: number,
 *   flapping?: boolean, closed?: string,
 *   pictures?: {before?: string, after?: string, marked?: string}}} Alert
 * @typedef {{open: boolean, verdict: string | null, start: Alert, end: Alert | null,
 *   newer?: string | null, older?: string | null}} Incident
 * @typedef {{total: number, older: string | null, incidents: Incident[]}} IncidentPage
 * @typedef {{ignore: Pair[][], zones: {name: string, polygon: Pair[]}[]}} Masks
 * @typedef {{days: string[], from: string, to: string}} Hours
 * @typedef {Masks & {name: string, state: string, worker: string | null, problem: string | null,
 *   profile: string, frames_per_second: number, lag_seconds: number, frames_read: number,
 *   frames_analysed: number, frames_dropped: number, frames_damaged: number,
 *   expected_frames: number | null, reconnects: number, last_alert: {id: string} | null,
 *   open: string[], snoozed_until: string | null, schedule: Hours[], quiet: boolean,
 *   drawn: Masks, drawn_revision: string, drawn_problem: string | null, site: string | null,
 *   reference: string | null, findings: string[], advice: string[],
 *   quality: Record<string, number>}} Source
 * @typedef {{time: string, findings: string[], quality: Record<string, number>}} Hour
 * @typedef {{evidence: Pair[], posterior: Pair[], drivers: Driver[], diagrams: Pair[][]}} View
 * @typedef {Partial<Masks> & {id: string, action: string, source: string, time: string, by: string,
 *   undone: string | null, alert?: string, verdict?: string, learnt?: boolean, seconds?: number,
 *   quiet?: Hours[], note?: string, pinned?: boolean}} Action
 * @typedef {{name: string, backlog: number, problem: string | null, set_aside: number}} Sink
 * @typedef {{advancing: boolean, ready: boolean, reload_error: string | null,
 *   unwritten_alerts: number, sinks: Sink[]}} Health
 * @typedef {Health & {token_required: boolean, actions: string, utc_offset_minutes: number,
 *   enabled: number, disabled: string[], removed: string[],
 *   cluster: {connected: boolean, others: Record<string, Health>} | null}} Status
 * @typedef {URLSearchParams | Record<string, string> | string[][]} Query
 */

export class ApiError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// Without a limit, a link that died in silence would leave the page looking live.
const PATIENCE_MS = 20_000;
const STATUS_PATIENCE_MS = 8000;
const BY_NAME = new Intl.Collator(undefined, { numeric: true }); // "camera 2" before "camera 10"

/** The latest status, and whether it is still current. No view is drawn before there is one. */
export const daemon = { status: /** @type {Status} */ ({}), answers: true };

/** @param {string} route @param {Query} query */
export function address(route, query = {}) {
  const text = `${new URLSearchParams(query)}`;
  return `api/v1/${route}${text && "?"}${text}`;
}

/** @param {string} route @param {Query} query @param {RequestInit} options */
async function request(route, query, options = {}) {
  const patience = new AbortController();
  setTimeout(() => patience.abort(), route === "status" ? STATUS_PATIENCE_MS : PATIENCE_MS);
  const response = await fetch(address(route, query), { signal: patience.signal, ...options });
  if (response.ok) return response;
  // The login has ended, and this shows its form.
  if (response.status === 401 && !options.headers) location.reload();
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
/** @param {string} source @returns {Promise<View | null>} */
export const getView = (source) => get("view", { source }).catch(nullIfAbsent);
/** @param {Query} query @returns {Promise<IncidentPage>} */
export const getIncidents = (query) => get("incidents", query);
/** @param {string} id @param {Query} filters @returns {Promise<Incident | null>} */
export const getIncident = (id, filters) =>
  get(`incidents/${encodeURIComponent(id)}`, filters).catch(nullIfAbsent);
/** @param {Query} query @returns {Promise<Action[]>} */
export const getActions = (query) => get("actions", query);
/** @param {Query} query @returns {Promise<{pictures: string[], hours: Hour[]}>} */
export const getHistory = (query) => get("history", query);
/** @param {string} source */
export const getSnapshot = (source) =>
  request("snapshot", { source }).then((response) => response.blob(), nullIfAbsent);

/** @param {Query} query a source that no worker of a cluster holds gets the state "unheld" */
export async function getSources(query = {}) {
  /** @type {Source[]} */
  const sources = await get("sources", query);
  for (const source of sources)
    if (daemon.status.cluster && !source.worker) source.state = "unheld";
  return sources.sort((a, b) => BY_NAME.compare(a.name, b.name));
}

/** @param {string} url @returns {Promise<number>} its HTTP status, or 0 if none came */
export async function statusOf(url) {
  return (await fetch(url, { method: "HEAD" }).catch(() => null))?.status ?? 0;
}

/** @param {string} token */
const bearer = (token) => ({ Authorization: `Bearer ${token}` });

/** @param {string} token */
export async function isOperatorToken(token) {
  if (!/^[!-~]+$/.test(token)) return false; // no header could carry it
  try {
    const response = await request("status", {}, { headers: bearer(token) });
    return (await response.json()).actions === "allowed";
  } catch (error) {
    if (error instanceof ApiError && error.status === 401) return false;
    throw error;
  }
}

/**
 * @param {string} route @param {object} body @param {string} token
 * @returns {Promise<Action[]>} one action, or one for each source of a site
 */
export async function postAction(route, body, token) {
  const headers = { ...bearer(token), "Content-Type": "application/json" };
  const sent = await request(route, {}, { method: "POST", headers, body: JSON.stringify(body) });
  return [await sent.json()].flat();
}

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
