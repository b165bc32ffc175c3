// What random runs have shown: intervals, distributions and trajectories.

/**
 * JSON has no infinite numbers, so an interval without ends has null for them.
 * @typedef {{ name: string, mean: number, low: number | null, high: number | null, confidence: string, is_probability: boolean }} Estimate
 */
/** @typedef {{ outcome: string, estimates: Estimate[], has_plots: boolean, run: string }} Statistics */
/**
 * @typedef {object} Distribution
 * @property {string} quantity
 * @property {number} low
 * @property {number} mean
 * @property {number} bar_width
 * @property {number[]} counts
 * @property {number[][]} cumulative
 */
/** @typedef {{ expression: number, run: number, instance: number | null, thinned: boolean, points: (number | null)[] }} Trajectory */
/** @typedef {{ axis: string, expressions: string[], distribution: Distribution | null, trajectories: Trajectory[] }} Samples */

const INTERVAL_WIDTH = 320;
/** The runs of a single expression get a colour each, if there are no more than this. */
const FEW_RUNS = 10;

/**
 * Draws estimates as intervals on one axis, which for probabilities goes from 0 to 1.
 * @param {Estimate[]} all
 * @returns {SVGElement | null}
 */
function intervalsView(all) {
  const estimates = all.filter(({ low, high }) => low !== null && high !== null);
  if (estimates.length === 0) return null;
  const [{ low, high, is_probability: isProbability }] = estimates;
  const extent = isProbability ? { low: 0, high: 1 } : widened({ low: low - (high - low), high: high + (high - low) });
  const x = (/** @type {number} */ value) => shareOf(extent, value) * INTERVAL_WIDTH;
  const base = estimates.length * 16 + 2;
  /** @type {(estimate: Estimate, row: number) => SVGElement} */
  const interval = (estimate, row) => svg("g", { class: "interval", transform: `translate(0 ${row * 16 + 9})` },
    svg("path", { d: `M${x(estimate.low)},-5 v10 m0,-5 H${x(estimate.high)} m0,-5 v10` }),
    svg("circle", { cx: x(estimate.mean), r: 2.5 }),
    svg("text", { x: INTERVAL_WIDTH + 12, y: 4 }, `${estimate.name && `${estimate.name}, `}${estimate.confidence} confidence`));
  const size = { viewBox: `-24 0 ${INTERVAL_WIDTH + 200} ${base + 20}`, width: INTERVAL_WIDTH + 200 };
  return svg("svg", { class: "intervals", ...size, role: "img", "aria-label": "Confidence interval" },
    horizontalTicks(extent, INTERVAL_WIDTH, false).map(({ value, label }) =>
      svg("g", { class: "tick x", transform: `translate(${x(value)} 0)` }, svg("line", { y2: base + 4 }), svg("text", { y: base + 17 }, label))),
    svg("path", { class: "spine", d: `M0,${base} H${INTERVAL_WIDTH}` }),
    estimates.map(interval));
}

/**
 * The place for a query's plots. Their data are read only when it comes into view.
 * @param {Statistics} statistics
 * @param {() => Samples} read
 * @returns {HTMLElement}
 */
function plotsView({ estimates }, read) {
  const place = html("div", { class: "plots" });
  const observer = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    const samples = read();
    const specifications = [
      ...(samples.trajectories.length > 0 ? [trajectoryPlot(samples)] : []),
      ...(samples.distribution ? [histogramPlot, cumulativePlot].map((make) => make(samples.distribution, estimates[0])) : []),
    ];
    setChildren(place, specifications.map((specification) => new Plot(specification).element));
  }, { rootMargin: "400px" });
  observer.observe(place);
  return place;
}

/**
 * @param {Samples} samples
 * @returns {PlotSpecification}
 */
function trajectoryPlot({ axis, expressions, trajectories }) {
  const runs = new Set(trajectories.map((trajectory) => trajectory.run)).size;
  const byRun = expressions.length === 1 && runs > 1 && runs <= FEW_RUNS;
  /** @param {Trajectory} trajectory */
  const line = ({ expression, run, instance, points }) => {
    const name = [expressions[expression], instance !== null && `instance ${instance}`, runs > 1 && `run ${run + 1}`];
    const numbers = new Float64Array(points.length);
    for (let at = 0; at < points.length; at += 1) numbers[at] = points[at] ?? NaN;
    return { name: name.filter(Boolean).join(", "), points: numbers };
  };
  const groups = Map.groupBy(trajectories, (trajectory) => (byRun ? trajectory.run : trajectory.expression));
  const thinned = trajectories.some((trajectory) => trajectory.thinned) ? ", thinned to their outline" : "";
  return {
    title: `${count(runs, "run")}${thinned}`,
    xTitle: axis,
    yTitle: expressions.length === 1 ? expressions[0] : "value",
    wholeX: axis === "steps",
    series: [...groups].sort(([a], [b]) => a - b).map(([key, all]) =>
      ({ name: byRun ? `run ${key + 1}` : expressions[key], runs: byRun ? 1 : runs, lines: all.map(line) })),
  };
}

/**
 * @param {Distribution} distribution
 * @param {Estimate | undefined} estimate
 * @returns {PlotSpecification}
 */
function histogramPlot({ quantity, low, mean, bar_width: width, counts }, estimate) {
  // Where all samples are equal, the one bar has no width of its own.
  const around = widened({ low, high: low });
  /** @type {(runs: number, index: number) => Polyline} */
  const bar = (runs, index) => {
    const [from, to] = [low + index * width, low + (index + 1) * width];
    const [left, right] = width > 0 ? [from, to] : [valueAt(around, 0.45), valueAt(around, 0.55)];
    const name = width > 0 ? `runs from ${shortNumber(from)} to ${shortNumber(to)}` : `runs at ${shortNumber(low)}`;
    return { name, points: Float64Array.of(left, 0, left, runs, right, runs, right, 0) };
  };
  const total = counts.reduce((sum, runs) => sum + runs, 0);
  /** @type {Band[]} */
  const bands = [{ name: `mean ${shortNumber(mean)}`, axis: "x", low: mean, high: mean }];
  if (estimate && !estimate.is_probability && estimate.low !== null && estimate.low < estimate.high) {
    bands.push({ name: `its ${estimate.confidence} interval`, axis: "x", low: estimate.low, high: estimate.high });
  }
  return {
    title: "Histogram",
    xTitle: quantity,
    yTitle: "runs",
    series: [{ name: count(total, estimate?.is_probability ? "successful run" : "run"), bars: true, lines: counts.map(bar) }],
    xExtent: width > 0 ? undefined : around,
    bands,
  };
}

/**
 * @param {Distribution} distribution
 * @param {Estimate | undefined} estimate
 * @returns {PlotSpecification}
 */
function cumulativePlot({ quantity, cumulative }, estimate) {
  const steps = cumulative.flatMap(([x, share], index) => [x, cumulative[index - 1]?.[1] ?? 0, x, share]);
  const [last, share] = cumulative.at(-1);
  // Some room on both sides shows the first and the last jump.
  const sampled = widened({ low: steps[0], high: last });
  const extent = { low: valueAt(sampled, -0.02), high: valueAt(sampled, 1.02) };
  const name = "share of all runs";
  return {
    title: "Cumulative distribution",
    xTitle: quantity,
    yTitle: "probability",
    series: [{ name, lines: [{ name, points: Float64Array.from([extent.low, 0, ...steps, extent.high, share]) }] }],
    bands: estimate?.is_probability
      ? [{ name: `${estimate.confidence} interval of the total`, axis: "y", low: estimate.low, high: estimate.high }]
      : [],
  };
}
