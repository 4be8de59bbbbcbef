// The pieces that more than one view shows.

import { address, getSnapshot } from "./api.js";
import { alertLink } from "./links.js";
import { alertName, localTime } from "./words.js";

const { el, fill } = dom;
const COPIED_MS = 1500;
const SMALL_PICTURE = 200; // pixels; below this, each is worth seeing by itself

/** @param {Element} element @param {string} text untouched if it is the same, so a selection stays */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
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

/** @param {import("./api.js").Source} source @param {boolean} clustered */
export const stateOf = (source, clustered) =>
  clustered && source.worker === null ? "unheld" : source.state;

/** @param {string} state */
export const stateBadge = (state) => el("span", { class: "state", "data-state": state }, state);

/** @param {import("./api.js").Brief} alert */
export const alertBadge = (alert) =>
  el("span", { class: "badge", "data-type": alert.type }, alertName(alert));

/** @param {Attributes} attributes */
export function picture(attributes) {
  const image = el("img", attributes);
  image.addEventListener("load", () => {
    image.classList.toggle("coarse", image.naturalWidth < SMALL_PICTURE);
    const stage = /** @type {HTMLElement | null} */ (image.closest(".stage"));
    stage?.style.setProperty("--shape", `${image.naturalWidth / image.naturalHeight}`);
  });
  return image;
}

/**
 * A source's latest picture. The last one stays while there is no newer.
 * @param {string} name @param {AbortSignal} signal
 */
export function livePicture(name, signal) {
  const image = picture({ alt: `The latest picture of ${name}`, hidden: true, draggable: "false" });
  const release = () => URL.revokeObjectURL(image.src);
  signal.addEventListener("abort", release);
  async function refresh() {
    const jpeg = await getSnapshot(name);
    if (!jpeg || signal.aborted) return;
    const old = image.src;
    image.src = URL.createObjectURL(jpeg);
    await image.decode().catch(() => {});
    image.hidden = false;
    URL.revokeObjectURL(old);
  }
  return { image, refresh };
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

/** @param {import("./api.js").Alert} alert */
function alertRow(alert) {
  const path = alert.pictures?.marked ?? alert.pictures?.after;
  const thumbnail = el("span", { class: "thumbnail", "data-type": alert.type });
  if (path) {
    const onerror = () => fill(thumbnail); // pictures age out before their alerts
    fill(thumbnail, picture({ loading: "lazy", src: address(path), alt: "", onerror }));
  }
  const time = el("time", { datetime: alert.time }, localTime(alert.time));
  const head = el("span", { class: "row" }, el("b", {}, alert.source), alertBadge(alert), time);
  const words = el("span", { class: "words" }, head, el("span", {}, alert.summary));
  return el("li", {}, el("a", { href: alertLink(alert.id) }, thumbnail, words));
}

/** @param {string} whenEmpty */
export function alertList(whenEmpty) {
  const list = el("ol", { class: "alerts" });
  const nothing = el("li", {}, emptyNote(whenEmpty));
  /** @type {Map<string, HTMLElement>} */
  let rows = new Map();
  /** @param {import("./api.js").Alert[]} alerts */
  function show(alerts) {
    const keyed = alerts.map((alert) => {
      const key = `${alert.id} ${alert.time}`; // a recording that is read again repeats its ids
      return /** @type {const} */ ([key, rows.get(key) ?? alertRow(alert)]);
    });
    rows = new Map(keyed);
    arrange(list, alerts.length ? [...rows.values()] : [nothing]);
  }
  return { list, show };
}

/** @param {string} title @param {Child[]} beside */
export const heading = (title, ...beside) =>
  el("div", { class: "row heading" }, el("h1", {}, title), ...beside);

/** @param {string} title @param {string} href of the whole list @param {HTMLElement} list */
export function alertsSection(title, href, list) {
  const head = el("div", { class: "row heading" }, el("h2", {}, title));
  head.append(el("a", { href, class: "end" }, "See all"));
  return el("section", { class: "stack" }, head, list);
}
