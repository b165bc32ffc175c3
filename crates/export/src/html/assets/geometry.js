// Where the parts of a template are, in the coordinates of UPPAAL's editor.

const RADIUS = 13;
const LINE_HEIGHT = 16;
const LABEL_FONT = "13px Arial, Helvetica, sans-serif";

function fontOf(role) {
  return { name: `bold ${LABEL_FONT}`, unnamed: "italic 12px Arial, Helvetica, sans-serif" }[role] ?? LABEL_FONT;
}

/** Places a template's labels and gives the box around it all. Done once for all its processes. */
function boundsOf(template) {
  if (template.bounds) return template.bounds;
  placeLabels(template);
  const boxes = [
    ...template.nodes.map((node) => boxAround(node.centre, RADIUS + 6)),
    ...[...template.nodes, ...template.arrows].flatMap((part) => part.texts).map(boxOf),
    ...template.arrows.flatMap((arrow) => arrow.nails).map((nail) => boxAround(nail, 2)),
  ];
  const extreme = (side, pick) => boxes.reduce((best, box) => pick(best, box[side]), boxes[0]?.[side] ?? 0);
  const [x, y] = [extreme("left", Math.min) - 6, extreme("top", Math.min) - 6];
  template.bounds = { x, y, width: extreme("right", Math.max) + 6 - x, height: extreme("bottom", Math.max) + 6 - y };
  return template.bounds;
}

/**
 * @param {Label} label
 * @returns {Box} the box around its letters, without the leading above its first line and below its last
 */
function boxOf({ role, content, corner: [left, top] }) {
  const lines = content.split("\n");
  const width = lines.reduce((widest, line) => Math.max(widest, widthOf(line, fontOf(role))), 0);
  return { left, top: top + 2, right: left + width, bottom: top + lines.length * LINE_HEIGHT - 1 };
}

/** @type {(centre: Point, radius: number) => Box} */
function boxAround([x, y], radius) {
  return { left: x - radius, top: y - radius, right: x + radius, bottom: y + radius };
}

/** @type {(a: Box, b: Box) => boolean} */
function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/**
 * Whether a segment passes through a box: it is beside it on both axes, and has corners on both sides.
 * @type {(segment: Point[], box: Box) => boolean}
 */
function crosses([[x1, y1], [x2, y2]], { left, top, right, bottom }) {
  if (Math.max(x1, x2) < left || Math.min(x1, x2) > right || Math.max(y1, y2) < top || Math.min(y1, y2) > bottom) return false;
  const side = (/** @type {Point} */ [x, y]) => Math.sign((x2 - x1) * (y - y1) - (y2 - y1) * (x - x1));
  return new Set([[left, top], [right, top], [left, bottom], [right, bottom]].map(side)).size > 1;
}

function radiusOf(node) {
  return node.kind === "branchpoint" ? 5 : RADIUS;
}

function distance(a, b) {
  return Math.hypot(b[0] - a[0], b[1] - a[1]);
}

/** The point at `length` from `a` in the direction of `b`. */
function towards(a, b, length) {
  const share = length / (distance(a, b) || 1);
  return [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
}
