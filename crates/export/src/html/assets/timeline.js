// Draws the lanes, with a column for each frame. Only the part in view is drawn.

const LANE = 26;
const AXIS = 40;
/** Browsers cannot scroll over much more, so a longer timeline scrolls in larger steps. */
const WIDEST_SHEET = 8_000_000;

class Timeline {
  constructor(trace, go) {
    const processes = processLanes(trace);
    this.trace = trace;
    this.go = go;
    this.pane = byId("timeline");
    this.lanes = [...processes, ...clockLanes(trace)];
    this.laneOf = new Map(processes.map((lane, index) => [lane.process, index]));
    this.starts = columnStarts(trace, this.lanes);
    this.longestName = this.lanes.reduce((widest, lane) => Math.max(widest, widthOf(lane.name, TIMELINE_FONT)), 50);
    this.index = 0;
    /** How much of the columns is scrolled out of view. */
    this.left = 0;
    this.picture = svg("svg", { role: "img", "aria-label": "Timeline", onclick: (event) => this.click(event) });
    this.sheet = html("div", {}, this.picture);
    this.sheet.style.height = `${AXIS + this.lanes.length * LANE + 6}px`;
    setChildren(this.pane, this.sheet);
    const idle = trace.report.processes.length - processes.length;
    byId("timeline-note").textContent = idle > 0 ? `without ${count(idle, "idle process", "idle processes")}` : "";
  }

  show(index) {
    const { pane } = this;
    const within = (now, start, end, room) => Math.min(start, Math.max(now, end - room));
    this.index = index;
    this.measure();
    const [start, end] = [this.start(Math.max(index - 1, 0)), this.start(Math.min(index + 2, this.trace.frames.length))];
    const crowded = end - start > this.room;
    this.left = crowded ? this.start(index) : within(this.left, start, end, this.room);
    pane.scrollLeft = this.left / this.gearing;
    this.scrollLeft = pane.scrollLeft;
    // The first mover is brought into view last, so it is there even if its partners cannot be.
    for (const move of this.trace.frames[index].moves.toReversed()) {
      const top = this.laneOf.get(move.process) * LANE;
      pane.scrollTop = within(pane.scrollTop, top, top + LANE + 6, pane.clientHeight - AXIS);
    }
    this.render();
  }

  scrolled() {
    const { scrollLeft } = this.pane;
    if (scrollLeft !== this.scrollLeft) this.left = scrollLeft * this.gearing;
    this.scrollLeft = scrollLeft;
    this.render();
  }

  /** Shares any spare width among the columns. */
  measure() {
    const [needed, { clientWidth }] = [this.starts.at(-1), this.pane];
    this.names = Math.min(this.longestName + 30, Math.max(clientWidth * 0.4, 80));
    this.room = clientWidth - this.names - 4;
    this.spare = Math.max(this.room - needed, 0) / this.trace.frames.length;
    const hidden = Math.max(needed - this.room, 0);
    this.gearing = Math.max(hidden / WIDEST_SHEET, 1);
    this.left = Math.min(this.left, hidden);
    this.sheet.style.width = `${clientWidth + Math.ceil(hidden / this.gearing)}px`;
  }

  /** The column at a distance from the first one's start. */
  columnAt(distance) {
    return firstWhere(this.trace.last, (index) => this.start(index + 1) > distance);
  }

  click(event) {
    const x = event.clientX - this.pane.getBoundingClientRect().left - this.names;
    if (x >= 0) this.go(this.columnAt(x + this.left));
  }

  render() {
    this.measure();
    const { clientWidth: width, clientHeight: height, scrollTop } = this.pane;
    const range = (first, end) => Array.from({ length: Math.max(end - first, 0) }, (_, offset) => first + offset);
    const columns = range(this.columnAt(this.left), this.columnAt(this.left + this.room) + 1);
    const lanes = range(Math.floor(scrollTop / LANE), Math.min(this.lanes.length, Math.ceil((scrollTop + height - AXIS) / LANE)));
    const name = (lane) => clipped(this.lanes[lane].name, this.names - 22,
      { class: this.lanes[lane].process === undefined ? "lane clock" : "lane", x: 12, y: this.y(lane) + 4 });
    fill(this.picture, { width, height }, []);
    setChildren(this.picture,
      lanes.map((lane) => this.stays(lane, columns)),
      svg("rect", { class: "cursor", x: this.x(this.index) - 3, y: 0, width: this.width(this.index), height }),
      columns.map((index) => this.action(index, lanes)),
      svg("rect", { class: "margin", width: this.names - 6, height }),
      lanes.map(name),
      svg("rect", { class: "margin", width, height: AXIS - 2 }),
      columns.map((index) => this.heading(index)),
      svg("rect", { class: "margin", width: this.names - 6, height: AXIS - 2 }),
      svg("text", { class: "axis", x: 12, y: 15 }, "time"),
      svg("text", { class: "axis", x: 12, y: 31 }, "channel"));
  }

  start(index) {
    return this.starts[index] + index * this.spare;
  }

  width(index) {
    return this.start(index + 1) - this.start(index);
  }

  x(index) {
    return this.names + this.start(index) - this.left;
  }

  y(lane) {
    return AXIS + (lane + 0.5) * LANE - this.pane.scrollTop;
  }

  /** A bar for each stay of a lane that touches `columns`. One that is mostly out of view has no name. */
  stays(lane, columns) {
    const { stays } = this.lanes[lane];
    const bar = ({ from, to, name, location, kind = "" }) => {
      const x = Math.max(this.x(from), this.names - 10);
      const width = Math.min(this.x(to), this.names + this.room + WIDEST_TEXT + BAR_PADDING) - x - 3;
      const hasRoom = x === this.x(from) || widthOf(name, TIMELINE_FONT) <= width - 14;
      const group = svg("g", { class: `stay ${kind}${from <= this.index && this.index < to ? " now" : ""}` },
        svg("rect", { x, y: this.y(lane) - 10, width: Math.max(width, 0), height: 20, rx: 4 }),
        hasRoom && clipped(name, width - 14, { x: x + 11, y: this.y(lane) + 4 }));
      // The golden angle keeps the hues of any few locations apart.
      if (!kind) group.style.setProperty("--hue", (250 + location * 137.5) % 360);
      return group;
    };
    const first = firstWhere(stays.length, (index) => stays[index].to > columns[0]);
    return stays.slice(first, firstWhere(stays.length, (index) => stays[index].from > columns.at(-1))).map(bar);
  }

  /** A full dot for the sender or lone mover, joined to a hollow one for each receiver. */
  action(index, visible) {
    const lanes = [...new Set(this.trace.frames[index].moves.map((move) => this.laneOf.get(move.process)))];
    if (lanes.length === 0) return null;
    const x = this.x(index) + 1;
    const [y1, y2] = [Math.min, Math.max].map((pick) => this.y(lanes.reduce((a, b) => pick(a, b))));
    const dot = (lane) => svg("circle", { class: lane === lanes[0] && "sender", cx: x, cy: this.y(lane), r: 4 });
    return svg("g", { class: index === this.index ? "action now" : "action" },
      lanes.length > 1 && svg("line", { x1: x, x2: x, y1, y2 }),
      lanes.filter((lane) => visible.includes(lane)).map(dot));
  }

  heading(index) {
    const { time, channel } = this.trace.frames[index];
    const [x, width] = [this.x(index), this.width(index)];
    return svg("g", { class: index === this.index ? "now" : false },
      this.trace.inLoop(index) && svg("rect", { class: "loop", x, y: AXIS - 4, width, height: 2 }),
      x >= this.names - 6 && [
        svg("text", { class: "time", x, y: 15 }, this.trace.format(time)),
        channel && clipped(channel, width - 6, { class: "synchronisation", x, y: 31 }),
      ]);
  }
}
