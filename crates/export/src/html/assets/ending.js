// The note on how a trace ends, and why.

/** The holdups of a deadlock are listed so many at a time. */
const HOLDUPS_AT_ONCE = 30;
/** A holdup names at most so many of its processes. */
const MOST_STUCK = 12;

/** Fills the note. A click on a process's name goes to `seek`. */
function showEnding({ kind, summary, holdups, faulty_edges: faulty }, query, seek) {
  const ending = byId("ending");
  ending.className = `panel traced ${query.verdict === "violated" ? "violation " : ""}${kind}`;
  ending.open = true;
  const violation = query.why_unreachable ? "No run reaches the goal. This one comes near." : "The last state violates the query.";
  setChildren(ending,
    html("summary", {}, kind === "reached" && query.verdict === "violated" ? violation : summary),
    query.reasons.map((reason) => reasonView(reason, seek)),
    query.why_unreachable && unreachableView(query),
    holdups.length > 0 && html("details", { class: "holdups", open: query.reasons.length === 0 },
      html("summary", {}, "What holds each process back"),
      paged(holdupRows(holdups), HOLDUPS_AT_ONCE, (row) => holdupView(row, seek))),
    faulty.length > 0 && html("ul", {}, faulty.map((edge) => html("li", {}, edge))),
    kind === "fault" && query.diagnostics.map((diagnostic) => diagnosticView(diagnostic, true)));
}

/** A sentence on why the last state is as it is, and its details. A click on it shows its process. */
function reasonView({ heading, details, processes }, seek) {
  const sentence = prose(heading);
  return html("div", { class: "cause" },
    html("p", {}, processes.length > 0 ? html("button", { onclick: () => seek(processes[0]) }, sentence) : sentence),
    details.length > 0 && html("ul", {}, details.map(detailView)));
}

/** Why a goal is never reached. The lines are laid out for a terminal, and lose the margin that they share. */
function unreachableView({ why_unreachable: text }) {
  const lines = text.trimEnd().split("\n");
  const margin = Math.min(...lines.map((line) => line.search(/\S|$/)));
  return html("pre", { class: "unreachable" }, lines.map((line) => line.slice(margin)).join("\n"));
}

/** An indented line adds to the one before. */
function detailView(line) {
  return html("li", { class: line.startsWith(" ") && "nested" }, prose(line.replace(" -> ", " → ")));
}

/** Holdups with the same reasons share a row. Those with no edge come last: they have only finished. */
function holdupRows(holdups) {
  const rows = [...Map.groupBy(holdups, (holdup) => holdup.reasons.join("\n")).values()].map((alike) => ({
    stuck: alike.flatMap(({ processes, location }) => processes.map((process) => ({ process, location }))),
    reasons: alike[0].reasons,
  }));
  const hasEdge = (row) => row.reasons.some((reason) => reason.includes(" -> "));
  return [...rows.filter(hasEdge), ...rows.filter((row) => !hasEdge(row))];
}

function holdupView({ stuck, reasons }, seek) {
  const name = ({ process, location }, index) =>
    [index > 0 && ", ", html("button", { onclick: () => seek(process) }, `${process}.${location}`)];
  const quotesValues = stuck.length > 1 && reasons.some((reason) => reason.includes("("));
  return html("div", { class: "holdup" },
    html("p", {},
      stuck.slice(0, MOST_STUCK).map(name),
      stuck.length > MOST_STUCK && ` and ${stuck.length - MOST_STUCK} more`,
      quotesValues && html("span", { class: "aside" }, ` (explained for the first)`)),
    html("ul", {}, reasons.map(detailView)));
}
