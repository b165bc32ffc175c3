// A trace as frames: the initial state, the state after each step, and any last wait.
// A frame holds only what changed, and times are whole ticks in BigInts.

class Trace {
  constructor(report, { frames, ending }) {
    const parse = (fraction) => [...fraction.split("/"), 1].map(BigInt);
    const times = frames.flatMap((frame) => [frame.delay, ...frame.clocks.map(([, value]) => value)]);
    const perUnit = times.map(parse).reduce((all, [, below]) => (all / gcd(all, below)) * below, 1n);
    const ticks = ([above, below]) => (above * perUnit) / below;
    let time = 0n;
    this.report = report;
    this.ticksPerUnit = perUnit;
    this.ending = ending;
    this.frames = frames.map((frame) => {
      const delay = ticks(parse(frame.delay));
      const clocks = frame.clocks.map(([clock, value]) => [clock, ticks(parse(value))]);
      return { ...frame, clocks, delay, time: (time += delay) };
    });
    this.last = frames.length - 1;
    this.steps = frames.filter((frame) => frame.moves.length > 0).length;
  }

  /** Each process's location, each variable's value and each clock's, in frame `index`. */
  state(index) {
    const { processes, templates } = this.report;
    const locations = processes.map((process) => templates[process.template].initial);
    const [variables, origins] = [[], []];
    for (const frame of this.frames.slice(0, index + 1)) {
      for (const move of frame.moves) locations[move.process] = this.arrow(move).target;
      for (const [variable, value] of frame.variables) variables[variable] = value;
      for (const [clock, value] of frame.clocks) origins[clock] = frame.time - value;
    }
    const clocks = origins.map((origin) => this.frames[index].time - origin);
    return { locations, variables, clocks };
  }

  template(process) {
    return this.report.templates[this.report.processes[process].template];
  }

  arrow(move) {
    return this.template(move.process).arrows[move.edge];
  }

  /** A time as a whole number or a fraction in lowest terms. */
  format(ticks) {
    const divisor = gcd(ticks, this.ticksPerUnit);
    const denominator = this.ticksPerUnit / divisor;
    return denominator === 1n ? `${ticks / divisor}` : `${ticks / divisor}/${denominator}`;
  }

  /** A move as "Viking1" and "unsafe → safe". */
  describe(move) {
    const { nodes } = this.template(move.process);
    const { source, target } = this.arrow(move);
    const selected = move.selected && ` (${move.selected})`;
    return [this.report.processes[move.process].name, `${nodes[source].name} → ${nodes[target].name}${selected}`];
  }

  /** What frame `index` is called. */
  title(index) {
    if (index === 0) return "Initial state";
    return index > this.steps ? "Last wait" : `Step ${index}`;
  }

  inLoop(index) {
    return this.ending.loop_start !== null && index > this.ending.loop_start;
  }
}

function gcd(a, b) {
  return b === 0n ? a : gcd(b, a % b);
}
