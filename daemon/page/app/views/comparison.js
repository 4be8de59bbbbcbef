import { address } from "../api.js";
import { emptyNote, picture } from "../parts.js";

const { el, fill, card } = dom;

/** @param {import("../api.js").Region} region */
function outline({ x, y, width, height }) {
  const box = el("div", { class: "region" });
  const share = (/** @type {number} */ fraction) => `${100 * fraction}%`;
  Object.assign(box.style, {
    left: share(x),
    top: share(y),
    width: share(width),
    height: share(height),
  });
  return box;
}

/**
 * The two pictures in one place, parted at a line that the pointer or the arrow keys move.
 * @param {HTMLElement} before @param {HTMLElement} after @param {import("../api.js").Region} [region]
 */
function slider(before, after, region) {
  const label = "How much of the picture before the change is shown";
  const range = el("input", { type: "range", min: 0, max: 100, step: 1, "aria-label": label });
  // The line starts left of the change, so that the first look shows all of it.
  range.valueAsNumber = region ? Math.max(0, Math.min(50, 100 * region.x - 4)) : 50;
  const tags = ["Before", "After"].map((side) =>
    el("span", { class: `tag ${side.toLowerCase()}` }, side),
  );
  const stage = el("div", { class: "stage compare" }, after, before, region && outline(region));
  stage.append(...tags, range, el("div", { class: "divider" }));
  function move() {
    stage.style.setProperty("--parting", `${range.value}%`);
    tags[0].hidden = range.valueAsNumber < 10;
    tags[1].hidden = range.valueAsNumber > 90;
  }
  range.addEventListener("input", move);
  move();
  // The eye finds a small change best when the whole picture blinks.
  const onclick = () => {
    range.valueAsNumber = range.valueAsNumber < 100 ? 100 : 0;
    move();
  };
  const hint = el("span", { class: "hint" }, "Drag the line, or move it with the arrow keys.");
  const flip = el("button", { id: "flip", class: "end", onclick }, "Flip");
  return el("div", { class: "stack" }, stage, el("div", { class: "row" }, hint, flip));
}

/** @param {import("../api.js").Changepoint} change */
export function placeOf({ region }) {
  return region && region.width * region.height < 1 ? region : undefined;
}

/** @param {import("../api.js").Changepoint} change */
export function comparison(change) {
  const { before, after, marked } = change.pictures ?? {};
  /** @param {string} path @param {string} alt @param {HTMLElement} holder */
  function shown(path, alt, holder) {
    const onerror = () => fill(holder, emptyNote("The pictures are no longer kept."));
    return picture({ src: address(path), alt, onerror });
  }

  const [pair, place] = [el("div"), el("div")];
  if (before && after) {
    const pictures = [
      shown(before, "Before the change", pair),
      shown(after, "After the change", pair),
    ];
    fill(pair, slider(pictures[0], pictures[1], placeOf(change)));
  } else if (after) {
    fill(pair, el("div", { class: "stage" }, shown(after, "After the change", pair)));
  } else {
    fill(pair, emptyNote("This alert has no pictures."));
  }
  const outlined = placeOf(change) && marked && shown(marked, "The change, marked", place);
  fill(place, el("div", { class: "stage small" }, outlined));
  return {
    pair: card(before || !after ? "Before and after" : "After", "", pair),
    place: outlined && place,
  };
}
