// A lane for each process and a column for each frame. Only the part in view is drawn.

/** With more processes than this, only those that ever move get a lane. */
const FEW_PROCESSES = 12;
const LANE = 26;
const AXIS = 40;
const NAMES = 130;
const NARROWEST_COLUMN = 84;

class Timeline {
  constructor(trace, go) {
    this.trace = trace;
    this.go = go;
    this.pane = byId("timeline");
    this.lanes = lanesOf(trace);
    this.laneOf = new Map(this.lanes.map((lane, index) => [lane.process, index]));
    this.index = 0;
    this.picture = svg("svg", { role: "img", "aria-label": "Timeline", onclick: (event) => this.click(event) });
    this.sheet = html("div", {}, this.picture);
    this.sheet.style.height = `${AXIS + this.lanes.length * LANE + 6}px`;
    setChildren(this.pane, this.sheet);
    const idle = trace.report.processes.length - this.lanes.length;
    byId("timeline-note").textContent = idle > 0 ? `without ${count(idle, "idle process", "idle processes")}` : "";
  }

  show(index) {
    const { pane } = this;
    const within = (now, start, end, room) => Math.min(start, Math.max(now, end - room));
    this.index = index;
    this.measure();
    const left = index * this.column;
    pane.scrollLeft = within(pane.scrollLeft, left - this.column, left + 2 * this.column, pane.clientWidth - NAMES);
    const [mover] = this.trace.frames[index].moves;
    if (mover) {
      const top = this.laneOf.get(mover.process) * LANE;
      pane.scrollTop = within(pane.scrollTop, top, top + LANE + 6, pane.clientHeight - AXIS);
    }
    this.render();
  }

  measure() {
    const columns = this.trace.frames.length;
    this.column = Math.max(NARROWEST_COLUMN, Math.floor((this.pane.clientWidth - NAMES - 8) / columns));
    this.sheet.style.width = `${NAMES + columns * this.column}px`;
  }

  click(event) {
    const x = event.clientX - this.pane.getBoundingClientRect().left - NAMES;
    if (x >= 0) this.go(Math.floor((x + this.pane.scrollLeft) / this.column));
  }

  render() {
    this.measure();
    const { clientWidth: width, clientHeight: height, scrollLeft, scrollTop } = this.pane;
    const inView = (start, length, size, total) => {
      const first = Math.floor(start / size);
      const end = Math.min(total, Math.ceil((start + length) / size));
      return Array.from({ length: Math.max(end - first, 0) }, (_, offset) => first + offset);
    };
    const columns = inView(scrollLeft, width - NAMES, this.column, this.trace.frames.length);
    const lanes = inView(scrollTop, height - AXIS, LANE, this.lanes.length);
    const name = (lane) => this.trace.report.processes[this.lanes[lane].process].name;
    fill(this.picture, { width, height }, []);
    setChildren(this.picture,
      lanes.map((lane) => this.stays(lane, columns)),
      svg("rect", { class: "cursor", x: this.x(this.index) - 3, y: 0, width: this.column, height }),
      columns.map((index) => this.action(index, lanes)),
      svg("rect", { class: "margin", width: NAMES - 6, height }),
      lanes.map((lane) => clipped(name(lane), NAMES - 20, { class: "lane", x: 12, y: this.y(lane) + 4 })),
      svg("rect", { class: "margin", width, height: AXIS - 2 }),
      columns.map((index) => this.heading(index)),
      svg("rect", { class: "margin", width: NAMES - 6, height: AXIS - 2 }),
      svg("text", { class: "axis", x: 12, y: 15 }, "time"),
      svg("text", { class: "axis", x: 12, y: 31 }, "channel"));
  }

  x(index) {
    return NAMES + index * this.column - this.pane.scrollLeft;
  }

  y(lane) {
    return AXIS + (lane + 0.5) * LANE - this.pane.scrollTop;
  }

  /** A bar for each of a process's stays in a location that touches `columns`. */
  stays(lane, columns) {
    const { process, stays } = this.lanes[lane];
    const bar = ({ from, to, location }) => {
      const x = Math.max(this.x(from), NAMES - 10);
      const width = this.x(Math.min(to, columns.at(-1) + 2)) - x - 3;
      const { name } = this.trace.template(process).nodes[location];
      const group = svg("g", { class: from <= this.index && this.index < to ? "stay now" : "stay" },
        svg("rect", { x, y: this.y(lane) - 10, width: Math.max(width, 0), height: 20, rx: 4 }),
        clipped(name, width - 14, { x: x + 11, y: this.y(lane) + 4 }));
      // The golden angle keeps the hues of any few locations apart.
      group.style.setProperty("--hue", (250 + location * 137.5) % 360);
      return group;
    };
    return stays.filter(({ from, to }) => to > columns[0] && from <= columns.at(-1)).map(bar);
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
    const [x, room] = [this.x(index), this.column - 6];
    return svg("g", { class: index === this.index ? "now" : false },
      this.trace.inLoop(index) && svg("rect", { class: "loop", x, y: AXIS - 4, width: this.column, height: 2 }),
      clipped(this.trace.format(time), room, { class: "time", x, y: 15 }),
      channel && clipped(channel, room, { class: "synchronisation", x, y: 31 }));
  }
}

/** The stays of each process in its locations. */
function lanesOf(trace) {
  const end = trace.frames.length;
  const lanes = trace.state(0).locations.map((location, process) => ({ process, stays: [{ from: 0, to: end, location }] }));
  trace.frames.forEach(({ moves }, index) => {
    for (const move of moves) {
      const { stays } = lanes[move.process];
      // A step through a branchpoint moves its process twice.
      if (stays.at(-1).from === index) stays.pop();
      stays.at(-1).to = index;
      stays.push({ from: index, to: end, location: trace.arrow(move).target });
    }
  });
  return lanes.length > FEW_PROCESSES ? lanes.filter(({ stays }) => stays.length > 1) : lanes;
}

/** Text cut to about `width` pixels, and whole in its tooltip. */
function clipped(text, width, attributes) {
  const room = Math.floor(width / 6.6);
  const shown = text.length <= room ? text : room > 1 && `${text.slice(0, room - 1)}…`;
  return svg("text", attributes, shown, shown !== text && svg("title", {}, text));
}
