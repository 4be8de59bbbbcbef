import { getStatus } from "./api.js";
import { parseLink } from "./links.js";
import { every, followAlerts, news } from "./live.js";
import { emptyNote, setText } from "./parts.js";
import { showAlert } from "./views/alert.js";
import { showAlerts } from "./views/alerts.js";
import { showOverview } from "./views/overview.js";
import { showSource } from "./views/source.js";
import { alertName, counted } from "./words.js";

/**
 * What a view is given. It draws into `root`, and stops its work when `signal` aborts.
 * @typedef {{root: HTMLElement, name: string, query: URLSearchParams, signal: AbortSignal,
 *   clustered: boolean, setTitle: (title: string) => void}} Visit
 */

const { el, fill } = dom;
const STATUS_MS = 3000;
const find = (/** @type {string} */ selector) =>
  /** @type {HTMLElement} */ (document.querySelector(selector));

let leave = new AbortController();
let title = "";
let unseen = 0;
/** @type {import("./api.js").Status | undefined} */
let status;

function showTitle() {
  document.title = `${unseen ? `(${unseen}) ` : ""}${title}${title && " · "}topowatch`;
  find("#unseen").hidden = unseen === 0;
  find("#unseen").textContent = unseen > 99 ? "99+" : `${unseen}`;
}

/** @param {string} view @param {string} name @returns {(visit: Visit) => void} */
function viewAt(view, name) {
  if (view === "alerts") return name ? showAlert : showAlerts;
  if (view === "sources" && name) return showSource;
  if (view === "sources" || view === "") return showOverview;
  return ({ root }) => fill(root, emptyNote("There is nothing at this address."));
}

function navigate() {
  leave.abort();
  leave = new AbortController();
  const { signal } = leave;
  const { view, name, query } = parseLink(location.hash);
  find("#to-alerts").ariaCurrent = view === "alerts" ? "page" : null;
  find("#to-sources").ariaCurrent = view === "alerts" ? null : "page";
  if (view === "alerts") unseen = 0;

  // A view that was left may still finish a request, and then draws where nobody sees it.
  const root = el("main", { tabindex: -1 });
  find("main").replaceWith(root);
  plots.sweep();
  const setTitle = (/** @type {string} */ text) => {
    if (!signal.aborted) title = text;
    showTitle();
  };
  setTitle("");
  viewAt(view, name)({ root, name, query, signal, setTitle, clustered: Boolean(status?.cluster) });
}

/** @param {import("./api.js").Status} now @param {import("./api.js").Status} [earlier] */
function troubles(now, earlier) {
  const waited = (/** @type {string} */ name) =>
    earlier?.sinks.some((sink) => sink.name === name && sink.backlog > 0);
  const stuck = now.sinks.filter((sink) => sink.backlog > 0 && sink.failures && waited(sink.name));
  return [
    now.ready && !now.advancing && "The daemon has stalled. Its log may say why.",
    now.cluster?.connected === false &&
      "This worker cannot reach NATS, so what it shows of the others may be out of date.",
    now.unwritten_alerts > 0 &&
      `The log cannot be written, and ${counted(now.unwritten_alerts, "alert")} must wait. ` +
        "Is the disk full?",
    ...stuck.map((sink) => `The sink “${sink.name}” is ${counted(sink.backlog, "alert")} behind.`),
  ].filter(Boolean);
}

async function refreshStatus() {
  const now = await getStatus().catch(() => undefined);
  const lines = now ? troubles(now, status) : ["The daemon does not answer. Trying again…"];
  if (find("#troubles").textContent !== lines.join("")) {
    fill(find("#troubles"), ...lines.map((line) => el("p", { class: "warning" }, line)));
  }
  setText(find("#connection"), now ? "Live" : "Offline");
  find("#connection").dataset.state = now ? "watching" : "lost";
  document.body.classList.toggle("offline", !now);
  if (!now) return;
  find("#logout").hidden = !now.token_required;
  if (!status) start(now);
  status = now;
}

/** @param {import("./api.js").Status} first */
function start(first) {
  status = first;
  followAlerts();
  navigate();
  addEventListener("hashchange", () => {
    navigate();
    find("main").focus({ preventScroll: true });
    scrollTo(0, 0);
  });
}

news.addEventListener("alert", (event) => {
  const alert = /** @type {CustomEvent<import("./api.js").Alert>} */ (event).detail;
  const { view, name } = parseLink(location.hash);
  if (view !== "alerts" || name) unseen += 1;
  find("#announcer").textContent = `${alert.source}: ${alertName(alert)}`;
  showTitle();
});

every(STATUS_MS, new AbortController().signal, refreshStatus);
