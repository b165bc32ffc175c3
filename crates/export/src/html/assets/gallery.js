// The processes, or the templates of a model that did not compile, as cards.

/** Cards are added so many at a time. */
const CARDS_AT_ONCE = 60;
const ZOOMS = [0.3, 0.4, 0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9, 1, 1.2, 1.5, 2];

class Gallery {
  constructor(report) {
    this.templates = report.templates;
    this.subjects = report.compiled
      ? report.processes
      : report.templates.map(({ name }, template) => ({ name, template }));
    this.cards = new Map();
    this.limit = CARDS_AT_ONCE;
    this.pane = byId("cards");
    this.moves = [];
    byId("gallery-title").textContent = report.compiled ? "Processes" : "Templates";
    for (const id of ["moving-first", "process-filter"]) byId(id).addEventListener("input", () => this.render());
    byId("zoom-in").addEventListener("click", () => this.setZoom(ZOOMS.find((zoom) => zoom > this.zoom)));
    byId("zoom-out").addEventListener("click", () => this.setZoom(ZOOMS.findLast((zoom) => zoom < this.zoom)));
    this.setZoom(1);
  }

  /** Marks where each process is, and the edges that have just been taken. */
  show(locations, moves) {
    this.locations = locations;
    this.moves = moves;
    this.render();
    const first = moves.map((move) => this.cards.get(move.process)).find((card) => card?.element.isConnected);
    if (!first) return;
    reveal(this.pane, first.element);
    reveal(first.frame, first.marked[0], 60);
    reveal(this.pane, first.marked[0], 20);
  }

  /** Zooms out until all cards are in view. If they would be illegible, those that move come first. */
  fit() {
    const fits = (zoom) => {
      this.setZoom(zoom);
      return this.pane.scrollHeight <= this.pane.clientHeight;
    };
    const crowded = !ZOOMS.filter((zoom) => zoom >= 0.65 && zoom <= 1).reverse().some(fits);
    byId("moving-first").checked = crowded;
    if (crowded) this.setZoom(0.8);
  }

  setZoom(zoom = this.zoom) {
    this.zoom = zoom;
    this.pane.style.setProperty("--zoom", zoom);
  }

  render() {
    const passes = filterOf(byId("process-filter"));
    const first = byId("moving-first").checked ? this.moves.map((move) => move.process) : [];
    const chosen = [...new Set([...first, ...this.subjects.keys()])].filter((index) => passes(this.subjects[index].name));
    const left = chosen.length - this.limit;
    const more = () => {
      this.limit += CARDS_AT_ONCE;
      this.render();
    };
    this.place([
      ...chosen.slice(0, this.limit).map((index) => this.mark(index)),
      ...(left > 0 ? [html("button", { class: "more", onclick: more }, `Show more (${left} left)`)] : []),
      ...(chosen.length === 0 ? [html("p", { class: "note" }, "Nothing to show.")] : []),
    ]);
    const [shown, all] = [Math.min(chosen.length, this.limit), this.subjects.length];
    byId("gallery-count").textContent = shown < all ? `${shown} of ${all}` : all;
  }

  /** Reorders by style alone, which is quick and keeps each card's scrolling. */
  place(elements) {
    const wanted = new Set(elements);
    for (const child of [...this.pane.children]) if (!wanted.has(child)) child.remove();
    elements.forEach((element, index) => {
      element.style.order = index;
      if (!element.isConnected) this.pane.append(element);
    });
  }

  /** The card of a process, brought up to date. */
  mark(index) {
    if (!this.cards.has(index)) this.cards.set(index, this.create(this.subjects[index]));
    const card = this.cards.get(index);
    if (!this.locations) return card.element;
    const current = card.locations[this.locations[index]];
    const taken = this.moves.filter((move) => move.process === index).map((move) => card.edges[move.edge]);
    for (const part of card.marked) part.classList.remove("current", "taken");
    current.classList.add("current");
    for (const edge of taken) edge.classList.add("taken");
    card.marked = [current, ...taken];
    card.element.classList.toggle("moved", taken.length > 0);
    card.place.textContent = current.dataset.name;
    return card.element;
  }

  create({ name, template: index }) {
    const template = this.templates[index];
    const { picture, locations, edges } = draw(template);
    const size = `${count(locations.length, "location")} and ${count(edges.length, "edge")}`;
    picture.setAttribute("aria-label", `${name}: ${size}`);
    const signature = template.parameters ? `${template.name}(${template.parameters})` : template.name;
    const place = html("span", { class: "place" });
    const frame = html("div", { class: "frame" }, picture);
    const caption = html("figcaption", {},
      html("b", {}, name),
      html("span", { class: "signature", title: signature }, signature !== name && signature),
      place);
    const element = html("figure", { class: "card", "data-name": name }, caption, frame);
    return { element, frame, place, locations, edges, marked: [] };
  }
}
