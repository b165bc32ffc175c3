// The heading, the verdicts and the diagnostics; and the start of it all.

const TONES = {
  satisfied: "good", closed: "good",
  violated: "bad", error: "bad", invalid: "bad",
  unknown: "unsure", unsupported: "unsure", strict: "unsure", warning: "unsure",
};
const STATUSES = {
  closed: "closed model",
  strict: "has strict clock bounds",
  unsupported: "outside timed automata",
  invalid: "invalid model",
};
/** So many diagnostics start unfolded. */
const OPEN_DIAGNOSTICS = 5;

function badge(word, text = word) {
  return html("span", { class: `badge ${TONES[word]}` }, text);
}

/** A message, with what stands between backticks as code. */
function prose(message) {
  return message.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? html("code", {}, piece) : piece));
}

function showHeading({ model, status, queries, compiled, processes, clocks }) {
  const verdicts = Map.groupBy(queries, (query) => query.verdict);
  document.title = `${model} · timedart`;
  byId("model").textContent = model;
  setChildren(byId("facts"),
    badge(status, STATUSES[status]),
    compiled && `${count(processes.length, "process", "processes")}, ${count(clocks.length, "clock")}`);
  byId("tally").textContent = [...verdicts].map(([verdict, all]) => `${all.length} ${verdict}`).join(", ");
  byId("theme").addEventListener("click", () => {
    const { style } = document.documentElement;
    const dark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    style.colorScheme = dark ? "light" : "dark";
  });
}

function queryView({ verdict, formula, comment, reason, values, search, diagnostics }, button) {
  return html("li", { class: "query" },
    badge(verdict),
    html("div", { class: "question" },
      html("code", {}, formula),
      values.map((value) => html("p", { class: "measure" }, value)),
      comment && html("p", { class: "comment" }, comment),
      reason && diagnostics.every(({ message }) => message !== reason) && html("p", { class: "reason" }, prose(reason)),
      diagnostics.map((diagnostic) => diagnosticView(diagnostic, true))),
    html("span", { class: "search" }, search),
    button ?? html("span", {}));
}

function diagnosticView({ severity, code, message, snippets, help }, open) {
  return html("details", { class: `diagnostic ${TONES[severity]}`, open },
    html("summary", {}, badge(severity), html("b", {}, prose(message)), html("code", { class: "code" }, code)),
    snippets.map(snippetView),
    help && html("p", { class: "help" }, html("b", {}, "Help: "), prose(help)));
}

function snippetView({ place, before, marked, after, remark }) {
  return html("div", { class: "snippet" },
    html("p", { class: "where" }, place),
    html("pre", {}, before, html("mark", {}, marked), after),
    remark && html("p", { class: "remark" }, prose(remark)));
}

function showQueries(report, gallery) {
  const traced = report.queries.filter((query) => query.trace);
  const player = traced.length > 0 && new Player(gallery);
  const traces = new Map(traced.map((query) => [query, new Trace(report, query.trace)]));
  const choose = (chosen) => {
    for (const [query, button] of buttons) button.setAttribute("aria-pressed", query === chosen);
    player.load(chosen, traces.get(chosen));
  };
  const button = (query) => {
    const onclick = () => {
      choose(query);
      byId("explorer").scrollIntoView();
      byId("explorer").focus({ preventScroll: true });
    };
    return html("button", { class: "open-trace", onclick }, `Trace, ${count(traces.get(query).steps, "step")}`);
  };
  const buttons = new Map(traced.map((query) => [query, button(query)]));
  setChildren(byId("queries"), report.queries.map((query) => queryView(query, buttons.get(query))));
  byId("verdicts").hidden = report.queries.length === 0;
  byId("explorer").classList.toggle("tracing", traced.length > 0);
  // A counterexample is what a reader has come for.
  if (player) choose(traced.find((query) => query.verdict !== "satisfied") ?? traced[0]);
  else gallery.render();
}

function start(report) {
  const { diagnostics } = report;
  showHeading(report);
  byId("diagnostics").hidden = diagnostics.length === 0;
  byId("diagnostic-count").textContent = diagnostics.length;
  setChildren(byId("diagnostic-list"), diagnostics.map((diagnostic, index) =>
    diagnosticView(diagnostic, index < OPEN_DIAGNOSTICS && (diagnostic.severity === "error" || !report.compiled))));
  byId("explorer").hidden = report.templates.length === 0;
  showQueries(report, new Gallery(report));
}

start(JSON.parse(byId("data").textContent));
