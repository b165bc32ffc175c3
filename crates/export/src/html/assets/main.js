// The heading, the verdicts and the diagnostics; and the start of it all.

const TONES = {
  satisfied: "good", closed: "good", complete: "good",
  violated: "bad", error: "bad", invalid: "bad", deadlock: "bad",
  unknown: "unsure", unsupported: "unsure", strict: "unsure", warning: "unsure", vacuous: "unsure",
};
const STATUSES = {
  closed: "closed model",
  strict: "has strict clock bounds",
  unsupported: "outside timed automata",
  invalid: "invalid model",
  unknown: "not loaded",
};
/** So many diagnostics start unfolded. */
const OPEN_DIAGNOSTICS = 3;
/** Diagnostics are listed so many at a time. */
const DIAGNOSTICS_AT_ONCE = 10;

function badge(word, text = word) {
  return html("span", { class: `badge ${TONES[word]}` }, text);
}

/** A statistical answer is never called satisfied or violated, and does not look like a proof. */
function verdictOf({ verdict, statistics }) {
  return statistics?.outcome || verdict;
}

function verdictBadge(query) {
  if (query.statistics?.outcome) return html("span", { class: "badge statistical" }, query.statistics.outcome);
  return query.vacuous ? badge("vacuous", `${query.verdict} vacuously`) : badge(query.verdict);
}

/** A formula, with the part marked that is false at the end of its counterexample. */
function markedFormula({ formula, marked }) {
  return marked ? [marked[0], html("mark", {}, marked[1]), marked[2]] : formula;
}

function showHeading({ model, name, record, status, queries, compiled, processes, clocks, spawned_templates: spawned }) {
  // The processes of a spawned template are only room for those that a run may start, and so are their clocks.
  const fixed = count(processes.filter(({ template }) => !spawned.includes(template)).length, "process", "processes");
  const verdicts = Map.groupBy(queries.filter((query) => query.number !== null), verdictOf);
  document.title = `${name} · timedart`;
  byId("model").textContent = name;
  setChildren(byId("record"), [["file", model], ...record].map(([what, value]) =>
    html("div", {}, html("dt", {}, what), html("dd", {}, value))));
  setChildren(byId("facts"),
    badge(status, compiled && status === "unsupported" ? "for statistical queries only" : STATUSES[status]),
    compiled && `${fixed}, ${spawned.length > 0 ? "and those that are spawned" : count(clocks.length, "clock")}`);
  const [surprises, vacuous] = [isUnexpected, (query) => query.vacuous].map((test) => queries.filter(test).length);
  byId("tally").textContent = byId("to-verdicts").textContent =
    [...verdicts].map(([verdict, all]) => `${all.length} ${verdict}`).join(", ") +
    (vacuous > 0 ? `; ${vacuous} vacuous` : "") +
    (surprises > 0 ? `; ${surprises} not as expected` : "");
  byId("theme").addEventListener("click", () => {
    const { style } = document.documentElement;
    const dark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    style.colorScheme = dark ? "light" : "dark";
  });
}

function isUnexpected({ verdict, expected, mismatch }) {
  return mismatch !== "" || (expected !== "" && expected !== verdict);
}

function queryView(query, index, button) {
  const { number, expected, mismatch, vacuous, comment, reason, reasons, values, statistics, search, diagnostics } = query;
  return html("li", { class: "query" },
    html("span", { class: "number" }, number),
    verdictBadge(query),
    html("div", { class: "question" },
      html("code", {}, markedFormula(query)),
      isUnexpected(query) && html("p", { class: "unexpected" }, mismatch ? prose(`Not as expected: ${mismatch}.`) : `Expected to be ${expected}.`),
      expected === "violated" && !isUnexpected(query) && html("p", { class: "comment" }, "Violated, as expected."),
      vacuous && html("p", { class: "vacuous" }, prose(`Vacuous: ${vacuous}.`)),
      query.why_unreachable && unreachableView(query),
      !query.why_unreachable && reasons.length > 0 && html("p", { class: "reason" }, prose(`At the end of its trace, ${reasons[0].heading}.`)),
      values.map((value) => html("p", { class: "measure" }, prose(value))),
      statistics && intervalsView(statistics.estimates),
      comment && html("p", { class: "comment" }, comment),
      reason && diagnostics.every(({ message }) => message !== reason) && html("p", { class: "reason" }, prose(reason)),
      diagnostics.map((diagnostic) => diagnosticView(diagnostic, true)),
      statistics?.run && html("details", { class: "sampled-run" },
        html("summary", {}, query.verdict === "error" ? "The run that failed" : "One of the runs"),
        html("pre", {}, statistics.run))),
    html("span", { class: "search" }, search),
    button ?? html("span", {}),
    statistics?.has_plots && plotsView(statistics, () => dataIn(`samples-${index}`)));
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

function showQueries(report) {
  const traced = report.queries.filter((query) => query.steps !== null);
  const gallery = new Gallery(report, traced.length > 0);
  const player = traced.length > 0 && new Player(gallery);
  const choose = (chosen) => {
    for (const [query, button] of buttons) button.setAttribute("aria-pressed", query === chosen);
    player.load(chosen, new Trace(report, dataIn(`trace-${report.queries.indexOf(chosen)}`)));
  };
  const button = (query) => {
    const onclick = () => {
      choose(query);
      byId("explorer").scrollIntoView();
      byId("explorer").focus({ preventScroll: true });
    };
    return html("button", { class: "open-trace", onclick }, `Trace, ${count(query.steps, "step")}`);
  };
  const buttons = new Map(traced.map((query) => [query, button(query)]));
  setChildren(byId("queries"), report.queries.map((query, index) => queryView(query, index, buttons.get(query))));
  byId("verdicts").hidden = report.queries.length === 0;
  byId("explorer").classList.toggle("tracing", traced.length > 0);
  if (!player) return gallery.render();
  // A surprise or a counterexample is what a reader has come for, so the page starts with it.
  const failure = traced.find(isUnexpected) ?? traced.find((query) => !["satisfied", "complete"].includes(query.verdict));
  if (failure) byId("verdicts").before(byId("explorer"));
  byId("to-verdicts").hidden = !failure;
  choose(failure ?? traced.find((query) => query.steps > 0) ?? traced[0]);
}

function start(report) {
  const { diagnostics } = report;
  const errorsFirst = ["error", "warning"].flatMap((severity) => diagnostics.filter((it) => it.severity === severity));
  showHeading(report);
  byId("diagnostics").hidden = diagnostics.length === 0;
  byId("diagnostic-count").textContent = diagnostics.length;
  setChildren(byId("diagnostic-list"), paged(errorsFirst, DIAGNOSTICS_AT_ONCE, (diagnostic, index) =>
    diagnosticView(diagnostic, index < OPEN_DIAGNOSTICS && (diagnostic.severity === "error" || !report.compiled))));
  byId("explorer").hidden = report.templates.length === 0;
  showQueries(report);
}

start(dataIn("data"));
