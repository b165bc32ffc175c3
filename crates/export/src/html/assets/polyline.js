// Lines with any number of points: their extents, their outlines in pixels, and their values.

/**
 * Points are `x0, y0, x1, y1, ...`, joined by straight lines. A jump is two points with the same `x`,
 * and NaN leaves a gap. `x` may also decrease, where the axis is a clock that the model sets back.
 * @typedef {{ name: string, points: Float64Array }} Polyline
 */

/**
 * @param {Polyline[]} lines
 * @returns {Extent} the least and the greatest `x`
 */
function horizontalExtent(lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const { points } of lines) {
    for (let at = 0; at < points.length; at += 2) {
      if (points[at] < low) low = points[at];
      if (points[at] > high) high = points[at];
    }
  }
  return { low, high };
}

/**
 * The values that lines take within a window, also where they only cross its edges.
 * @param {Polyline[]} lines
 * @param {Extent} window
 * @returns {Extent & { whole: boolean }}
 */
function verticalExtent(lines, window) {
  const extent = { low: Infinity, high: -Infinity, whole: true };
  /** @param {number} y */
  const include = (y) => {
    if (y < extent.low) extent.low = y;
    if (y > extent.high) extent.high = y;
    if (y % 1) extent.whole = false;
  };
  for (const { points } of lines) {
    for (let at = 0; at < points.length; at += 2) {
      const x = points[at];
      if (window.low <= x && x <= window.high) include(points[at + 1]);
      if (at === 0) continue;
      if ((points[at - 2] < window.low) !== (x < window.low)) include(interpolate(points, at, window.low));
      if ((points[at - 2] > window.high) !== (x > window.high)) include(interpolate(points, at, window.high));
    }
  }
  return extent;
}

/**
 * @param {Float64Array} points
 * @param {number} end the index of the point that ends a segment
 * @param {number} x
 * @returns {number} the value of that segment at `x`
 */
function interpolate(points, end, x) {
  const share = (x - points[end - 2]) / (points[end] - points[end - 2]);
  return points[end - 1] + share * (points[end + 1] - points[end - 1]);
}

/**
 * Adds a line to a canvas's path. Of consecutive points in one column of pixels it keeps the first,
 * the lowest, the highest and the last. That looks the same as all of them (M4 aggregation).
 * @param {CanvasRenderingContext2D} context
 * @param {Float64Array} points
 * @param {(x: number) => number} toX pixels from the left of the plot
 * @param {(y: number) => number} toY
 * @param {number} width of the plot, in pixels
 * @returns {number} the length of what was added, in pixels
 */
function outline(context, points, toX, toY, width) {
  let [length, penX, penY] = [0, NaN, NaN];
  /** @param {number} at */
  const visit = (at) => {
    const [x, y] = [toX(points[at]), toY(points[at + 1])];
    if (Number.isNaN(penX)) context.moveTo(x, y);
    else if (x !== penX || y !== penY) length += 4 + Math.min(Math.abs(x - penX) + Math.abs(y - penY), width);
    // After a move this adds a segment of no length, which the round cap draws as a dot.
    if (x !== penX || y !== penY) context.lineTo(x + (Number.isNaN(penX) ? 0.01 : 0), y);
    [penX, penY] = [x, y];
  };
  // All that lies beyond one side of the plot counts as one column.
  const columnOf = (/** @type {number} */ at) => Math.min(Math.max(Math.floor(toX(points[at])), -2), width + 2);
  for (let first = 0; first < points.length;) {
    if (Number.isNaN(points[first] + points[first + 1])) {
      penX = NaN;
      first += 2;
      continue;
    }
    const column = columnOf(first);
    let [lowest, highest, next] = [first, first, first + 2];
    for (; next < points.length && columnOf(next) === column && !Number.isNaN(points[next + 1]); next += 2) {
      if (points[next + 1] < points[lowest + 1]) lowest = next;
      if (points[next + 1] > points[highest + 1]) highest = next;
    }
    visit(first);
    if (next > first + 2) for (const at of [Math.min(lowest, highest), Math.max(lowest, highest), next - 2]) visit(at);
    first = next;
  }
  return length;
}

/**
 * @param {Float64Array} points
 * @param {number} x
 * @param {number} y
 * @returns {number} the line's value at `x` that is nearest to `y`, or Infinity if it has none there
 */
function valueNear(points, x, y) {
  let nearest = Infinity;
  for (let at = 2; at < points.length; at += 2) {
    if ((points[at - 2] <= x) === (points[at] <= x)) continue;
    const value = interpolate(points, at, x);
    if (Math.abs(value - y) < Math.abs(nearest - y)) nearest = value;
  }
  return nearest;
}
