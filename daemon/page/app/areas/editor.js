import { copyButton, emptyNote, setText } from "../parts.js";
import { areasOf, faultOf, rectangle, toYaml, unusedZoneName } from "./areas.js";
import { Sketch } from "./sketch.js";

/** @typedef {import("./areas.js").Area} Area */

const { el, fill } = dom;
const MARGIN = 0.02; // around an alert's region, so that its blurred edge is masked too
const HELP = {
  none: "A mask hides a part of the picture. With zones, only they are watched, each by itself.",
  drawing: "Drag out a rectangle, or click each corner and then the first one again.",
  some: "Drag a corner, or move it with the arrow keys; + adds one and Delete removes it.",
  paste:
    "Nothing changes until these lines replace the source's “ignore” and “zones” in the " +
    "configuration, and the daemon is reloaded.",
};

/** @param {string | null} text "x,y,width,height" @returns {Area[]} */
function suggestedMask(text) {
  const [x, y, width, height] = (text ?? "").split(",").map(Number);
  if (!(width > 0 && height > 0 && x >= 0 && y >= 0)) return [];
  const corners = rectangle([x - MARGIN, y - MARGIN], [x + width + MARGIN, y + height + MARGIN]);
  return [{ corners }];
}

class Editor {
  /** @type {string | undefined} the areas that the daemon uses, as JSON */
  #inUse;
  #help = el("p", { class: "hint", role: "status" });
  #list = el("ul", { class: "areas" });
  #yaml = el("pre", { id: "yaml" });
  #advice = el("p");
  #copy = copyButton("Copy YAML", () => toYaml(this.sketch.areas));
  #undo = el("button", { onclick: () => this.#show(JSON.parse(this.#inUse ?? "[]")) }, "Undo all");
  #output = el(
    "div",
    { class: "stack" },
    this.#yaml,
    this.#advice,
    el("div", { class: "row" }, this.#copy, this.#undo),
  );
  #addMask = el("button", { id: "add-mask", onclick: () => this.#begin() }, "Add a mask");
  #addZone = el("button", { id: "add-zone" }, "Add a zone");
  #finish = el("button", { class: "primary", onclick: () => this.#complete() });
  #cancel = el("button", { onclick: () => this.#abandon() }, "Cancel");

  /** @param {HTMLImageElement} image @param {Area[]} suggested */
  constructor(image, suggested) {
    this.suggested = suggested;
    this.sketch = new Sketch(image, {
      moved: () => this.#describe(),
      closed: () => this.#complete(),
    });
    this.#addZone.onclick = () => this.#begin(unusedZoneName(this.sketch.areas));
    const tools = el(
      "div",
      { class: "row" },
      this.#addMask,
      this.#addZone,
      this.#finish,
      this.#cancel,
    );
    const waiting = emptyNote("No picture yet.");
    const drawing = el(
      "div",
      { class: "stack", hidden: true },
      this.sketch.element,
      tools,
      this.#help,
    );
    image.addEventListener("load", () => ([waiting.hidden, drawing.hidden] = [true, false]));
    this.element = el("section", { class: "card", "aria-label": "Picture, masks and zones" });
    this.element.append(waiting, drawing, this.#list, this.#output);
    this.element.addEventListener("keydown", ({ key }) => key === "Escape" && this.#abandon());
  }

  /** @param {import("../api.js").Source} source a reload shows at once, unless edits would be lost */
  configured(source) {
    const inUse = JSON.stringify(areasOf(source));
    if (inUse === this.#inUse) return;
    const untouched = this.#inUse === undefined || !(this.#edited() || this.sketch.draft);
    this.#inUse = inUse;
    if (untouched) this.#show([...JSON.parse(inUse), ...this.suggested.splice(0)]);
    else this.#describe();
  }

  #edited() {
    return toYaml(this.sketch.areas) !== toYaml(JSON.parse(this.#inUse ?? "[]"));
  }

  /** @param {Area[]} areas */
  #show(areas) {
    Object.assign(this.sketch, { areas, draft: null }).rebuild();
    fill(this.#list, ...areas.map((area) => this.#item(area)));
    this.#describe();
  }

  /** @param {string} [zone] */
  #begin(zone) {
    Object.assign(this.sketch, { draft: { zone, corners: [] } }).rebuild();
    this.#describe();
    this.#finish.focus({ preventScroll: true });
  }

  #complete() {
    const { draft, areas } = this.sketch;
    if (!draft) return;
    if (draft.corners.length < 3) draft.corners = rectangle([0.35, 0.35], [0.65, 0.65]);
    this.#show([...areas, draft]);
    this.sketch.focusCorner(draft, 0);
  }

  #abandon() {
    if (!this.sketch.draft) return;
    this.#show(this.sketch.areas);
    this.#addMask.focus();
  }

  /** @param {Area} area */
  #item(area) {
    const name = el("input", { value: area.zone, "aria-label": "The zone's name", maxlength: 64 });
    name.oninput = () => {
      area.zone = name.value;
      this.#describe();
    };
    const onclick = () => {
      this.#show(this.sketch.areas.filter((other) => other !== area));
      this.#addMask.focus();
    };
    const masks = this.sketch.areas.filter(({ zone }) => zone === undefined);
    const isMask = masks.includes(area);
    const label = isMask ? `Mask ${masks.indexOf(area) + 1}` : name;
    const swatch = el("span", { class: `swatch ${isMask ? "mask" : "zone"}` });
    return el(
      "li",
      { class: "row" },
      swatch,
      label,
      el("button", { class: "end", onclick }, "Remove"),
    );
  }

  #describe() {
    const { areas, draft } = this.sketch;
    const [fault, edited] = [faultOf(areas), this.#edited()];
    this.#addMask.hidden = this.#addZone.hidden = Boolean(draft);
    this.#finish.hidden = this.#cancel.hidden = !draft;
    setText(this.#finish, draft && draft.corners.length >= 3 ? "Finish" : "Start from a rectangle");
    setText(this.#help, draft ? HELP.drawing : areas.length ? HELP.some : HELP.none);
    setText(this.#yaml, toYaml(areas) || "    # no ignore, and no zones\n");
    setText(this.#advice, fault || (edited ? HELP.paste : "These are in use."));
    this.#advice.className = fault ? "warning" : "hint";
    this.#copy.disabled = Boolean(fault) || areas.length === 0;
    this.#undo.hidden = !edited;
    this.#list.hidden = areas.length === 0;
    this.#output.hidden = areas.length === 0 && !edited;
  }
}

/** @param {HTMLImageElement} image @param {string | null} mask one to suggest, as "x,y,width,height" */
export const areaEditor = (image, mask) => new Editor(image, suggestedMask(mask));
