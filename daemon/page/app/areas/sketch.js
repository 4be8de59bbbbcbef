// Areas drawn over a picture, and the pointer and keys that shape them.

import { labelOf, onFrame, rectangle } from "./areas.js";

/** @typedef {import("./areas.js").Area} Area */

const { el, svg, fill } = dom;
const CLICK_PIXELS = 6; // a press that moves less is a click
const CLOSE_PIXELS = 14; // a click this near the first corner closes the outline
/** @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Sketch {
  /** @type {Area[]} */
  areas = [];
  /** @type {Area[]} those of the configuration, which are shown but cannot be changed */
  fixed = [];
  /** @type {Area | null} the one that is being drawn, and is not yet among `areas` */
  draft = null;
  #shapes = svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": "true" });
  #labels = el("div", { class: "labels" });
  #handles = el("div");

  /**
   * @param {HTMLElement} image
   * @param {{moved: () => void, closed: () => void}} hooks a corner changed; the draft is complete
   */
  constructor(image, hooks) {
    this.hooks = hooks;
    const layers = [image, this.#shapes, this.#labels, this.#handles];
    this.element = el("div", { class: "stage sketch" }, ...layers);
    this.element.addEventListener("pointerdown", (event) => this.#press(event));
  }

  /** Call after areas or corners were added, removed or renamed. */
  rebuild() {
    const handles = this.areas.flatMap((area) =>
      area.corners.map((_, at) => this.#handle(area, at)),
    );
    fill(this.#handles, ...(this.draft ? this.draft.corners.map((at) => this.#dot(at)) : handles));
    this.element.classList.toggle("drawing", Boolean(this.draft));
    this.#drawShapes();
  }

  /** @param {Area} area @param {number} index */
  focusCorner(area, index) {
    const earlier = this.areas.slice(0, this.areas.indexOf(area)).flatMap((other) => other.corners);
    /** @type {HTMLElement} */ (this.#handles.children[earlier.length + index]).focus();
  }

  #drawShapes() {
    const shapes = [...this.fixed, ...this.areas, ...(this.draft ? [this.draft] : [])].map(
      (area) => {
        const kind = `${area.zone === undefined ? "mask" : "zone"}${this.fixed.includes(area) ? " fixed" : ""}`;
        return svg("polygon", { class: kind, points: area.corners.join(" ") });
      },
    );
    fill(this.#shapes, ...shapes);
    fill(this.#labels, ...[...this.fixed, ...this.areas].map((area) => this.#label(area)));
  }

  /** @param {Area} area is named at its top left corner */
  #label(area) {
    const [[x, y]] = [...area.corners].sort((a, b) => a[0] + a[1] - (b[0] + b[1]));
    const label = el("span", {}, labelOf(area, this.areas));
    // Near the right or the lower edge, there is room only on the corner's other side.
    label.style.translate = `${x > 0.8 ? -100 : 0}% ${y > 0.9 ? -100 : 0}%`;
    return this.#dot([x, y], label);
  }

  /** @param {PointerEvent} event @returns {Pair} */
  #place({ clientX, clientY }) {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    return [onFrame((clientX - left) / width), onFrame((clientY - top) / height)];
  }

  /** @param {Pair} a @param {Pair} b */
  #pixelsBetween(a, b) {
    const { clientWidth, clientHeight } = this.element;
    return Math.hypot((a[0] - b[0]) * clientWidth, (a[1] - b[1]) * clientHeight);
  }

  /**
   * @param {HTMLElement} target @param {PointerEvent} press
   * @param {(place: Pair) => void} moved @param {() => void} [released]
   */
  #follow(target, press, moved, released) {
    const done = new AbortController();
    const options = { signal: done.signal };
    target.setPointerCapture(press.pointerId);
    target.addEventListener("pointermove", (event) => moved(this.#place(event)), options);
    target.addEventListener("pointerup", () => released?.(), options);
    target.addEventListener("lostpointercapture", () => done.abort(), options);
  }

  /** @param {PointerEvent} event a click adds a corner to the draft, and a drag makes a rectangle */
  #press(event) {
    const { draft } = this;
    if (!draft || event.button !== 0) return;
    event.preventDefault(); // the keyboard's focus stays with the editor's buttons
    const start = this.#place(event);
    const fresh = draft.corners.length === 0;
    let dragged = false;
    const moved = (/** @type {Pair} */ place) => {
      dragged ||= fresh && this.#pixelsBetween(start, place) > CLICK_PIXELS;
      if (!dragged) return;
      draft.corners = rectangle(start, place);
      this.#drawShapes();
    };
    this.#follow(this.element, event, moved, () => {
      const atStart = !fresh && this.#pixelsBetween(start, draft.corners[0]) < CLOSE_PIXELS;
      if (dragged || (atStart && draft.corners.length >= 3)) return this.hooks.closed();
      draft.corners.push(start);
      this.rebuild();
      this.hooks.moved();
    });
  }

  /** @param {Pair} corner @param {HTMLElement} dot */
  #dot([x, y], dot = el("span", { class: "corner" })) {
    Object.assign(dot.style, { left: `${100 * x}%`, top: `${100 * y}%` });
    return dot;
  }

  /** @param {Area} area @param {number} index */
  #handle(area, index) {
    const label = `Corner ${index + 1} of ${area.zone ?? "a mask"}`;
    const handle = el("button", { class: "corner", "aria-label": label });
    const moveTo = (/** @type {Pair} */ place) => {
      area.corners[index] = place;
      this.#dot(place, handle);
      this.#drawShapes();
      this.hooks.moved();
    };
    handle.addEventListener("pointerdown", (event) => this.#follow(handle, event, moveTo));
    handle.addEventListener("keydown", (event) => {
      const [[x, y], way] = [area.corners[index], ARROWS[event.key]];
      const step = event.shiftKey ? 0.05 : 0.01;
      if (way) moveTo([onFrame(x + way[0] * step), onFrame(y + way[1] * step)]);
      if (way || this.#reshape(area, index, event.key)) event.preventDefault();
    });
    return this.#dot(area.corners[index], handle);
  }

  /** @param {Area} area @param {number} index @param {string} key @returns whether it was used */
  #reshape(area, index, key) {
    const { corners } = area;
    const [[x, y], [nextX, nextY]] = [corners[index], corners[(index + 1) % corners.length]];
    if (key === "+")
      corners.splice(++index, 0, [onFrame((x + nextX) / 2), onFrame((y + nextY) / 2)]);
    else if (["Delete", "Backspace"].includes(key) && corners.length > 3) corners.splice(index, 1);
    else return false;
    this.rebuild();
    this.focusCorner(area, index % corners.length);
    this.hooks.moved();
    return true;
  }
}
