// The axes of plots: round ticks, and numbers as text.

/** @typedef {{ low: number, high: number }} Extent */
/** @typedef {{ value: number, label: string }} Tick */

const AXIS_FONT = `12px ${PAGE_FONT}`;
/** Doubles cannot tell ticks apart on an axis that is shorter than this share of its values. */
const NARROWEST_EXTENT = 1e-12;

/**
 * An extent that a plot can show. A single value gets some room on both sides.
 * @param {Extent} extent with `low` above `high` if there are no values
 * @returns {Extent}
 */
function widened({ low, high }) {
  if (low > high) return { low: 0, high: 1 };
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low > Math.max(size * NARROWEST_EXTENT, 1e-300)) return { low, high };
  const room = Number.isInteger(low) && size < 1e9 ? 1 : size / 10;
  return { low: low - room, high: Math.min(high + room, Number.MAX_VALUE) };
}

/**
 * The least of 1, 2 and 5 times a power of ten that cuts an extent into at most `most` parts.
 * @param {Extent} extent
 * @param {number} most
 * @param {boolean} whole whether only whole numbers occur on the axis
 * @returns {number}
 */
function tickStep({ low, high }, most, whole) {
  const parts = Math.max(most, 2);
  const least = high / parts - low / parts;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = ([1, 2, 5].find((factor) => factor * power >= least * (1 - 1e-9)) ?? 10) * power;
  return whole ? Math.max(step, 1) : step;
}

/**
 * The multiples of `step` within an extent, each with just the digits that tell it from the next.
 * @param {Extent} extent
 * @param {number} step
 * @returns {Tick[]}
 */
function ticksOf({ low, high }, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  const magnitude = (/** @type {number} */ value) => Math.floor(Math.log10(value) + 1e-9);
  const size = magnitude(Math.max(Math.abs(low), Math.abs(high)));
  const decimals = Math.max(-magnitude(step), 0);
  /** @param {number} value */
  const label = (value) => {
    if (value === 0) return "0";
    if (size >= 10 || size < -4) return Number(value.toPrecision(15)).toExponential().replace("e+", "e");
    return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  };
  return Array.from({ length }, (_, offset) => (first + offset) * step).map((value) => ({ value, label: label(value) }));
}

/**
 * As many ticks as a horizontal axis has room for.
 * @param {Extent} extent
 * @param {number} width in pixels
 * @param {boolean} whole
 * @returns {Tick[]}
 */
function horizontalTicks(extent, width, whole) {
  const dense = ticksOf(extent, tickStep(extent, width / 60, whole));
  const room = Math.max(widestLabel(dense) + 20, 60);
  return ticksOf(extent, tickStep(extent, width / room, whole));
}

/**
 * @param {Tick[]} ticks
 * @returns {number} pixels
 */
function widestLabel(ticks) {
  return Math.max(0, ...ticks.map(({ label }) => widthOf(label, AXIS_FONT)));
}

/**
 * Where a value lies in an extent, from 0 to 1. Halving keeps the largest doubles from overflowing.
 * @param {Extent} extent
 * @param {number} value
 * @returns {number}
 */
function shareOf({ low, high }, value) {
  return (value / 2 - low / 2) / (high / 2 - low / 2);
}

/**
 * A whole number in full, and any other in six digits.
 * @param {number} value
 * @returns {string}
 */
function shortNumber(value) {
  return `${Number.isInteger(value) ? value : Number(value.toPrecision(6))}`;
}

/**
 * The inverse of `shareOf`.
 * @param {Extent} extent
 * @param {number} share
 * @returns {number}
 */
function valueAt({ low, high }, share) {
  return low * (1 - share) + high * share;
}
