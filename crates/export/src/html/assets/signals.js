// The clocks and variables of a trace as signals: when they change, and a plot of those chosen.

/**
 * `list` names the list that holds it, in the report and in each frame.
 * @typedef {{ list: "clocks" | "variables", id: number, name: string }} Signal
 */

/** So many of the values that an explanation quotes are plotted from the start. */
const PLOTTED_AT_FIRST = 4;

/**
 * @param {Trace} trace
 * @returns {(Signal & { frames: number[] })[]} the variables that change and the clocks that are set, with the frames that do so
 */
function changingSignals({ report, frames }) {
  return ["variables", "clocks"].flatMap((/** @type {Signal["list"]} */ list) => {
    const signals = report[list].map((/** @type {string} */ name, /** @type {number} */ id) => ({ list, id, name, frames: [] }));
    for (let index = 1; index < frames.length; index += 1) for (const [id] of frames[index][list]) signals[id].frames.push(index);
    return signals.filter((/** @type {{ frames: number[] }} */ signal) => signal.frames.length > 0);
  });
}

/**
 * @param {Trace} trace
 * @param {Signal} signal
 * @param {(index: number) => number} xOf where a frame lies on the axis
 * @returns {Float64Array} its value just before and just after each frame. A boolean is 0 or 1.
 */
function signalPoints(trace, { list, id }, xOf) {
  const points = new Float64Array(trace.frames.length * 4);
  let value = 0;
  trace.frames.forEach((/** @type {any} */ frame, /** @type {number} */ index) => {
    if (list === "clocks" && !frame.stopped.includes(id)) value += trace.units(frame.delay);
    const before = value;
    for (const [changed, now] of frame[list]) {
      if (changed === id) value = list === "clocks" ? trace.units(now) : Number({ true: 1, false: 0 }[now] ?? now);
    }
    points.set([xOf(index), index === 0 ? value : before, xOf(index), value], index * 4);
  });
  return points;
}

/** The panel that plots the signals which are ticked among the values. */
class SignalPlot {
  /**
   * @param {Trace} trace
   * @param {(index: number) => void} go
   * @param {string[]} names of what to plot at first
   */
  constructor(trace, go, names) {
    this.trace = trace;
    this.go = go;
    this.index = 0;
    /** @type {(Signal & { colour: string })[]} */
    this.chosen = [];
    /** @type {Plot | null} */
    this.plot = null;
    // A run in which no time passes would be a single vertical line.
    byId("plot-axis").value = trace.frames[trace.last].time > 0n ? "time" : "step";
    for (const list of /** @type {Signal["list"][]} */ (["variables", "clocks"])) {
      for (const name of new Set(names)) {
        const id = trace.report[list].indexOf(name);
        if (id >= 0 && this.chosen.length < PLOTTED_AT_FIRST) this.add({ list, id, name });
      }
    }
    this.render();
  }

  /**
   * @param {Signal} signal
   * @returns {string | undefined} its colour, if it is plotted
   */
  colourOf({ list, id }) {
    return this.chosen.find((other) => other.list === list && other.id === id)?.colour;
  }

  /** @param {Signal} signal */
  add(signal) {
    let free = 0;
    while (this.chosen.some(({ colour }) => colour === plotColour(free))) free += 1;
    this.chosen.push({ ...signal, colour: plotColour(free) });
  }

  /** @param {Signal} signal */
  toggle(signal) {
    const colour = this.colourOf(signal);
    if (colour) this.chosen = this.chosen.filter((other) => other.colour !== colour);
    else this.add(signal);
    this.render();
  }

  /** @param {number} index */
  show(index) {
    this.index = index;
    this.plot?.setCursor(this.axis()(index));
  }

  /** @returns {(index: number) => number} where each frame lies on the chosen axis */
  axis() {
    const { trace } = this;
    return byId("plot-axis").value === "time" ? (index) => trace.units(trace.frames[index].time) : (index) => index;
  }

  render() {
    const { trace, chosen } = this;
    const xOf = this.axis();
    /** Goes to the nearest frame, and of several at one time to the last. */
    const onPick = (/** @type {number} */ x) => {
      const lastUpTo = (/** @type {number} */ limit) => Math.max(firstWhere(trace.last + 1, (index) => xOf(index) > limit) - 1, 0);
      const before = lastUpTo(x);
      const after = Math.min(before + 1, trace.last);
      this.go(xOf(after) - x < x - xOf(before) ? lastUpTo(xOf(after)) : before);
    };
    byId("plot-panel").hidden = chosen.length === 0;
    this.plot = chosen.length === 0 ? null : new Plot({
      xTitle: byId("plot-axis").value,
      yTitle: chosen.length === 1 ? chosen[0].name : "value",
      wholeX: byId("plot-axis").value === "step",
      series: chosen.map((signal) => ({ ...signal, lines: [{ name: signal.name, points: signalPoints(trace, signal, xOf) }] })),
      onPick,
    });
    setChildren(byId("plot"), this.plot?.element);
    this.show(this.index);
  }
}
