// Masks and zones as values, and the YAML that configures them. Corners are fractions of the frame.

/** @typedef {{corners: Pair[], zone?: string}} Area a zone has a name, and a mask has none */

const GRID = 100; // cells a side, on which areas are measured
const LEAST_LEFT = 0.1; // of the view or of a zone, after masks
const LEFT_BY_PROPOSAL = 0.5; // the page itself proposes no more than this
const SMALLEST_ZONE = 0.005;
const MARGIN = 0.02; // around an alert's region, so that its blurred edge is masked too
/** @type {Pair[]} */
const CELLS = Array.from({ length: GRID * GRID }, (_, index) => [
  ((index % GRID) + 0.5) / GRID,
  (Math.floor(index / GRID) + 0.5) / GRID,
]);

/** @param {number} fraction kept in the frame, and to a pixel of a thousand */
export const onFrame = (fraction) => Math.round(1000 * Math.min(1, Math.max(0, fraction))) / 1000;

/** @param {Pair} from @param {Pair} to @returns {Pair[]} */
export function rectangle([left, top], [right, bottom]) {
  const corners = [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
  ];
  return corners.map(([x, y]) => [onFrame(x), onFrame(y)]);
}

const WHOLE_VIEW = rectangle([0, 0], [1, 1]);

/** @param {import("../common/api.js").Masks} masks @returns {Area[]} */
export const areasOf = ({ ignore, zones }) => [
  ...ignore.map((corners) => ({ corners })),
  ...zones.map(({ name, polygon }) => ({ zone: name, corners: polygon })),
];

/** @param {Area[]} areas @returns {import("../common/api.js").Masks} */
export const masksOf = (areas) => ({
  ignore: areas.flatMap(({ zone, corners }) => (zone === undefined ? [corners] : [])),
  zones: areas.flatMap(({ zone, corners }) =>
    zone === undefined ? [] : [{ name: zone.trim(), polygon: corners }],
  ),
});

/** @param {import("../common/api.js").Source} source @returns the areas that its YAML gives it */
export function configuredAreas(source) {
  const inUse = source.drawn_problem ? [] : areasOf(source.drawn);
  const drawn = inUse.map((area) => JSON.stringify(area));
  return areasOf(source).filter((area) => !drawn.includes(JSON.stringify(area)));
}

/** @param {Area} area @param {Area[]} drawn masks are numbered among these */
export function labelOf(area, drawn) {
  const number = drawn.filter(({ zone }) => zone === undefined).indexOf(area) + 1;
  return area.zone ?? (number ? `Mask ${number}` : "Mask");
}

/** @param {Area[]} areas */
export function unusedZoneName(areas) {
  let count = 1;
  while (areas.some(({ zone }) => zone === `area ${count}`)) count += 1;
  return `area ${count}`;
}

/** @param {Pair[]} corners @param {Pair} point */
function contains(corners, [x, y]) {
  const crossed = corners.filter(([x0, y0], index) => {
    const [x1, y1] = corners[(index + 1) % corners.length];
    return y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
  });
  return crossed.length % 2 === 1;
}

/** @param {Pair[]} outline @param {Area[]} areas @returns the share of the view that their masks leave of it */
function shareLeft(outline, areas) {
  const { ignore } = masksOf(areas);
  const seen = (/** @type {Pair} */ cell) =>
    contains(outline, cell) && !ignore.some((mask) => contains(mask, cell));
  return CELLS.filter(seen).length / CELLS.length;
}

/**
 * The daemon's own rule, so that nothing is offered that it would refuse.
 * @param {Area[]} configured @param {Area[]} drawn @returns {string} what is wrong, if anything is
 */
export function faultOf(configured, drawn, leastLeft = LEAST_LEFT) {
  const all = [...configured, ...drawn];
  const { zones } = masksOf(all);
  const names = zones.map(({ name }) => name);
  if (names.includes("")) return "Give each zone a name.";
  if (new Set(names).size < names.length) return "Two zones have the same name.";
  for (const { name, polygon } of zones.length ? zones : [{ name: "", polygon: WHOLE_VIEW }]) {
    const place = name ? `“${name}”` : "the view";
    const left = shareLeft(polygon, all);
    if (left < leastLeft * shareLeft(polygon, configured)) {
      return `These masks would blind the camera. Leave at least a tenth of ${place}.`;
    }
    if (left < SMALLEST_ZONE && drawn.some(({ zone }) => zone?.trim() === name)) {
      return `${place} is too small to be watched. Give it at least 0.5% of the view.`;
    }
  }
  return "";
}

/**
 * @param {{x: number, y: number, width: number, height: number}} region of an alert
 * @param {import("../common/api.js").Source} source
 * @returns {Area | null} a mask over it, unless that would hide much of what is watched
 */
export function maskFor({ x, y, width, height }, source) {
  if (!(width > 0 && height > 0 && x >= 0 && y >= 0)) return null;
  const corners = rectangle([x - MARGIN, y - MARGIN], [x + width + MARGIN, y + height + MARGIN]);
  const drawn = [...areasOf(source.drawn), { corners }];
  return faultOf(configuredAreas(source), drawn, LEFT_BY_PROPOSAL) ? null : { corners };
}

/** @param {Area[]} areas as lines to stand below a source's "  - name:" */
export function toYaml(areas) {
  const polygon = (/** @type {Pair[]} */ corners) =>
    `[${corners.map(([x, y]) => `[${x}, ${y}]`).join(", ")}]`;
  // A JSON string is a YAML string too. "$${" keeps the daemon from looking up a variable.
  const quoted = (/** @type {string} */ name) => JSON.stringify(name).replaceAll("${", () => "$${");
  const { ignore, zones } = masksOf(areas);
  const lines = [
    ...(ignore.length ? ["ignore:"] : []),
    ...ignore.map((corners) => `  - ${polygon(corners)}`),
    ...(zones.length ? ["zones:"] : []),
    ...zones.flatMap((zone) => [
      `  - name: ${quoted(zone.name)}`,
      `    polygon: ${polygon(zone.polygon)}`,
    ]),
  ];
  return lines.map((line) => `    ${line}\n`).join("");
}
