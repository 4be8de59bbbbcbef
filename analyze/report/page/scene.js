"use strict";

/**
 * @typedef {{frames: Pair, diagrams: Pair[][], picture: string}} ReportAverage
 * @typedef {{x: number, y: number, dimension: number, weight: number, radius?: number}} ReportSpot
 * @typedef {{frame: number, spots: ReportSpot[], picture: string}} ReportFrame
 * @typedef {{box: [number, number, number, number], before: ReportAverage, after: ReportAverage,
 *   difference_picture: string, difference_scale: number, significant_cells: string[],
 *   frames: ReportFrame[]}} ReportScene
 */

/** The parts of a report that show frames. */
const reportScene = (() => {
  const { el, svg, card, number } = dom;
  const COARSE_PIXELS = 200;

  /** @param {ReportScene} scene @param {string} src @param {string} alt */
  function picture({ box: [, , width] }, src, alt) {
    return el("img", { src, alt, class: width < COARSE_PIXELS && "coarse" });
  }

  /** @param {string} side @param {ReportAverage} average */
  function caption(side, { frames: [first, last] }) {
    return first === last ? `${side}: frame ${first}` : `${side}: frames ${first} to ${last}`;
  }

  /** @param {ReportScene} scene @returns {[string, ReportAverage][]} */
  const sides = ({ before, after }) => [
    [caption("Before", before), before],
    [caption("After", after), after],
  ];

  /** @param {ReportScene} scene */
  function averages(scene) {
    const figures = sides(scene).map(([title, average]) =>
      el("figure", {}, picture(scene, average.picture, title), el("figcaption", {}, title)),
    );
    if (scene.difference_picture) {
      const most = number(scene.difference_scale);
      const scale = el(
        "figcaption",
        { class: "scale" },
        `After − before: −${most}`,
        el("i"),
        `+${most}`,
      );
      figures.push(el("figure", {}, picture(scene, scene.difference_picture, "Difference"), scale));
    }
    const hint =
      "Averages of the frames at either end of the change, on one grey scale, and " +
      "their difference in the source's units. That is binned where it is only noise.";
    return card("Before and after", hint, el("div", { class: "figures" }, ...figures));
  }

  /** @param {ReportScene} scene @param {ReportFrame} frame @param {number} strongest */
  function markedFrame(scene, { frame, spots, picture: src }, strongest) {
    const [, , width, height] = scene.box;
    const rings = spots.map(({ x, y, dimension, weight, radius }) => {
      const side = Math.max(width, height);
      const r = radius ? radius + 0.015 * side : 0.055 * side * Math.sqrt(weight / strongest);
      const tip = svg("title", {}, `x ${x}, y ${y}`);
      return svg("circle", { cx: x + 0.5, cy: y + 0.5, r, class: dimension > 0 && "bright" }, tip);
    });
    const title = `Frame ${frame}, ${frame < scene.after.frames[0] ? "before" : "after"}`;
    const overlay = svg("svg", { viewBox: scene.box.join(" ") }, ...rings);
    const marked = el("div", { class: "marked" }, picture(scene, src, title), overlay);
    return el("figure", {}, marked, el("figcaption", {}, title));
  }

  /** @param {ReportScene} scene @param {boolean} byCells */
  function pixels(scene, byCells) {
    const weights = scene.frames.flatMap(({ spots }) => spots.map(({ weight }) => weight));
    const strongest = Math.max(...weights);
    const cells = scene.significant_cells.join(", ") || "none";
    const placed = scene.frames[0].spots.filter(({ radius }) => radius);
    const places = placed.map(
      ({ x, y, dimension }) => `x ${x}, y ${y} (${dimension ? "brighter" : "darker"})`,
    );
    const placeHint =
      places.length > 0 &&
      "Rings mark where the picture changed, amber for darker and blue for brighter: " +
        `${places.join("; ")}.`;
    const hint = byCells
      ? "Rings mark the dark spots in those cells of the persistence image that filled up and " +
        `whose coefficient is significantly positive (${cells}).`
      : "No one place changed. Rings mark the spots without which a frame would look " +
        "most like one from before the change: " +
        "amber for a dark spot, blue for a bright one, and larger for more weight.";
    const frames = scene.frames.map((frame) => markedFrame(scene, frame, strongest));
    const strip = el("div", { class: "strip" }, ...frames);
    return card("The pixels behind the change", placeHint || hint, strip);
  }

  /** @param {HTMLElement} parent @param {ReportScene} scene */
  function addDiagrams(parent, scene) {
    const row = el("div", { class: "figures" });
    const hint =
      "Of the two averages, standardised and smoothed. A " +
      "point is a spot that appears at one grey " +
      "level and vanishes at another; the further from the diagonal, the more it stands out.";
    parent.append(card("Persistence diagrams", hint, row));
    const levels = sides(scene).flatMap(([, { diagrams }]) => diagrams.flat(2));
    /** @type {Pair} */
    const range = levels.length ? [Math.min(...levels), Math.max(...levels)] : [0, 1];
    for (const [title, { diagrams }] of sides(scene)) {
      const box = el("div", { class: "tall" });
      row.append(el("figure", {}, box, el("figcaption", {}, title)));
      plots.diagram(box, { diagrams, range });
    }
  }

  /** @param {HTMLElement} parent @param {ReportScene} scene @param {boolean} byCells */
  function add(parent, scene, byCells) {
    parent.append(averages(scene));
    if (scene.frames.length) parent.append(pixels(scene, byCells));
    addDiagrams(parent, scene);
  }

  return { add };
})();
