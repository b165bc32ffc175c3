// The drawings as cards: one for each process, or for each template where there is no trace.

/** Cards are added so many at a time. */
const CARDS_AT_ONCE = 60;
/** The scales that are tried for showing several drawings at once. Below them, labels are hard to read. */
const SCALES = [1, 0.9, 0.8, 0.75];
const ZOOM_STEP = 1.25;
/** What a card and the pane's padding add to a drawing. */
const CARD_MARGIN = { width: 28, height: 48 };
/** A card's caption names at most so many processes. */
const MOST_NAMES = 4;

class Gallery {
  constructor(report, traced) {
    this.templates = report.templates;
    this.subjects = subjectsOf(report, traced);
    this.traced = traced;
    this.unused = Map.groupBy(report.queries.flatMap((query) => query.unused), (part) => part.template);
    this.cards = new Map();
    this.limit = CARDS_AT_ONCE;
    this.pane = byId("cards");
    this.moves = [];
    /** The processes that matter in the frame that is shown, the most important first. */
    this.leading = [];
    byId("unused-key").hidden = this.unused.size === 0;
    byId("gallery-title").textContent = report.compiled ? "Processes" : "Templates";
    for (const id of ["moving-first", "process-filter"]) byId(id).addEventListener("input", () => this.render());
    byId("zoom-in").addEventListener("click", () => this.zoomBy(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.zoomBy(1 / ZOOM_STEP));
    byId("zoom-fit").addEventListener("click", () => this.setWhole(!this.isWhole));
    new ResizeObserver(() => requestAnimationFrame(() => this.measure())).observe(this.pane);
    this.setWhole(false);
  }

  /** Marks where each process is, and the edges that have just been taken. `culprits` go before the movers. */
  show(locations, moves, culprits) {
    this.locations = locations;
    this.moves = moves;
    this.leading = [...culprits, ...moves.map((move) => move.process)];
    this.render();
    this.bringIntoView(this.leading);
  }

  /** Scrolls to the first two of these processes, or to the first if both do not fit. */
  bringIntoView(processes) {
    const cards = [...new Set(processes)].map((process) => this.cards.get(process)).filter((card) => card?.element.isConnected);
    for (const card of cards.slice(0, 2).reverse()) {
      reveal(this.pane, card.element, 8);
      // A drawing that is larger than the pane shows as much as it can around the current location.
      const [location, { clientWidth, clientHeight }] = [card.marked[0].querySelector(".glow"), this.pane];
      reveal(card.frame, location, clientWidth / 3);
      reveal(this.pane, location, card.element.offsetHeight > clientHeight ? clientHeight / 3 : 10);
    }
  }

  /** Shows one process, even if it is filtered out or not built yet. */
  seek(name) {
    const index = this.subjects.findIndex((subject) => subject.name === name);
    if (!this.cards.get(index)?.element.isConnected) {
      byId("process-filter").value = name;
      this.render();
    }
    this.bringIntoView([index]);
  }

  /** Scales the drawings so that all are in view. Failing that, those that move come first. */
  fit() {
    const scale = (value) => this.pane.style.setProperty("--scale", value);
    const showsAll = (value) => {
      scale(value);
      return this.pane.scrollHeight <= this.pane.clientHeight;
    };
    this.setWhole(false);
    const crowded = !SCALES.some(showsAll);
    byId("moving-first").checked = crowded;
    this.render();
    this.bringIntoView(this.leading);
  }

  /** Keeps the mover in view. Once no drawing grows any more, neither does the zoom. */
  zoomBy(factor) {
    const widths = () => [...this.pane.querySelectorAll(".frame svg")].map((picture) => picture.clientWidth).join();
    const [zoom, before] = [this.zoom, widths()];
    this.setZoom(zoom * factor);
    if (factor > 1 && widths() === before) this.setZoom(zoom);
    this.bringIntoView(this.leading);
  }

  /** Chooses between drawings that are whole in the pane, and drawings that are large enough to read. */
  setWhole(isWhole) {
    this.isWhole = isWhole;
    byId("zoom-fit").setAttribute("aria-pressed", isWhole);
    this.pane.style.setProperty("--least-scale", isWhole ? 0 : SCALES.at(-1));
    this.setZoom(1);
    this.bringIntoView(this.leading);
  }

  setZoom(zoom) {
    this.zoom = Math.max(zoom, 0.25);
    this.pane.style.setProperty("--zoom", this.zoom);
  }

  /** Tells the style how large a drawing may be. With no trace, the pane is as tall as its cards. */
  measure() {
    const { clientWidth, clientHeight, style } = this.pane;
    style.setProperty("--room-x", `${clientWidth - CARD_MARGIN.width}px`);
    if (this.traced) style.setProperty("--room-y", `${Math.max(clientHeight - CARD_MARGIN.height, 100)}px`);
  }

  render() {
    this.measure();
    const passes = filterOf(byId("process-filter"));
    const first = byId("moving-first").checked ? this.leading : [];
    const chosen = [...new Set([...first, ...this.subjects.keys()])].filter((index) =>
      (this.subjects[index].members ?? [this.subjects[index].name]).some(passes));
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
    byId("gallery-count").textContent = `${shown < all ? `${shown} of ` : ""}${count(all, "drawing")}`;
  }

  /** Reorders by style alone, which is quick and keeps each card's scrolling. */
  place(elements) {
    const wanted = new Set(elements);
    for (const child of Array.from(this.pane.children)) if (!wanted.has(child)) child.remove();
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
    const { picture, locations, edges } = draw(template, this.unused.get(index) ?? []);
    const size = `${count(locations.length, "location")} and ${count(edges.length, "edge")}`;
    picture.setAttribute("aria-label", `${name}: ${size}`);
    const signature = template.parameters ? `${template.name}(${template.parameters})` : template.name;
    const place = html("span", { class: "place" });
    // Room for the longest name keeps the cards where they are from step to step.
    const longest = template.nodes.reduce((best, node) => (node.name.length > best.length ? node.name : best), "");
    if (this.traced) place.style.minWidth = `${Math.min(widthOf(longest, `bold 13px ${PAGE_FONT}`), 200)}px`;
    const frame = html("div", { class: "frame" }, picture);
    scrollByDragging(frame, this.pane);
    const caption = html("figcaption", {},
      html("b", {}, name),
      html("span", { class: "signature", title: signature }, signature !== name && html("span", {}, signature)),
      place);
    const element = html("figure", { class: "card", "data-name": name }, caption, frame);
    return { element, frame, place, locations, edges, marked: [] };
  }
}

/** Lets the mouse move a drawing that is larger than its pane. A drag that starts on a label selects its text. */
function scrollByDragging(frame, pane) {
  frame.addEventListener("pointerdown", ({ target, pointerId, pointerType, button }) => {
    if (pointerType === "mouse" && button === 0 && target !== frame && !target.closest("text")) frame.setPointerCapture(pointerId);
  });
  frame.addEventListener("pointermove", ({ pointerId, pointerType, movementX, movementY }) => {
    if (pointerType !== "mouse" || !frame.hasPointerCapture(pointerId)) return;
    frame.scrollLeft -= movementX;
    pane.scrollTop -= movementY;
  });
}

/** What has a card. Without a trace, the processes of one template look the same and share one. */
function subjectsOf({ compiled, processes, templates, spawned_templates: spawned }, traced) {
  if (!compiled) return templates.map(({ name }, template) => ({ name, template }));
  if (traced) return processes;
  return [...Map.groupBy(processes, (process) => process.template)].map(([template, all]) => {
    if (spawned.includes(template)) return { name: `${templates[template].name}, spawned`, template };
    const members = all.map((process) => process.name);
    const rest = members.length > MOST_NAMES ? ` and ${members.length - MOST_NAMES} more` : "";
    return { name: members.slice(0, MOST_NAMES).join(", ") + rest, template, members };
  });
}
