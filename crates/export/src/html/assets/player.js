// Steps through a trace and keeps the panels in agreement.

const PLAY_INTERVAL_MS = 800;

class Player {
  constructor(gallery) {
    this.gallery = gallery;
    const listen = (id, event, action) => byId(id).addEventListener(event, action);
    listen("first", "click", () => this.go(0));
    listen("previous", "click", () => this.go(this.steps.before(this.index)));
    listen("next", "click", () => this.go(this.following()));
    listen("last", "click", () => this.go(this.trace.last));
    listen("play", "click", () => (this.timer ? this.pause() : this.play()));
    listen("slider", "input", (event) => this.go(event.target.valueAsNumber));
    listen("value-filter", "input", () => showValues(this.trace, this.index, this.trace.state(this.index), this.plot));
    listen("step-filter", "input", () => {
      this.steps.filter();
      this.go(this.index);
    });
    listen("plot-axis", "input", () => this.plot.render());
    listen("timeline", "scroll", () => this.timeline.scrolled());
    new ResizeObserver(() => this.timeline.show(this.index)).observe(byId("timeline"));
    document.addEventListener("keydown", (event) => this.press(event));
  }

  load(query, trace) {
    const go = (index) => this.go(index);
    this.query = query;
    this.trace = trace;
    this.steps = new StepList(trace, go);
    this.timeline = new Timeline(trace, go);
    this.plot = new SignalPlot(trace, go, query.reasons.flatMap((reason) => reason.values));
    const names = trace.report.processes.map((process) => process.name);
    this.culprits = query.reasons.flatMap((reason) => reason.processes).map((name) => names.indexOf(name));
    setChildren(byId("trace-query"), verdictBadge(query), html("code", { title: query.formula }, markedFormula(query)));
    showEnding(trace.ending, query, (name) => {
      this.go(trace.last);
      this.gallery.seek(name);
    });
    byId("slider").max = trace.last;
    this.go(trace.last);
    this.gallery.fit();
  }

  /** Shows a frame. Without one, it stays where it is. */
  go(index = this.index) {
    this.pause();
    this.show(Math.max(0, Math.min(index, this.trace.last)));
  }

  /** The next frame that is listed, if there is one. After the last step of a loop, the loop starts again. */
  following() {
    const { loop_start: start } = this.trace.ending;
    return this.steps.after(this.index) ?? (start === null ? undefined : this.steps.after(start));
  }

  play() {
    if (this.steps.after(this.index) === undefined) this.show(0);
    byId("play").textContent = "Pause";
    const tick = () => {
      const next = this.steps.after(this.index);
      if (next === undefined) this.pause();
      else this.show(next);
    };
    this.timer = setInterval(tick, PLAY_INTERVAL_MS);
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    byId("play").textContent = "Play";
  }

  press(event) {
    const { key, target } = event;
    if (event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || ["search", "select-one"].includes(target.type)) return;
    const keys = { ArrowLeft: this.steps.before(this.index), ArrowRight: this.following() };
    // Elsewhere these keys scroll the page, as they always do.
    if (byId("explorer").contains(target)) Object.assign(keys, { Home: 0, End: this.trace.last });
    if (byId("steps").contains(target)) Object.assign(keys, { ArrowUp: keys.ArrowLeft, ArrowDown: keys.ArrowRight });
    if (!Object.hasOwn(keys, key)) return;
    event.preventDefault();
    this.go(keys[key]);
  }

  show(index) {
    const { trace } = this;
    const { moves, time } = trace.frames[index];
    const state = trace.state(index);
    const position = `${trace.title(index)}${moves.length > 0 ? ` of ${trace.steps}` : ""}, time ${trace.format(time)}`;
    this.index = index;
    byId("position").textContent = position;
    byId("slider").value = index;
    byId("slider").setAttribute("aria-valuetext", position);
    byId("first").setAttribute("aria-disabled", index === 0);
    byId("previous").setAttribute("aria-disabled", this.steps.before(index) === undefined);
    byId("next").setAttribute("aria-disabled", this.following() === undefined);
    byId("last").setAttribute("aria-disabled", index === trace.last);
    byId("ending").classList.toggle("ahead", index !== trace.last);
    this.steps.show(index);
    this.timeline.show(index);
    this.plot.show(index);
    this.gallery.show(state.locations, moves, index === trace.last ? this.culprits : []);
    showValues(trace, index, state, this.plot);
  }
}
