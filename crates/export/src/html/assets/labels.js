// Keeps a template's labels off each other and off its locations. A label that is clear stays where
// its author put it, and any other moves to the nearest free place.

/** @typedef {{ left: number, top: number, right: number, bottom: number }} Box */
/** @typedef {number[]} Point */
/**
 * `leader` is a line from a label that has moved far to the part that it belongs to.
 * @typedef {{ role: string, content: string, corner: Point, leader?: Point[] }} Label
 */
/** @typedef {{ name: string, kind: string, centre: Point, texts: Label[] }} DrawnLocation */
/** @typedef {{ source: number, target: number, nails: Point[], texts: Label[] }} DrawnEdge */

/** A longer line of a label is broken, since one wide label would shrink the whole drawing. */
const LONGEST_LINE = 64;
/** Places are tried on a grid of this pitch, up to this distance from the author's. */
const SEARCH_PITCH = 6;
const SEARCH_RADIUS = 420;
/** So many free places are compared for one label. */
const PLACES_COMPARED = 40;
/** An edge through a label is as bad as a move of so many pixels. */
const CROSSING_COST = 14;
/** A label that moves further than this gets a leader. */
const NEAR = 30;
/** After so many tests for one template, the labels that are left are listed under its drawing. */
const MOST_TESTS = 3_000_000;
const BUCKET_SIZE = 96;

/** Boxes that are taken, in a spatial hash. */
class Occupancy {
  constructor() {
    /** @type {Map<number, Box[]>} */
    this.buckets = new Map();
    this.bottom = -Infinity;
  }

  /**
   * @param {Box} box
   * @param {(key: number) => boolean} test
   * @returns {boolean} whether a bucket that the box touches passes the test
   */
  someBucket({ left, top, right, bottom }, test) {
    for (let row = Math.floor(top / BUCKET_SIZE); row * BUCKET_SIZE <= bottom; row += 1) {
      for (let column = Math.floor(left / BUCKET_SIZE); column * BUCKET_SIZE <= right; column += 1) {
        if (test(row * 65_521 + column)) return true;
      }
    }
    return false;
  }

  /** @param {Box} box */
  take(box) {
    this.bottom = Math.max(this.bottom, box.bottom);
    this.someBucket(box, (key) => {
      if (!this.buckets.has(key)) this.buckets.set(key, []);
      this.buckets.get(key).push(box);
      return false;
    });
  }

  /** @param {Box} box */
  isFree(box) {
    return !this.someBucket(box, (key) => this.buckets.get(key)?.some((other) => overlap(box, other)) ?? false);
  }
}

/** @type {Point[]} */
const searchOffsets = [];

/** @returns {Point[]} the moves that are tried, shortest first */
function offsetsByDistance() {
  if (searchOffsets.length > 0) return searchOffsets;
  for (let x = -SEARCH_RADIUS; x <= SEARCH_RADIUS; x += SEARCH_PITCH) {
    for (let y = -SEARCH_RADIUS; y <= SEARCH_RADIUS; y += SEARCH_PITCH) searchOffsets.push([x, y, Math.hypot(x, y)]);
  }
  return searchOffsets.sort((a, b) => a[2] - b[2]);
}

/**
 * Breaks long lines after a comma or a connective, or else at a blank.
 * @param {string} content
 * @returns {string}
 */
function wrapped(content) {
  // A canvas and an SVG disagree on the width of a tab.
  return content.replaceAll("\t", "  ").split("\n").filter((line) => line.trim() !== "").flatMap((line) => {
    const phrases = line.trimEnd().split(/(?<=,|&&|\|\||\sand\s|\sor\s)/);
    const lines = [""];
    for (const piece of phrases.flatMap((phrase) => (phrase.length > LONGEST_LINE ? phrase.split(/(?<=\s)/) : phrase))) {
      if (lines.at(-1).trim() !== "" && lines.at(-1).length + piece.length > LONGEST_LINE) lines.push(`  ${piece.trimStart()}`);
      else lines[lines.length - 1] += piece;
    }
    return lines;
  }).join("\n");
}

/**
 * Places every label, and gives each unnamed location the name that the steps call it.
 * @param {{ nodes: DrawnLocation[], arrows: DrawnEdge[] }} template
 */
function placeLabels({ nodes, arrows }) {
  const occupancy = new Occupancy();
  const lineOf = (/** @type {DrawnEdge} */ arrow) => [nodes[arrow.source].centre, ...arrow.nails, nodes[arrow.target].centre];
  const segments = arrows.flatMap((arrow) => segmentsOf(lineOf(arrow)));
  for (const node of nodes) {
    occupancy.take(boxAround(node.centre, radiusOf(node)));
    if (node.texts.some((text) => text.role === "name")) continue;
    // It starts on top of its location, and so is moved to the least crowded side.
    const corner = [node.centre[0] - widthOf(node.name, fontOf("unnamed")) / 2, node.centre[1] - LINE_HEIGHT / 2];
    node.texts.push({ role: "unnamed", content: node.name, corner });
  }
  const labels = [
    ...nodes.flatMap((node) => node.texts.map((label) => ({ label, owner: [node.centre, node.centre], gap: radiusOf(node) }))),
    ...arrows.flatMap((arrow) => arrow.texts.map((label) => ({ label, owner: lineOf(arrow), gap: 0 }))),
  ];
  const displaced = [];
  for (const each of labels) {
    each.label.content = wrapped(each.label.content);
    const box = boxOf(each.label);
    if (occupancy.isFree(box)) occupancy.take(box);
    else displaced.push(each);
  }
  const budget = { tests: MOST_TESTS };
  for (const { label, owner, gap } of displaced) {
    const [x, y] = nearestFreeMove(boxOf(label), occupancy, segments, budget);
    label.corner = [label.corner[0] + x, label.corner[1] + y];
    occupancy.take(boxOf(label));
    if (Math.hypot(x, y) > NEAR + gap) label.leader = leader(boxOf(label), owner, gap);
  }
}

/**
 * @param {Box} box
 * @param {Occupancy} occupancy
 * @param {Point[][]} segments of the edges
 * @param {{ tests: number }} budget
 * @returns {Point} a short move that takes the box to a free place which few edges cross
 */
function nearestFreeMove(box, occupancy, segments, budget) {
  let best = { move: [0, occupancy.bottom + 2 - box.top], cost: Infinity };
  let compared = 0;
  for (const [x, y, length] of offsetsByDistance()) {
    if (budget.tests <= 0 || compared === PLACES_COMPARED || length >= best.cost) break;
    budget.tests -= 1;
    const moved = { left: box.left + x, top: box.top + y, right: box.right + x, bottom: box.bottom + y };
    // Side by side with no gap, two labels would read as one.
    if (!occupancy.isFree({ ...moved, left: moved.left - 4, right: moved.right + 4 })) continue;
    compared += 1;
    budget.tests -= segments.length / 8;
    const cost = length + CROSSING_COST * segments.filter((segment) => crosses(segment, moved)).length;
    if (cost < best.cost) best = { move: [x, y], cost };
  }
  return best.move;
}

/**
 * @param {Box} box of a label
 * @param {Point[]} owner the line of its edge, or the centre of its location twice
 * @param {number} gap how far from the owner the leader stops
 * @returns {Point[]} a short line between the two
 */
function leader({ left, top, right, bottom }, owner, gap) {
  const candidates = segmentsOf(owner).flatMap(([from, to]) => [0.25, 0.5, 0.75].map((share) => {
    const end = towards(from, to, share * distance(from, to));
    const start = [Math.min(Math.max(end[0], left), right), Math.min(Math.max(end[1], top), bottom)];
    return [start, towards(end, start, gap)];
  }));
  return candidates.reduce((best, other) => (distance(other[0], other[1]) < distance(best[0], best[1]) ? other : best));
}

/**
 * @param {Point[]} line
 * @returns {Point[][]}
 */
function segmentsOf(line) {
  return line.slice(1).map((end, index) => [line[index], end]);
}
