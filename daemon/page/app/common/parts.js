// The pieces that more than one view shows.

import { address, getSnapshot, statusOf } from "./api.js";
import { RETRY_MS, logFailure, sleep } from "./live.js";
import { recall, remember } from "./memory.js";
import { happened, localTime } from "./words.js";

const { el, fill } = dom;
const COPIED_MS = 1500;
const SMALL_PICTURE = 100; // pixels; below this, each is worth seeing by itself
const RETRYING = "This could not be loaded. Trying again…";
const CLIP_DELAY_MS = 180_000; // a clip that is still missing so long after its alert will not come

/**
 * As `dom.fill`, but what is the same stays untouched, and the focus keeps its place.
 * @param {Element} element @param {Child[]} children
 */
export function update(element, ...children) {
  const fresh = /** @type {Element} */ (element.cloneNode());
  fill(fresh, ...children);
  if (fresh.isEqualNode(element)) return;
  const controls = () => /** @type {HTMLElement[]} */ ([...element.querySelectorAll("a, button")]);
  const focused = controls().findIndex((control) => control === document.activeElement);
  element.replaceChildren(...fresh.childNodes);
  controls()[focused]?.focus({ preventScroll: true });
}

/** @param {Element} parent @param {Element[]} children those already there keep their focus */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child)
      parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** @param {Child[]} children */
export const emptyNote = (...children) => el("p", { class: "empty" }, ...children);

/** @param {string} state */
export const stateBadge = (state) => el("span", { class: "state", "data-tone": state }, state);

/** @param {Child} text @param {string} tone */
export const badge = (text, tone = "") =>
  text && el("span", { class: "badge", "data-tone": tone }, text);

/** @param {import("./api.js").Alert} alert @returns the clock time of the change itself */
export function timeOf(alert, seconds = false) {
  const date = new Date(happened(alert));
  const doubt = alert.during_gap ? "before " : alert.shape === "drift" ? "about " : "";
  const attributes = { datetime: date.toISOString(), title: date.toLocaleString() };
  return el("time", attributes, doubt + localTime(+date, seconds && !doubt));
}

/** @param {HTMLImageElement} image gives the stage that it is on its own shape */
export function shapeStage(image) {
  const { naturalWidth: width, naturalHeight: height } = image;
  if (!width) return;
  image.classList.add("loaded");
  image.classList.toggle("coarse", width < SMALL_PICTURE);
  const stage = /** @type {HTMLElement | null} */ (image.closest(".stage"));
  stage?.style.setProperty("--shape", `${width / height}`);
}

/** @param {Attributes} attributes */
function picture(attributes) {
  const image = el("img", { draggable: "false", ...attributes });
  image.addEventListener("load", () => shapeStage(image));
  return image;
}

/**
 * A picture that the daemon has stored. It is asked for until it comes, or is known to be gone.
 * @param {string} src @param {string} alt @param {() => void} gone
 */
export function storedPicture(src, alt, gone = () => {}) {
  const image = picture({ loading: "lazy", src, alt });
  image.onerror = async () => {
    if ((await statusOf(src)) === 404) return gone();
    await sleep(RETRY_MS);
    image.src = src; // being lazy, it is asked for only while it is on the page
  };
  return image;
}

/**
 * A source's latest picture. The last one stays while there is no newer.
 * @param {string} source @param {AbortSignal} signal
 */
export function livePicture(source, signal) {
  const image = picture({ alt: `The latest picture of ${source}`, hidden: true });
  signal.addEventListener("abort", () => URL.revokeObjectURL(image.src));
  async function refresh() {
    const jpeg = await getSnapshot(source);
    if (!jpeg || signal.aborted) return false;
    const old = image.src;
    image.src = URL.createObjectURL(jpeg);
    await image.decode().catch(() => {});
    image.hidden = false;
    URL.revokeObjectURL(old);
    return true;
  }
  return { image, refresh };
}

/**
 * A clip is written some seconds after its alert, so a young one is asked for until it comes.
 * @param {import("./api.js").Alert} alert @param {boolean} autoplay
 */
export function clipPlayer({ clip = "", time, pictures }, autoplay) {
  const poster = pictures?.before && address(pictures.before);
  const settings = { controls: true, playsinline: true, preload: "metadata", autoplay, poster };
  const video = el("video", { ...settings, src: address(clip), "aria-label": "The clip" });
  const note = el("p", { class: "empty", role: "status", hidden: true });
  video.muted = video.loop = true;
  video.onloadedmetadata = () => ([video.hidden, note.hidden] = [false, true]);
  let refusals = 0; // of a clip that is there; the first may have been the network's doing
  video.onerror = async () => {
    const status = await statusOf(video.src);
    const young = Date.now() - Date.parse(time) < CLIP_DELAY_MS;
    [video.hidden, note.hidden] = [true, false];
    if (status === 404 && !young) return fill(note, "The clip is no longer kept.");
    if (status === 200 && ++refusals > 1) {
      const download = el("a", { href: video.src, download: true }, "Download it.");
      return fill(note, "This browser cannot play the clip. ", download);
    }
    fill(note, status === 404 ? "The clip is still being written…" : RETRYING);
    setTimeout(() => video.isConnected && video.load(), RETRY_MS);
  };
  return el("figure", { class: "screen clip" }, video, note, el("figcaption", {}, "Clip"));
}

/** @param {string} label @param {() => string} text */
export function copyButton(label, text) {
  const button = el("button", { type: "button", "aria-live": "polite" }, label);
  button.addEventListener("click", () => {
    // navigator.clipboard is missing over plain HTTP, which is how a site's own network sees us.
    const area = el("textarea", { class: "unseen-text", readonly: true }, text());
    button.after(area);
    area.select();
    fill(button, document.execCommand("copy") ? "Copied" : "Could not copy");
    area.remove();
    button.focus();
    setTimeout(() => fill(button, label), COPIED_MS);
  });
  return button;
}

/**
 * Links to what is newer and older, which the left and right arrow keys follow too.
 * @param {string | false} newer @param {string | false} older @param {Child} [between]
 */
export function stepLinks(newer, older, between) {
  /** @param {string | false} href @param {string} keys @param {string} label */
  const link = (href, keys, label) =>
    el("a", { class: "button", href, "aria-keyshortcuts": keys }, label);
  return [link(newer, "ArrowLeft", "← Newer"), between, link(older, "ArrowRight", "Older →")];
}

/** @param {Element} box @param {() => unknown} draw fills the box; it is tried until it works */
export async function drawPatiently(box, draw) {
  while (box.isConnected) {
    try {
      return await draw();
    } catch (error) {
      logFailure(error);
      fill(box, emptyNote(RETRYING));
      await sleep(RETRY_MS);
    }
  }
}

let chartFailures = 0; // a browser never asks again for a module that has failed

const loadCharts = () =>
  import(new URL(`shared/chart.js?${chartFailures}`, location.href).href).catch((error) => {
    chartFailures += 1;
    throw error;
  });

/**
 * What is there for those who ask. Its plots need Chart.js, which is loaded only then.
 * @param {string} title @param {(body: HTMLElement) => unknown} build called at the first opening
 */
export function folded(title, build) {
  const body = el("div", { class: "stack" });
  const summary = el("summary", {}, title);
  const details = el("details", { class: "folded", open: Boolean(recall(title)) }, summary, body);
  const opened = () => drawPatiently(body, () => loadCharts().then(() => build(body)));
  details.addEventListener("toggle", opened, { once: true });
  details.addEventListener("toggle", () => remember(title, details.open));
  return details;
}
