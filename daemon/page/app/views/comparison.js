// Two pictures side by side, with the place of the change outlined on both.

import { address } from "../common/api.js";
import { emptyNote, shapeStage, storedPicture } from "../common/parts.js";

/** @typedef {import("../common/api.js").Alert} Alert */

const { el } = dom;
const NEARLY_ALL = 0.8; // of the picture; an outline around so much says nothing

/** @param {Alert | undefined} alert */
export const placeOf = (alert) =>
  alert?.region && alert.region.width * alert.region.height < NEARLY_ALL ? alert.region : undefined;

/** @param {import("../common/api.js").Region} region */
function outline({ x, y, width, height }) {
  const box = el("div", { class: "region" });
  const shares = Object.entries({ left: x, top: y, width, height });
  for (const [side, share] of shares) box.style.setProperty(side, `${100 * share}%`);
  return box;
}

/**
 * @param {string} label @param {HTMLImageElement | string} shown a picture, or why there is none
 * @param {Alert} [alert] whose place is outlined
 */
export function panel(label, shown, alert) {
  const figure = (/** @type {Child[]} */ ...inside) =>
    el("figure", { class: "screen" }, ...inside, el("figcaption", {}, label));
  if (typeof shown === "string") return figure(emptyNote(shown));
  const place = placeOf(alert);
  const stage = el("div", { class: "stage" }, shown, place && outline(place));
  shapeStage(shown);
  return figure(stage, emptyNote(shown.loading === "lazy" ? "Loading…" : "No picture yet"));
}

/** @param {string} label @param {Alert} alert @param {"before" | "after"} which */
export function storedPanel(label, alert, which) {
  const path = alert.pictures?.[which];
  if (!path) return panel(label, "No picture was kept.");
  const gone = () => figure.replaceWith(panel(label, "This picture is no longer kept."));
  const alt = `${alert.source}, ${which} the change`;
  const figure = panel(label, storedPicture(address(path), alt, gone), alert);
  return figure;
}

/** @param {Alert} alert */
export function beforeAndAfter(alert) {
  const sides = [storedPanel("Before", alert, "before"), storedPanel("After", alert, "after")];
  const pair = el("div", { class: "pair compare" }, ...sides);
  // The eye finds a small change best when the whole picture blinks.
  const flip = () => pair.append(pair.children[0]);
  const title = "Swap the two pictures, to make a small change blink (F)";
  const button = el(
    "button",
    { id: "flip", class: "small", title, "aria-keyshortcuts": "f", onclick: flip },
    "Flip",
  );
  return el("div", { class: "flippable" }, pair, button);
}
