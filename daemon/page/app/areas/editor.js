// A source's picture, with the masks and zones that an operator draws on it and applies.

import { actionsOffNote } from "../actions/controls.js";
import { act } from "../actions/operator.js";
import { daemon } from "../common/api.js";
import { draftOf } from "../common/memory.js";
import { copyButton, emptyNote, update } from "../common/parts.js";
import { sentence } from "../common/words.js";
import {
  areasOf,
  configuredAreas,
  faultOf,
  labelOf,
  maskFor,
  masksOf,
  rectangle,
  toYaml,
  unusedZoneName,
} from "./areas.js";
import { Sketch } from "./sketch.js";

/** @typedef {import("./areas.js").Area} Area */

const { el, fill } = dom;
const HELP = {
  none: "A mask is ignored. Once there are zones, only they are watched, and alerts name them.",
  drawing: "Drag out a rectangle, or click each corner and then the first one again.",
  some: "Drag a corner, or move it with the arrow keys; + adds one and Delete removes it.",
  fixed: " Dashed outlines come from the configuration, and are changed there.",
  paste: "Or put these lines in place of the source’s “ignore” and “zones”, and reload the daemon.",
};

/** @param {Area} area @param {Area[]} areas */
const isAmong = (area, areas) => areas.some((other) => toYaml([other]) === toYaml([area]));

export class AreaEditor {
  /** The drawn areas that the daemon uses, as JSON. */
  #inUse = "[]";
  #known = "";
  /** Of the areas that the edits began from, and of the daemon's present ones. */
  #revision = { edited: "", latest: "" };
  /** Why the daemon has dropped them, if it has. */
  #dropped = "";
  #help = el("p", { class: "hint", role: "status" });
  #list = el("ul", { class: "areas" });
  #outcome = el("div", { class: "stack" });
  #addMask = el("button", { id: "add-mask", onclick: () => this.#begin() }, "Add a mask");
  #addZone = el("button", { id: "add-zone" }, "Add a zone");
  #finish = el("button", { class: "primary", onclick: () => this.#complete() });
  #cancel = el("button", { onclick: () => this.#abandon() }, "Cancel");

  /**
   * @param {string} source @param {HTMLImageElement} image
   * @param {string | null} proposed a place to mask, as "x,y,width,height"
   */
  constructor(source, image, proposed) {
    this.source = source;
    this.proposed = proposed;
    this.unsaved = draftOf(`areas of ${source}`);
    this.sketch = new Sketch(image, {
      moved: () => this.#describe(),
      closed: () => this.#complete(),
    });
    this.#addZone.onclick = () =>
      this.#begin(unusedZoneName([...this.sketch.fixed, ...this.sketch.areas]));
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
    this.element.append(waiting, drawing, this.#list, this.#outcome);
    this.element.addEventListener("keydown", ({ key }) => key === "Escape" && this.#abandon());
  }

  /** @param {import("../common/api.js").Source} source its areas show at once, unless edits would be lost */
  follow(source) {
    const known = JSON.stringify([areasOf(source), source.drawn_revision, daemon.status.actions]);
    if (known === this.#known) return;
    /** @type {{areas: Area[], draft: Area | null, from: string}} */
    const { areas, draft, from } = this.unsaved.load() ?? {
      areas: areasOf(source.drawn),
      draft: null,
      from: source.drawn_revision,
    };
    this.#known = known;
    this.#inUse = JSON.stringify(areasOf(source.drawn));
    this.#revision = { edited: from, latest: source.drawn_revision };
    this.#dropped = source.drawn_problem ?? "";
    this.sketch.fixed = configuredAreas(source);
    const [x, y, width, height] = (this.proposed ?? "").split(",").map(Number);
    const mask = maskFor({ x, y, width, height }, source);
    this.proposed = null;
    if (mask && !isAmong(mask, areas)) areas.push(mask);
    // What has been pasted into the configuration since it was drawn needs no second copy.
    this.#show(
      areas.filter((area) => !isAmong(area, this.sketch.fixed)),
      draft,
    );
  }

  #edited() {
    return toYaml(this.sketch.areas) !== toYaml(JSON.parse(this.#inUse));
  }

  /** @param {Area[]} areas @param {Area | null} draft */
  #show(areas, draft = null) {
    Object.assign(this.sketch, { areas, draft }).rebuild();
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
      this.sketch.rebuild();
      this.#describe();
    };
    const onclick = () => {
      this.#show(this.sketch.areas.filter((other) => other !== area));
      this.#addMask.focus();
    };
    const isMask = area.zone === undefined;
    const label = isMask ? labelOf(area, this.sketch.areas) : name;
    const swatch = el("span", { class: `swatch ${isMask ? "mask" : "zone"}` });
    return el(
      "li",
      { class: "row" },
      swatch,
      label,
      el("button", { class: "small end", onclick }, "Remove"),
    );
  }

  /** What can be done with edits: they are applied, or copied while actions are off. */
  #choices() {
    const { fixed, areas } = this.sketch;
    const fault = faultOf(fixed, areas);
    const yaml = () => toYaml([...this.sketch.fixed, ...this.sketch.areas]);
    const discard = el("button", { onclick: () => this.#show(JSON.parse(this.#inUse)) }, "Discard");
    if (!fault && daemon.status.actions === "off") {
      const buttons = el("div", { class: "row" }, copyButton("Copy YAML", yaml), discard);
      return [
        actionsOffNote(),
        el("p", { class: "hint" }, HELP.paste),
        el("pre", { id: "yaml" }, yaml()),
        buttons,
      ];
    }
    const onclick = async () => {
      const edit = { source: this.source, replaces: this.#revision.edited };
      if (await act("masks", { ...edit, ...masksOf(this.sketch.areas) })) this.unsaved.drop();
    };
    const apply = el(
      "button",
      { id: "apply", class: "primary", disabled: Boolean(fault), onclick },
      "Apply",
    );
    const advice = el("p", { class: fault ? "warning" : "hint" }, fault || "Not in use yet.");
    return [el("div", { class: "row" }, apply, discard, advice)];
  }

  #describe() {
    const { areas, fixed, draft } = this.sketch;
    this.#addMask.hidden = this.#addZone.hidden = Boolean(draft);
    this.#finish.hidden = this.#cancel.hidden = !draft;
    update(this.#finish, draft && draft.corners.length >= 3 ? "Finish" : "Start from a rectangle");
    update(
      this.#help,
      draft ? HELP.drawing : areas.length ? HELP.some : HELP.none,
      fixed.length > 0 && HELP.fixed,
    );
    if (!this.#edited()) this.#revision.edited = this.#revision.latest;
    if (this.#edited() || draft) this.unsaved.save({ areas, draft, from: this.#revision.edited });
    else this.unsaved.drop();
    const inUse = this.#dropped
      ? el("p", { class: "warning" }, sentence(`None of these is in use: ${this.#dropped}`))
      : areas.length > 0 && el("p", { class: "hint" }, "These are in use.");
    update(this.#outcome, ...(this.#edited() ? this.#choices() : [inUse]));
  }
}
