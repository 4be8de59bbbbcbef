// Masks and zones as values, and the YAML that configures them. Corners are fractions of the frame.

/** @typedef {{corners: Pair[], zone?: string}} Area a zone has a name, and a mask has none */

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

/** @param {import("../api.js").Source} source @returns {Area[]} */
export const areasOf = ({ ignore, zones }) => [
  ...ignore.map((corners) => ({ corners })),
  ...zones.map(({ name, polygon }) => ({ zone: name, corners: polygon })),
];

/** @param {Area[]} areas */
export function unusedZoneName(areas) {
  let count = 1;
  while (areas.some(({ zone }) => zone === `zone ${count}`)) count += 1;
  return `zone ${count}`;
}

/** @param {Pair[]} corners */
function size(corners) {
  const sides = corners.map(([x, y], index) => {
    const [nextX, nextY] = corners[(index + 1) % corners.length];
    return x * nextY - nextX * y;
  });
  return Math.abs(sides.reduce((sum, side) => sum + side, 0)) / 2;
}

/** @param {Area[]} areas @returns {string} why the daemon would refuse them, if it would */
export function faultOf(areas) {
  const names = areas.flatMap(({ zone }) => (zone === undefined ? [] : [zone.trim()]));
  if (names.includes("")) return "Give each zone a name.";
  if (new Set(names).size < names.length) return "Two zones have the same name.";
  if (areas.some(({ corners }) => size(corners) < 1e-5)) return "An area has no inside.";
  return "";
}

/** @param {Area[]} areas as lines to stand below a source's "  - name:" */
export function toYaml(areas) {
  const polygon = (/** @type {Pair[]} */ corners) =>
    `[${corners.map(([x, y]) => `[${x}, ${y}]`).join(", ")}]`;
  // A JSON string is a YAML string too. "$${" keeps the daemon from looking up a variable.
  const quoted = (/** @type {string} */ name) =>
    JSON.stringify(name.trim()).replaceAll("${", () => "$${");
  const masks = areas.flatMap(({ zone, corners }) =>
    zone === undefined ? [`  - ${polygon(corners)}`] : [],
  );
  const zones = areas.flatMap(({ zone, corners }) =>
    zone === undefined ? [] : [`  - name: ${quoted(zone)}`, `    polygon: ${polygon(corners)}`],
  );
  const lines = [
    ...(masks.length ? ["ignore:", ...masks] : []),
    ...(zones.length ? ["zones:", ...zones] : []),
  ];
  return lines.map((line) => `    ${line}\n`).join("");
}
