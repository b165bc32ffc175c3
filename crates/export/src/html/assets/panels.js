// The two side panels of a trace: its steps, and the values of clocks and variables.

/** Steps are listed so many at a time. */
const STEPS_AT_ONCE = 200;
/** A step lists at most so many of its moves. */
const MOST_MOVES = 6;
/** A table lists at most so many values. */
const MOST_VALUES = 200;
/** With more values than this, those that have just changed are also listed first. */
const FEW_VALUES = 20;

class StepList {
  constructor(trace, go) {
    this.trace = trace;
    this.go = go;
    this.pane = byId("steps");
    this.signals = changingSignals(trace);
    const option = ({ name, frames }, index) => html("option", { value: index }, `${name} (${frames.length.toLocaleString("en")})`);
    setChildren(byId("step-filter"),
      html("option", { value: "" }, "All steps"),
      html("optgroup", { label: "Steps that change" }, this.signals.map(option)));
    this.filter();
  }

  /** Takes up the choice of the filter. */
  filter() {
    /** The clock or variable whose changes alone are listed, if any. */
    this.signal = this.signals[byId("step-filter").value];
    this.listed = this.signal?.frames ?? [...this.trace.frames.keys()];
    this.first = null;
  }

  /** The listed frame after `index`, if there is one. */
  after(index) {
    return this.listed[firstWhere(this.listed.length, (at) => this.listed[at] > index)];
  }

  /** The listed frame before `index`, if there is one. */
  before(index) {
    return this.listed[firstWhere(this.listed.length, (at) => this.listed[at] >= index) - 1];
  }

  /** Marks frame `index`. If the filter hides it, the last listed one before it comes into view. */
  show(index) {
    const hadFocus = this.pane.contains(document.activeElement);
    const position = Math.max(firstWhere(this.listed.length, (at) => this.listed[at] > index) - 1, 0);
    const first = position - (position % STEPS_AT_ONCE);
    if (first !== this.first) this.render(first);
    this.current?.removeAttribute("aria-current");
    this.current?.setAttribute("tabindex", -1);
    this.current = this.items[position - first];
    if (this.listed[position] === index) this.current.setAttribute("aria-current", "step");
    this.current.setAttribute("tabindex", 0);
    if (hadFocus) this.current.focus({ preventScroll: true });
    reveal(this.pane, this.current, 48);
  }

  render(first) {
    const { listed } = this;
    const jump = (text, index) => html("button", { class: "more", onclick: () => this.go(index) }, text);
    const next = first + STEPS_AT_ONCE;
    this.first = first;
    this.items = listed.slice(first, next).map((index) => this.item(this.trace.frames[index], index));
    setChildren(this.pane,
      first > 0 && jump("Earlier steps", listed[first - 1]),
      this.items,
      next < listed.length && jump("Later steps", listed[next]));
  }

  /** Such as "n = 3": what frame `index` does to the signal of the filter. */
  change(index) {
    const { list, id, name } = this.signal;
    const [, value] = this.trace.frames[index][list].findLast(([changed]) => changed === id);
    return `${name} = ${list === "clocks" ? this.trace.format(value) : value}`;
  }

  item({ delay, time, stopped, channel, moves }, index) {
    const { trace } = this;
    const movers = [...Map.groupBy(moves, (move) => move.process).values()];
    const line = (path) => {
      const [process, edges] = trace.describe(path);
      return html("span", { class: "move" }, html("b", {}, process), " ", html("span", {}, edges));
    };
    const still = stopped.slice(0, MOST_MOVES).map((clock) => trace.report.clocks[clock]).join(", ");
    const others = stopped.length > MOST_MOVES ? ` and ${stopped.length - MOST_MOVES} more` : "";
    const attributes = { class: trace.inLoop(index) ? "step looping" : "step", tabindex: -1 };
    return html("button", { ...attributes, onclick: () => this.go(index) },
      html("span", { class: "heading" },
        html("span", { class: "title" }, trace.title(index)),
        channel && html("span", { class: "channel" }, channel),
        html("span", { class: "when" },
          delay > 0n && html("span", { class: "delay" }, `+${trace.format(delay)} `),
          `at ${trace.format(time)}`)),
      delay > 0n && still && html("span", { class: "move still" }, `stopped: ${still}${others}`),
      movers.slice(0, MOST_MOVES).map(line),
      movers.length > MOST_MOVES && html("span", { class: "move" }, `and ${movers.length - MOST_MOVES} more`),
      this.signal && html("code", { class: "move change" }, this.change(index)));
  }
}

/** Lists the values in frame `index`, marking the clocks just set and the variables just changed. */
function showValues(trace, index, state, plot) {
  const frame = trace.frames[index];
  const before = index > 0 ? trace.state(index - 1) : null;
  const rowsOf = (list, now, was) => {
    const changed = new Set(before ? frame[list].map(([id]) => id) : []);
    return trace.report[list].map((name, id) => ({ list, id, name, value: now(id), was: changed.has(id) ? was(id) : null }));
  };
  const stopped = new Set(frame.delay > 0n ? frame.stopped : []);
  const clocks = rowsOf("clocks",
    (id) => trace.format(state.clocks[id]), (id) => trace.format(before.clocks[id] + (stopped.has(id) ? 0n : frame.delay)));
  for (const id of stopped) clocks[id].stopped = true;
  const variables = rowsOf("variables", (id) => state.variables[id], (id) => before.variables[id]);
  const tables = [valueTable("Clocks", clocks, plot), valueTable("Variables", variables, plot)];
  // In a long list, what changed must not be out of sight under the clocks.
  const changed = [...clocks, ...variables].filter((row) => row.was !== null);
  if (clocks.length + variables.length > FEW_VALUES) tables.unshift(valueTable("Just changed", changed, plot));
  setChildren(byId("values"), tables.some(Boolean) ? tables : html("p", { class: "note" }, "Nothing to show."));
}

function valueTable(title, all, plot) {
  const passes = filterOf(byId("value-filter"));
  const rows = all.filter((row) => passes(row.name));
  const left = rows.length - MOST_VALUES;
  const box = (signal) => {
    const oninput = () => {
      plot.toggle(signal);
      // A value that has just changed may be listed twice.
      for (const each of byId("values").querySelectorAll(`[data-signal="${signal.list} ${signal.id}"]`)) each.checked = Boolean(plot.colourOf(signal));
    };
    return html("input", { type: "checkbox", "data-signal": `${signal.list} ${signal.id}`, checked: Boolean(plot.colourOf(signal)), oninput });
  };
  const row = ({ list, id, name, value, was, stopped }) => html("tr", { class: was !== null && "changed", "data-name": name },
    html("th", { scope: "row" },
      html("label", { title: `Plot ${name}` }, box({ list, id, name }), breakable(name)),
      stopped && html("span", { class: "still" }, " stopped")),
    html("td", {}, was !== null && html("span", { class: "was" }, `${was} → `), html("span", { class: "value" }, value)));
  return rows.length > 0 && [
    html("table", {}, html("caption", {}, title), html("tbody", {}, rows.slice(0, MOST_VALUES).map(row))),
    left > 0 && html("p", { class: "note" }, `${left} more: filter by name to see them.`),
  ];
}

/** A name that may be broken after each dot or underscore, and before an index. */
function breakable(name) {
  return name.split(/(?<=[._])|(?=\[)/).map((part, index) => [index > 0 && html("wbr", {}), part]);
}
