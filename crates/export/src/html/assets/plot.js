// A plot with axes and a legend. The data go on a canvas, so that their number costs no elements.

/**
 * Lines that share a colour and an entry in the legend. With `bars`, each line is a bar's outline.
 * The more `runs` they come from, the fainter each is, so that the plot is darkest where most runs are.
 * @typedef {{ name: string, lines: Polyline[], runs?: number, bars?: boolean, colour?: string }} Series
 */
/**
 * A value or an interval that is marked: across the plot if it is on `x`, and at the right edge if on `y`.
 * @typedef {Extent & { name: string, axis: "x" | "y" }} Band
 */
/**
 * @typedef {object} PlotSpecification
 * @property {string} xTitle
 * @property {string} yTitle
 * @property {Series[]} series
 * @property {string} [title]
 * @property {Band[]} [bands]
 * @property {Extent} [xExtent] what to show, if more than the data and the bands
 * @property {boolean} [wholeX] whether `x` counts something
 * @property {(x: number) => void} [onPick] what a click does
 */

/** These can be told apart on both the light and the dark background. */
const PLOT_COLOURS = ["#3b7ddd", "#e8710a", "#2aa05a", "#d6409f", "#8e6bdc", "#12a5b8", "#b89400", "#e0484f", "#96704c", "#7c8798"];
const PLOT_MARGIN = { top: 10, right: 24, bottom: 40, title: 30 };
/** So many pixels of line are drawn between two frames. The rest follows, and the page stays responsive. */
const PIXELS_PER_FRAME = 1_500_000;
/** A series with more points than this is drawn in hairlines, which browsers draw far faster. */
const MOST_THICK_POINTS = 5000;
/** Values may pass the last tick by this share of a step, which is about a pixel, without adding a tick. */
const OVERSHOOT = 0.02;
/** A band on the vertical axis is about where the lines end, and reaches so many pixels into the plot. */
const END_BAND_WIDTH = 16;
/** A drag over fewer pixels is a click. */
const SHORTEST_DRAG = 5;

/**
 * @param {number} index
 * @returns {string}
 */
function plotColour(index) {
  return PLOT_COLOURS[index] ?? `oklch(0.64 0.14 ${(index * 137.5) % 360})`;
}

class Plot {
  /** @param {PlotSpecification} specification */
  constructor(specification) {
    const { title, xTitle, yTitle, series, bands = [] } = specification;
    this.specification = specification;
    this.series = series.map((each, index) => ({ colour: plotColour(index), ...each, shown: true }));
    this.bands = bands;
    this.wholeWindow = specification.xExtent ?? widened(this.withBands(horizontalExtent(series.flatMap((each) => each.lines)), "x"));
    /** The part of each axis that is in view. */
    this.view = { x: this.wholeWindow, y: this.wholeWindow };
    /** Where the data are drawn, in pixels. */
    this.box = { left: 0, top: 0, width: 1, height: 1 };
    /** @type {number | null} */
    this.cursorAt = null;
    /** @type {number | null} */
    this.dragStart = null;
    this.nextFrame = 0;

    this.axes = svg("svg", { role: "img", "aria-label": `${yTitle} over ${xTitle}` });
    this.canvas = html("canvas", {});
    this.cursor = html("div", { class: "plot-cursor", hidden: true });
    this.selection = html("div", { class: "plot-selection", hidden: true });
    this.readout = html("output", { class: "plot-readout", hidden: true });
    this.reset = html("button", { class: "plot-reset", hidden: true, onclick: () => this.zoom(this.wholeWindow) }, "Zoom out");
    this.surface = html("div", {
      class: "plot-surface",
      onpointerdown: (/** @type {PointerEvent} */ event) => this.press(event),
      onpointermove: (/** @type {PointerEvent} */ event) => this.move(event),
      onpointerup: (/** @type {PointerEvent} */ event) => this.release(event),
      onpointerleave: () => {
        this.dragStart = null;
        this.readout.hidden = this.selection.hidden = true;
      },
    }, this.canvas, this.cursor, this.selection, this.readout);
    this.area = html("div", { class: "plot-area" }, this.axes, this.surface, this.reset);
    this.element = html("figure", { class: "plot" }, html("figcaption", {}, title && html("b", {}, title), this.legend()), this.area);
    new ResizeObserver(() => this.render()).observe(this.area);
  }

  /** @returns {HTMLElement} a button for each series, which hides or shows it, and the names of the bands */
  legend() {
    const buttons = this.series.map((series) => {
      const onclick = (/** @type {MouseEvent} */ event) => {
        const isAlone = this.series.every((other) => other.shown === (other === series));
        if (event.shiftKey) for (const other of this.series) other.shown = isAlone || other === series;
        else series.shown = !series.shown;
        this.series.forEach(({ shown }, index) => buttons[index].setAttribute("aria-pressed", shown));
        this.render();
      };
      const swatch = html("i", { class: series.bars ? "swatch bars" : "swatch", style: `background: ${series.colour}` });
      const title = `${series.name}\nClick to hide or show it. Shift-click to show it alone.`;
      return html("button", { "aria-pressed": true, title, onclick }, swatch, html("span", {}, series.name));
    });
    const bands = this.bands.map(({ name, low, high }) =>
      html("span", {}, html("i", { class: low === high ? "swatch mark" : "swatch band" }), name));
    return html("span", { class: "legend" }, buttons, bands);
  }

  /**
   * @param {Extent} extent
   * @param {"x" | "y"} axis
   * @returns {Extent} the extent with room for the bands on that axis
   */
  withBands({ low, high }, axis) {
    const bands = this.bands.filter((band) => band.axis === axis);
    return { low: Math.min(low, ...bands.map((band) => band.low)), high: Math.max(high, ...bands.map((band) => band.high)) };
  }

  /** @param {number} x */
  toX(x) {
    return shareOf(this.view.x, x) * this.box.width;
  }

  /** @param {number} y */
  toY(y) {
    return (1 - shareOf(this.view.y, y)) * this.box.height;
  }

  /** @param {Extent} window */
  zoom(window) {
    this.view.x = window;
    this.reset.hidden = window === this.wholeWindow;
    this.render();
  }

  /** @param {number | null} x where to draw a vertical line, if anywhere */
  setCursor(x) {
    this.cursorAt = x;
    this.cursor.hidden = x === null || x < this.view.x.low || x > this.view.x.high;
    this.cursor.style.left = `${this.toX(x ?? 0)}px`;
  }

  render() {
    cancelAnimationFrame(this.nextFrame);
    const { clientWidth: width, clientHeight: height } = this.area;
    if (width === 0) return;
    const shown = this.series.filter((series) => series.shown);
    const values = verticalExtent(shown.flatMap((series) => series.lines), this.view.x);
    const extent = widened(this.withBands(values, "y"));
    const boxHeight = Math.max(height - PLOT_MARGIN.top - PLOT_MARGIN.bottom, 1);
    const step = tickStep(extent, boxHeight / 32, values.whole && this.bands.every((band) => band.axis === "x"));
    const [low, high] = [Math.floor(extent.low / step + OVERSHOOT) * step, Math.ceil(extent.high / step - OVERSHOOT) * step];
    this.view.y = Number.isFinite(low + high) ? { low, high } : extent;
    const yTicks = ticksOf(this.view.y, step);
    const left = PLOT_MARGIN.title + widestLabel(yTicks);
    this.box = { left, top: PLOT_MARGIN.top, width: Math.max(width - left - PLOT_MARGIN.right, 1), height: boxHeight };
    for (const [side, pixels] of Object.entries(this.box)) this.surface.style.setProperty(side, `${pixels}px`);
    this.drawAxes(horizontalTicks(this.view.x, this.box.width, this.specification.wholeX ?? false), yTicks);
    this.setCursor(this.cursorAt);
    this.drawData(shown);
  }

  /**
   * @param {Tick[]} xTicks
   * @param {Tick[]} yTicks
   */
  drawAxes(xTicks, yTicks) {
    const { left, top, width, height } = this.box;
    const { xTitle, yTitle } = this.specification;
    /** @param {Band} band */
    const band = ({ axis, low, high }) => {
      const within = (/** @type {number} */ x) => Math.min(Math.max(this.toX(x), 0), width);
      if (axis === "x" ? high < this.view.x.low || low > this.view.x.high : this.view.x.high < this.wholeWindow.high) return null;
      const d = axis === "x"
        ? `M${within(low)},0 H${within(high)} V${height} H${within(low)}`
        : `M${width},${this.toY(low)} V${this.toY(high)} h${-END_BAND_WIDTH} V${this.toY(low)}`;
      return svg("path", { class: low === high ? "mark" : "band", d });
    };
    setChildren(this.axes, svg("g", { transform: `translate(${left} ${top})` },
      xTicks.map(({ value, label }) => svg("g", { class: "tick x", transform: `translate(${this.toX(value)} 0)` },
        svg("line", { y2: height + 4 }), svg("text", { y: height + 17 }, label))),
      yTicks.map(({ value, label }) => svg("g", { class: "tick y", transform: `translate(0 ${this.toY(value)})` },
        svg("line", { x1: -4, x2: width }), svg("text", { x: -7, y: 4 }, label))),
      this.bands.map(band),
      svg("path", { class: "spine", d: `M0,0 V${height} H${width}` }),
      clipped(xTitle, width, { class: "axis-title", x: width / 2, y: height + 34 }),
      clipped(yTitle, height + 30, { class: "axis-title", transform: `translate(${14 - left} ${height / 2 + 8}) rotate(-90)` })));
  }

  /** @param {Series[]} shown */
  drawData(shown) {
    // The canvas is a little larger than the box, so that a line along its edge keeps its thickness.
    const [{ width, height }, rim, density] = [this.box, 2, devicePixelRatio];
    this.canvas.width = (width + 2 * rim) * density;
    this.canvas.height = (height + 2 * rim) * density;
    /** @type {CanvasRenderingContext2D} */
    const context = this.canvas.getContext("2d");
    context.setTransform(density, 0, 0, density, rim * density, rim * density);
    context.lineJoin = context.lineCap = "round";
    // Taking the series in turn keeps the runs of the last from covering all others.
    const strokes = shown.flatMap((series) => {
      const points = series.lines.reduce((sum, line) => sum + line.points.length / 2, 0);
      const lineWidth = series.bars || points > MOST_THICK_POINTS ? 1 / density : 1.6;
      const alpha = Math.max((series.runs ?? 1) ** -0.3, 0.08);
      return series.lines.map((line, turn) => ({ series, line, turn, lineWidth, alpha }));
    }).sort((a, b) => a.turn - b.turn);
    const [toX, toY] = [this.toX.bind(this), this.toY.bind(this)];
    /** @param {number} next */
    const drawFrom = (next) => {
      for (let pixels = 0; next < strokes.length && pixels < PIXELS_PER_FRAME; next += 1) {
        const { series, line, lineWidth, alpha } = strokes[next];
        context.beginPath();
        pixels += outline(context, line.points, toX, toY, width);
        Object.assign(context, { strokeStyle: series.colour, fillStyle: series.colour, lineWidth, globalAlpha: 0.5 });
        if (series.bars) context.fill();
        context.globalAlpha = series.bars ? 1 : alpha;
        context.stroke();
      }
      this.element.setAttribute("aria-busy", next < strokes.length);
      if (next < strokes.length) this.nextFrame = requestAnimationFrame(() => drawFrom(next));
    };
    drawFrom(0);
  }

  /**
   * @param {PointerEvent} event
   * @returns {{ across: number, x: number, y: number }} the pointer in pixels from the left, and on the axes
   */
  pointer({ clientX, clientY }) {
    const { left, bottom, width, height } = this.surface.getBoundingClientRect();
    const across = Math.min(Math.max(clientX - left, 0), width);
    return { across, x: valueAt(this.view.x, across / width), y: valueAt(this.view.y, (bottom - clientY) / height) };
  }

  /** @param {PointerEvent} event */
  press(event) {
    if (event.button !== 0) return;
    this.dragStart = this.pointer(event).across;
    this.surface.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  move(event) {
    const { across, x, y } = this.pointer(event);
    this.selection.hidden = this.dragStart === null;
    if (this.dragStart === null) return this.readOut(x, y);
    this.readout.hidden = true;
    this.selection.style.left = `${Math.min(across, this.dragStart)}px`;
    this.selection.style.width = `${Math.abs(across - this.dragStart)}px`;
  }

  /** @param {PointerEvent} event */
  release(event) {
    const [{ across, x }, start] = [this.pointer(event), this.dragStart];
    this.dragStart = null;
    this.selection.hidden = true;
    if (start === null) return;
    if (Math.abs(across - start) < SHORTEST_DRAG) return this.specification.onPick?.(x);
    const from = valueAt(this.view.x, start / this.box.width);
    const window = { low: Math.min(from, x), high: Math.max(from, x) };
    if (widened(window).low === window.low) this.zoom(window);
  }

  /**
   * Names the line that is nearest to a point, with its value there.
   * @param {number} x
   * @param {number} y
   */
  readOut(x, y) {
    let nearest = { value: Infinity, text: "" };
    for (const { lines, bars } of this.series.filter((series) => series.shown)) {
      for (const { name, points } of lines) {
        const value = valueNear(points, x, y);
        if (!(Math.abs(value - y) < Math.abs(nearest.value - y))) continue;
        nearest = { value, text: `${name}: ${shortNumber(value)}${bars ? "" : ` at ${shortNumber(x)}`}` };
      }
    }
    this.readout.hidden = nearest.text === "";
    this.readout.textContent = nearest.text;
    this.readout.classList.toggle("leftward", this.toX(x) > this.box.width / 2);
    this.readout.classList.toggle("downward", this.toY(nearest.value) < 30);
    Object.assign(this.readout.style, { left: `${this.toX(x)}px`, top: `${this.toY(nearest.value)}px` });
  }
}
