import { isUnlocked, lock, unlockFromLogin } from "./actions/operator.js";
import { daemon, getStatus } from "./common/api.js";
import { banner, banners } from "./common/banners.js";
import { parseLink } from "./common/links.js";
import { every, failing, followAlerts, news } from "./common/live.js";
import { recall, remember } from "./common/memory.js";
import { emptyNote, update } from "./common/parts.js";
import { alertName } from "./common/words.js";
import { showAlert } from "./views/alert.js";
import { showIncidents } from "./views/incidents.js";
import { showOverview } from "./views/overview.js";
import { showSource } from "./views/source.js";

const { el, fill } = dom;
const STATUS_MS = 3000;
const OLD_STATUS_MS = 30_000;
const AGE_CHECK_MS = 1000;
const SCROLL_REST_MS = 200;
const find = (/** @type {string} */ selector) =>
  /** @type {HTMLElement} */ (document.querySelector(selector));

let leave = new AbortController();
let title = "";
let unseen = 0;
let started = false;
let heardAt = Date.now();

function showTitle() {
  const lead = daemon.answers ? title : "Offline";
  document.title = `${unseen ? `(${unseen}) ` : ""}${lead}${lead && " · "}topowatch`;
  find("#unseen").hidden = unseen === 0;
  find("#unseen").textContent = unseen > 99 ? "99+" : `${unseen}`;
}

/**
 * @param {string} view @param {string} name
 * @returns {(visit: import("./common/links.js").Visit) => void}
 */
function viewAt(view, name) {
  if (view === "alerts") return name ? showAlert : showIncidents;
  if (view === "sources" && name) return showSource;
  if (view === "sources" || view === "") return showOverview;
  return ({ root }) => fill(root, emptyNote("There is nothing at this address."));
}

function navigate() {
  leave.abort();
  leave = new AbortController();
  const { signal } = leave;
  const { view, name, query } = parseLink(location.hash);
  find("#to-incidents").ariaCurrent = view === "alerts" ? "page" : null;
  find("#to-overview").ariaCurrent = view === "alerts" ? null : "page";
  if (view === "alerts") unseen = 0;

  // A view that was left may still finish a request, and then draws where nobody sees it.
  const root = el("main", { tabindex: -1 });
  find("main").replaceWith(root);
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  plots.sweep();
  const setTitle = (/** @type {string} */ text) => {
    if (!signal.aborted) title = text;
    showTitle();
  };
  setTitle("");
  viewAt(view, name)({ root, name, query, signal, setTitle });
  returnToPlace();
}

/** A view fills in as its requests come back, so room is made for the place before it is there. */
function returnToPlace() {
  const top = recall("scroll") ?? 0;
  document.body.style.minHeight = top ? `${top + innerHeight}px` : "";
  document.body.style.overflowAnchor = top ? "none" : "";
  scrollTo(0, top);
}

function keepPlace() {
  history.scrollRestoration = "manual";
  const note = () => remember("scroll", scrollY);
  let timer = 0;
  addEventListener("click", note, { capture: true });
  addEventListener("scroll", () => {
    clearTimeout(timer);
    timer = setTimeout(note, SCROLL_REST_MS); // browsers limit how often the history may change
  });
}

/** @param {import("./common/api.js").Status} [now] left out if the daemon does not answer */
function showStatus(now) {
  const stale = !now || failing.size > 0;
  const cause = now ? "Part of this page could not be loaded." : "The daemon does not answer.";
  const warning = stale && banner(cause, "What you see is out of date. Trying again…");
  update(find("#troubles"), warning, ...(now ? banners(now) : []));
  update(find("#connection"), now ? "Live" : "Offline");
  find("#connection").dataset.tone = now ? "" : "bad"; // green would seem to speak of the cameras
  document.body.classList.toggle("stale", stale);
  Object.assign(daemon, { status: now ?? daemon.status, answers: Boolean(now) });
  news.dispatchEvent(new Event("status"));
  showTitle();
}

/** After a phone or laptop has slept, the next request may take many seconds to fail. */
function expireStatus() {
  if (Date.now() - heardAt > OLD_STATUS_MS) showStatus();
}

async function refreshStatus() {
  const now = await getStatus().catch(() => undefined);
  showStatus(now);
  if (!now) return;
  heardAt = Date.now();
  if (!started) await unlockFromLogin();
  find("#logout").hidden = !now.token_required;
  find("#lock").hidden = !isUnlocked();
  if (!started) start();
}

function start() {
  started = true;
  followAlerts();
  keepPlace();
  navigate();
  addEventListener("hashchange", () => {
    navigate();
    find("main").focus({ preventScroll: true });
  });
}

/** @param {number} step moves the focus down or up the incidents that are listed */
function stepThroughRows(step) {
  const rows = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".incidents a")]);
  rows[rows.findIndex((row) => row === document.activeElement) + step]?.focus();
}

addEventListener("keydown", (event) => {
  const { key, target } = event;
  const busy = target instanceof Element && target.closest("input, select, video, dialog, .sketch");
  if (busy || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "j" || key === "k") stepThroughRows(key === "j" ? 1 : -1);
  const control = document.querySelector(`[aria-keyshortcuts="${CSS.escape(key)}"]`);
  if (!(control instanceof HTMLElement)) return;
  event.preventDefault();
  control.focus({ preventScroll: true });
  control.click();
});

news.addEventListener("alert", (event) => {
  const alert = /** @type {CustomEvent<import("./common/api.js").Alert>} */ (event).detail;
  if (alert.routine || alert.ends || alert.type === "source_restored") return;
  const { view, name } = parseLink(location.hash);
  if (view !== "alerts" || name) unseen += 1;
  find("#announcer").textContent = `${alert.source}: ${alertName(alert)}`;
  showTitle();
});

find("#logout").onsubmit = () => void lock();
find("#lock").onclick = () => (find("#lock").hidden = lock());
const forever = new AbortController().signal;
every(STATUS_MS, forever, refreshStatus, { evenHidden: true });
every(AGE_CHECK_MS, forever, expireStatus);
