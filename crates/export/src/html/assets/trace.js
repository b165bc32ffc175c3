// A trace as frames: the initial state, the state after each step, and any last wait.
// A frame holds only what changed, and times are whole ticks in BigInts.

/** A whole state is kept for each so many frames, so that no jump replays more. */
const CHECKPOINT_FRAMES = 2000;
const NOTHING = Object.freeze([]);

class Trace {
  constructor(report, { frames, ending }) {
    const times = new Set();
    for (const frame of frames) {
      for (const list of ["stopped", "clocks", "variables"]) frame[list] ??= NOTHING;
      times.add(frame.delay);
      for (const [, value] of frame.clocks) times.add(value);
    }
    const fractions = [...times].map((text) => [text, ...[...text.split("/"), 1].map(BigInt)]);
    const perUnit = fractions.reduce((all, [, , below]) => (all / gcd(all, below)) * below, 1n);
    const ticks = new Map(fractions.map(([text, above, below]) => [text, (above * perUnit) / below]));
    let time = 0n;
    for (const frame of frames) {
      frame.delay = ticks.get(frame.delay);
      frame.time = time += frame.delay;
      for (const reset of frame.clocks) reset[1] = ticks.get(reset[1]);
    }
    this.report = report;
    this.ticksPerUnit = perUnit;
    this.ending = ending;
    this.frames = frames;
    this.last = frames.length - 1;
    this.steps = frames.findLastIndex((frame, index) => index === 0 || frame.moves.length > 0);
    const locations = report.processes.map((process) => report.templates[process.template].initial);
    this.checkpoints = [{ locations, variables: [], origins: [] }];
  }

  /** Each process's location, each variable's value and each clock's, in frame `index`. */
  state(index) {
    const known = Math.min(Math.floor(index / CHECKPOINT_FRAMES), this.checkpoints.length - 1);
    const state = structuredClone(this.checkpoints[known]);
    // A clock's origin is the time at which it would have been 0, had it never stood still.
    const { locations, variables, origins } = state;
    for (let at = known * CHECKPOINT_FRAMES; at <= index; at += 1) {
      if (at === this.checkpoints.length * CHECKPOINT_FRAMES) this.checkpoints.push(structuredClone(state));
      const frame = this.frames[at];
      for (const clock of frame.stopped) origins[clock] += frame.delay;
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

  /** A time as a double, for drawing. */
  units(ticks) {
    return Number(ticks) / Number(this.ticksPerUnit);
  }

  /** A time as a whole number or a fraction in lowest terms. */
  format(ticks) {
    const divisor = gcd(ticks, this.ticksPerUnit);
    const denominator = this.ticksPerUnit / divisor;
    return denominator === 1n ? `${ticks / divisor}` : `${ticks / divisor}/${denominator}`;
  }

  /** One process's moves in a step, through any branchpoints, as "Viking1" and "unsafe → safe". */
  describe(moves) {
    const [{ process }] = moves;
    const { nodes } = this.template(process);
    const path = [this.arrow(moves[0]).source, ...moves.map((move) => this.arrow(move).target)];
    const selected = moves.map((move) => move.selected).filter(Boolean).join(", ");
    const edges = path.map((node) => nodes[node].name).join(" → ");
    return [this.report.processes[process].name, selected ? `${edges} (${selected})` : edges];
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
