// Opens the pages of `timedart verify --report` in headless Chromium and uses them.
//
//   npm ci --prefix tests/browser
//   node tests/browser/report.mjs PATH/TO/timedart [PATTERN]
//
// With a pattern, only the tests whose names match it are run.
// The browser is $CHROMIUM, or else `chromium` on the PATH.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [timedart, pattern = ""] = process.argv.slice(2);
const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
const executablePath = process.env.CHROMIUM ?? onPath;
if (!timedart || !executablePath) {
  console.error("usage: node tests/browser/report.mjs PATH/TO/timedart, with chromium on the PATH or in $CHROMIUM");
  process.exit(2);
}
const scratch = mkdtempSync(join(tmpdir(), "timedart-"));
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const tally = { passed: 0, failed: 0 };

const sample = (name) => fileURLToPath(new URL(`../../samples/${name}`, import.meta.url));
const texts = (page, selector) => page.locator(selector).allTextContents();
const position = (page) => page.textContent("#position");

function model(name, text) {
  writeFileSync(join(scratch, name), text);
  return join(scratch, name);
}

/** Runs `verify` and hands its page to `use`. No page may fetch, log or pop up anything.
 *  `amend` has functions that first change the page's data, each under the id of a data element. */
async function test(name, { command = "verify", args, exit, amend = {} }, use) {
  if (!name.match(pattern)) return;
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const file = join(scratch, `${tally.passed + tally.failed}.html`);
  const url = pathToFileURL(file).href;
  const noise = [];
  page.setDefaultTimeout(60_000);
  page.on("request", (request) => request.url() === url || noise.push(`request: ${request.url()}`));
  page.on("console", (message) => noise.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => noise.push(`error: ${error.stack}`));
  page.on("dialog", (dialog) => noise.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  try {
    const run = spawnSync(timedart, [command, ...args, "--report", file], { encoding: "utf8", maxBuffer: 1 << 26 });
    assert.equal(run.status, exit, `timedart ended with ${run.status}: ${run.error ?? run.stderr}`);
    for (const [id, change] of Object.entries(amend)) {
      const element = new RegExp(`(?<=id="${id}" type="application/json">).*?(?=</script>)`);
      writeFileSync(file, readFileSync(file, "utf8").replace(element, (json) => {
        const data = JSON.parse(json);
        change(data);
        return JSON.stringify(data);
      }));
    }
    await page.goto(url);
    await use(page);
    assert.deepEqual(noise, []);
    tally.passed += 1;
    console.log(`ok      ${name}`);
  } catch (error) {
    tally.failed += 1;
    console.log(`FAILED  ${name}\n${error.stack}\n${noise.join("\n")}`);
  }
  await page.close();
}

/** For each process, its highlighted location and edges. */
function highlights(page) {
  return page.$$eval(".card", (cards) => Object.fromEntries(cards.map((card) => [card.dataset.name, {
    at: [...card.querySelectorAll(".current")].map((location) => location.dataset.name),
    by: [...card.querySelectorAll(".taken > title")].map((title) => title.textContent),
  }])));
}

function value(page, name) {
  return page.locator(`#values tr[data-name="${name}"] .value`).last().textContent();
}

/** Points at a share of a plot's width and height, and gives the nearest line's name and rounded value. */
async function readOut(page, plot, across, down = 0.5) {
  const surface = page.locator(`${plot} .plot-surface`).first();
  // A new plot has no size until the next frame lays it out.
  await page.locator(`${plot} [aria-busy="false"], ${plot}[aria-busy="false"]`).first().waitFor();
  const { width, height } = await surface.boundingBox();
  await surface.hover({ position: { x: width * across, y: height * down } });
  const [, name, number] = (await surface.locator("output").textContent()).match(/^(.*): (\S+)/);
  return [name, Math.round(number * 10) / 10];
}

/** The top and the bottom of what a plot has painted near a share of its width, as shares of its height. */
function painted(page, plot, across) {
  return page.locator(`${plot}[aria-busy="false"] canvas`).evaluate((canvas, share) => {
    const strip = new OffscreenCanvas(6, canvas.height).getContext("2d");
    strip.drawImage(canvas, 3 - Math.round(share * canvas.width), 0);
    const { data } = strip.getImageData(0, 0, 6, canvas.height);
    const rows = [...Array(canvas.height).keys()].filter((row) => data.subarray(row * 24, row * 24 + 24).some(Boolean));
    return [rows[0], rows.at(-1)].map((row) => Math.round((row / canvas.height) * 10) / 10);
  }, across);
}

const vikings = { args: [sample("vikings.xml"), "--trace", "fastest"], exit: 0 };
const VIKINGS = [0, 1, 2, 3].map((id) => `Viking(${id})`);

await test("the Vikings' verdicts and drawings", vikings, async (page) => {
  assert.deepEqual(await texts(page, ".query > .badge"), Array(6).fill("satisfied"));
  assert.deepEqual(await texts(page, ".measure"), ["time >= 60"]);
  assert.deepEqual(await texts(page, "figcaption b"), [...VIKINGS, "Torch"]);
  assert.deepEqual(await texts(page, "#timeline .lane"), [...VIKINGS, "Torch"]);
  assert.ok((await texts(page, ".card .guard")).includes("x >= MINUTES[id]"));
});

await test("stepping through the Vikings' trace by keys", vikings, async (page) => {
  await page.locator(".open-trace").first().press("Enter");
  await page.keyboard.press("Home");
  const start = await highlights(page);
  assert.equal(await position(page), "Initial state, time 0");
  for (const viking of VIKINGS) assert.deepEqual(start[viking], { at: ["unsafe"], by: [] });

  await page.keyboard.press("ArrowRight");
  const first = await highlights(page);
  const [mover] = await texts(page, ".step[aria-current] .move b");
  assert.match(await position(page), /^Step 1 of \d+, time 0$/);
  assert.deepEqual(first, {
    ...start,
    [mover]: { at: ["crossing"], by: ["unsafe → crossing"] },
    Torch: { at: ["setting_off"], by: ["free → setting_off"] },
  });
  assert.deepEqual(await texts(page, ".changed th"), [`${mover}.x`, "Torch.bearers"]);
  assert.equal(await value(page, "Torch.bearers"), "1");
  assert.deepEqual(await texts(page, "#timeline .now > .synchronisation"), ["take"]);
  assert.equal(await page.locator("#timeline .action.now circle").count(), 2);

  await page.keyboard.press("ArrowLeft");
  assert.deepEqual(await highlights(page), start);

  await page.keyboard.press("End");
  const end = await highlights(page);
  for (const viking of VIKINGS) assert.deepEqual(end[viking].at, ["safe"]);
  assert.equal(await value(page, "time"), "60");
  assert.ok(await page.isVisible("#ending:not(.ahead)"));
  await page.keyboard.press("Home");
  assert.ok(await page.isVisible("#ending.ahead"));
});

await test("stepping through it by clicks", vikings, async (page) => {
  await page.click("#first");
  await page.click("#next");
  await page.click("#next");
  assert.match(await position(page), /^Step 2 /);
  assert.equal(await value(page, "Torch.bearers"), "2");
  await page.click("#previous");
  assert.match(await position(page), /^Step 1 /);
  await page.locator(".step").nth(4).click();
  assert.match(await position(page), /^Step 4 /);
  assert.equal(await value(page, "across"), "true");
  await page.locator("#timeline .time").nth(3).click();
  assert.match(await position(page), /^Step 3 /);
  await page.click("#last");
  assert.match(await position(page), /time 60$/);
});

const HOSTILE = "</script><script>window.ran = 1</script><!--<img src=x onerror=alert(1)>";
const hostile = (guard) => model("a<b>.xta", `process P() {
  state a, b; init a; trans a -> b { guard ${guard} /* ${HOSTILE} */ < 2; }; } system P;`);
const hostileQueries = model("hostile.q", `/* ${HOSTILE} */\nE<> /* ${HOSTILE} */ P.b\n${HOSTILE}\n`);

async function assertInert(page, places) {
  assert.equal(await page.evaluate(() => window.ran), undefined);
  assert.equal(await page.locator("script:not([type]), img").count(), 1);
  // A long label is broken at blanks.
  const squeezed = (text) => text.replace(/\s/g, "");
  for (const place of places) assert.ok(squeezed((await texts(page, place)).join()).includes(squeezed(HOSTILE)), place);
}

await test("markup in labels, comments and formulas stays text", { args: [hostile("1"), hostileQueries], exit: 2 },
  (page) => assertInert(page, [".guard", ".comment", ".question > code", "#trace-query", ".snippet pre"]));

await test("a model that does not compile", { args: [hostile("missing")], exit: 2 }, async (page) => {
  await assertInert(page, [".snippet pre"]);
  assert.deepEqual(await texts(page, ".snippet mark"), ["missing"]);
  assert.deepEqual(await texts(page, "#gallery-title, figcaption b"), ["Templates", "P"]);
  assert.ok(await page.isHidden("#controls"));
});

await test("a file that is no model", { args: [model("broken.xml", "<nta><template>")], exit: 2 }, async (page) => {
  assert.deepEqual(await texts(page, "#facts .badge"), ["invalid model"]);
  assert.ok(await page.isVisible(".diagnostic .snippet"));
});

const cycle = model("cycle.xta", "process P() { state a, b, c; commit a, b; init a; trans a -> b {}, b -> a {}; } system P;");
await test("a loop goes round", { args: [cycle, "--query", "A<> P.c"], exit: 1 }, async (page) => {
  assert.match(await page.textContent("#ending"), /repeat for ever/);
  await page.click("#next");
  assert.equal(await page.locator(".step.looping").first().getAttribute("aria-current"), "step");
});

const stuck = model("stuck.xta", `clock x; process P() {
  state a, b; init a; trans a -> b { guard x > 1 && x < 2; }, b -> a { guard x < 1; }; } system P;`);
await test("a deadlock at a fraction of time", { args: [stuck, "--allow-strict", "--query", "E<> P.b && deadlock"], exit: 0 },
  async (page) => {
    assert.match(await value(page, "x"), /^\d+\/\d+$/);
    assert.match(await page.textContent("#ending > summary"), /^Deadlock/);
    assert.deepEqual(await texts(page, ".holdup button, .holdup code"), ["P.b", "x < 1"]);
  });

const crowd = model("crowd.xta", `const int N = 4; int len = 4; chan c;
  process Done(const int[0, 99] id) { state end; init end; }
  process Full(const int[0, 1] id) { state a; init a; trans a -> a { guard len < N; }, a -> a { sync c!; }; }
  system Done, Full;`);
await test("a deadlock has a row for each way of being stuck", { args: [crowd, "--query", "A[] not deadlock"], exit: 1 },
  async (page) => {
    const [stuck, finished, ...others] = await texts(page, ".holdup");
    assert.match(stuck, /^Full\(0\)\.a, Full\(1\)\.a.*len < N.*len = 4, N = 4/);
    assert.match(finished, /^Done\(0\)\.end, .* and 88 more/);
    assert.deepEqual([others, await page.locator(".holdup").first().locator("li").count()], [[], 2]);
    await page.click(".holdups > summary");
    await page.getByRole("button", { name: "Full(1).a", exact: true }).click();
    assert.deepEqual(await texts(page, "figcaption b"), ["Full(1)"]);
  });

await test("the heading says what was verified", { args: [crowd, "--set", "N=5", "--engine", "zones", "--query", "A[] true"], exit: 0 },
  async (page) => {
    const [names, values] = [await texts(page, "#record dt"), await texts(page, "#record dd")];
    const { options, build, ...record } = Object.fromEntries(names.map((name, index) => [name, values[index]]));
    assert.deepEqual([await page.textContent("h1"), await page.title()], ["crowd.xta", "crowd.xta · timedart"]);
    assert.deepEqual(record, {
      file: crowd,
      timedart: spawnSync(timedart, ["--version"], { encoding: "utf8" }).stdout.trim().split(" ")[1],
      sha256: createHash("sha256").update(readFileSync(crowd)).digest("hex"),
      set: "N=5",
    });
    assert.match(build, /^[0-9a-f]{16}$/);
    assert.match(options, /--engine zones/);
    assert.deepEqual(await texts(page, "figcaption b"), ["Done(0), Done(1), Done(2), Done(3) and 96 more", "Full(0), Full(1)"]);
  });

const hopes = model("hopes.q", "/* EXPECT:F */\nA[] not P.b\n/* EXPECT:F */\nE<> P.b\n");
await test("a verdict that was not expected is marked, and opened", { args: [cycle, hopes, "--expect"], exit: 1 }, async (page) => {
  assert.deepEqual(await texts(page, ".query:has(.unexpected) > .number"), ["2"]);
  assert.deepEqual(await texts(page, "#trace-query code"), ["E<> P.b"]);
});

const LONG = "A_name_that_is_a_good_deal_longer_than_most";
const sprawl = model("sprawl.xml", `<nta><declaration>broadcast chan ${LONG}_channel;</declaration>
  <template><name>${LONG}</name>
    <location id="id7" x="0" y="0"/><location id="id8" x="2400" y="1500"><name>${LONG}_place</name></location><init ref="id7"/>
    <transition><source ref="id7"/><target ref="id8"/><label kind="synchronisation">${LONG}_channel!</label></transition>
    <transition><source ref="id8"/><target ref="id7"/><label kind="guard" x="2500" y="1400">true\t\t\t&amp;&amp; true</label></transition>
  </template><system>system ${LONG};</system></nta>`);
const arrival = { args: [sprawl, "--query", `E<> ${LONG}.${LONG}_place`], exit: 0 };
await test("nothing is cut from a large drawing with long names", arrival, async (page) => {
  const isWithin = async (inner, outer) => {
    const [a, b] = [await page.locator(inner).boundingBox(), await page.locator(outer).boundingBox()];
    return a.x >= b.x && a.y >= b.y && a.x + a.width <= b.x + b.width && a.y + a.height <= b.y + b.height;
  };
  assert.deepEqual(await texts(page, ".unnamed"), ["_id7"]);
  assert.deepEqual(await texts(page, "#timeline :is(.stay, .lane, .synchronisation)"), ["_id7", `${LONG}_place`, LONG, `${LONG}_channel`]);
  // At first it is large enough to read, and scrolled to the current location.
  assert.ok(!(await isWithin(".frame svg", "#cards")) && await isWithin(".current .glow", "#cards"));
  assert.ok((await page.locator(".guard").boundingBox()).height >= 10);
  await page.click("#zoom-fit");
  assert.ok(await isWithin(".frame svg", "#cards") && await isWithin(".guard", ".frame svg"));
  for (let clicks = 0; clicks < 5; clicks += 1) await page.click("#zoom-in");
  assert.ok(!(await isWithin(".frame svg", "#cards")) && await isWithin(".current .glow", "#cards"));
});

const reversed = model("reversed.q", "/* \u202e\u009b */\nE<> P.b\n");
await test("overrides of the writing direction are spelled out", { args: [cycle, reversed], exit: 0 }, async (page) => {
  assert.deepEqual(await texts(page, ".comment"), ["\\u202e\\u009b"]);
});

const chain = model("chain.xta", `const int N = 3; int[0, N] n; clock x, work; process P() {
  state a { x <= 2 }; init a; trans a -> a { guard x >= 2 && n < N; assign n++, x = 0; }; } system P;`);
const pause = { "trace-0": ({ frames }) => Object.assign(frames[2], { stopped: [1] }) };
await test("a clock that stands still", { args: [chain, "--query", "E<> n == N"], exit: 0, amend: pause }, async (page) => {
  const seen = [];
  for (const step of ["1", "2", "3"]) {
    await page.fill("#slider", step);
    seen.push([await value(page, "work"), ...await texts(page, "#values .still")]);
  }
  assert.deepEqual(seen, [["2"], ["2", " stopped"], ["4"]]);
  assert.deepEqual(await texts(page, ".step .still"), ["stopped: work"]);
  assert.deepEqual(await texts(page, ".lane.clock, .stay.running, .stay.stopped"), ["running", "stopped", "running", "work"]);
  await page.check('#values [data-name="work"] input');
  assert.deepEqual([await readOut(page, "#plot", 0.5), await readOut(page, "#plot", 0.75)], [["work", 2], ["work", 2.5]]);
});

await test("300,000 steps", { args: [chain, "--set", "N=300000", "--query", "E<> n == N", "--memory", "200"], exit: 0 },
  async (page) => {
    for (const step of [300000, 123456]) {
      await page.fill("#slider", `${step}`);
      assert.deepEqual([await value(page, "n"), await value(page, "work")], [`${step}`, `${2 * step}`]);
      assert.deepEqual(await texts(page, "#timeline .now > .time"), [`${2 * step}`]);
    }
    await page.locator("#timeline .time", { hasText: "246910" }).click();
    assert.equal(await position(page), "Step 123455 of 300000, time 246910");
  });

await test("a run-time error", { args: [sample("broken/overflow.xml")], exit: 2 }, async (page) => {
  assert.ok(await page.isVisible("#ending.fault .snippet mark"));
});

const ring = model("ring.xta", `const int N = 50; int[0, 1000] n; process P(const int[0, N - 1] id) {
  state a; init a; trans a -> a { guard n < 1000 && n % N == id; assign n++; }; } system P;`);
for (const size of [50, 2000]) {
  const run = { args: [ring, "--set", `N=${size}`, "--query", "E<> n == 1000"], exit: 0 };
  await test(`${size} processes and 1,000 steps`, run, async (page) => {
    await page.fill("#slider", "999");
    await page.keyboard.press("ArrowRight");
    const mover = `P(${999 % size})`;
    assert.equal(await position(page), "Step 1000 of 1000, time 0");
    assert.equal(await value(page, "n"), "1000");
    assert.ok((await texts(page, "#timeline .lane")).includes(mover));
    const [card, pane] = [await page.locator(".card.moved").boundingBox(), await page.locator("#cards").boundingBox()];
    assert.equal(await page.getAttribute(".card.moved", "data-name"), mover);
    assert.ok(card.y >= pane.y && card.y + card.height <= pane.y + pane.height, "the mover is in view");
    assert.ok((await page.locator("*").count()) < 5000, "only part of it is built at a time");
    await page.fill("#process-filter", "P(17)");
    assert.deepEqual(await texts(page, "figcaption b"), ["P(17)"]);
  });
}

const counter = model("counter.xta", `int[0, 9] n[2]; bool on; clock x; process P() {
  state a { x <= 1 }, b { x <= 4 }; init a;
  trans a -> b { guard x >= 1; assign on = !on; }, b -> a { guard x >= 4; assign n[1]++, x = 0; }; } system P;`);
const overrun = { args: [counter, "--query", "E<> P.b", "--query", "A[] x >= 0 && forall (i : int[0, 1]) n[i] < 3"], exit: 1 };
await test("the page opens on the last step and the reason", overrun, async (page) => {
  assert.equal(await position(page), "Step 6 of 6, time 12");
  assert.deepEqual(await texts(page, "#trace-query mark, .cause"), ["n[i] < 3", "n[i] < 3 is false for i = 1 (n[i] = 3)"]);
  assert.ok((await page.locator(".cause").boundingBox()).y < 300);
  assert.deepEqual(await texts(page, "#plot .legend button"), ["n[1]"]);
  assert.equal(await page.textContent("#to-verdicts"), "1 satisfied, 1 violated");
});

await test("variables and clocks are plotted to scale", overrun, async (page) => {
  await page.uncheck('#values [data-name="n[1]"] input');
  assert.ok(await page.isHidden("#plot-panel"));
  await page.check('#values [data-name="x"] input');
  assert.deepEqual(await texts(page, "#plot .axis-title"), ["time", "x"]);
  assert.deepEqual([await readOut(page, "#plot", 0.25), await readOut(page, "#plot", 0.5)], [["x", 3], ["x", 2]]);
  assert.deepEqual(await painted(page, "#plot .plot", 0.5), [0.5, 0.5]);
  await page.check('#values [data-name="on"] input');
  assert.deepEqual(await readOut(page, "#plot", 0.25, 0.9), ["on", 1]);
  await page.mouse.down();
  await page.mouse.up();
  assert.equal(await position(page), "Step 2 of 6, time 4");
  await page.selectOption("#plot-axis", "step");
  await page.locator("#plot .tick.x", { hasText: "6" }).waitFor();
  assert.deepEqual(await texts(page, "#plot .tick.x"), ["0", "1", "2", "3", "4", "5", "6"]);
});

await test("the steps are filtered to those that change a variable", overrun, async (page) => {
  assert.deepEqual(await texts(page, "#step-filter option"), ["All steps", "n[1] (3)", "on (3)", "x (3)"]);
  await page.selectOption("#step-filter", "on (3)");
  assert.deepEqual(await texts(page, ".step :is(.title, .change)"), ["Step 1", "on = true", "Step 3", "on = false", "Step 5", "on = true"]);
  await page.click("#previous");
  await page.click("#previous");
  assert.match(await position(page), /^Step 3 /);
  await page.selectOption("#step-filter", "All steps");
  await page.click("#previous");
  assert.match(await position(page), /^Step 2 /);
});

await test("a violated E<> opens on its nearest miss", { args: [cycle, "--query", "E<> P.b && P.c"], exit: 1 }, async (page) => {
  assert.match(await page.textContent("#ending > summary"), /^No run reaches the goal/);
  assert.match(await page.textContent(".cause"), /P\.b is true, but P\.c is false/);
  assert.match(await page.textContent(".query .unreachable"), /^because +`P\.c` is never true/);
  assert.deepEqual((await highlights(page)).P.at, ["b"]);
});

await test("a vacuous verdict is marked", { args: [cycle, "--query", "P.c --> P.a", "--query", "P.b --> P.a"], exit: 0 }, async (page) => {
  assert.deepEqual(await texts(page, ".query > .badge"), ["satisfied vacuously", "satisfied"]);
  assert.match(await page.textContent("p.vacuous"), /^Vacuous: /);
  assert.equal(await page.textContent("#tally"), "2 satisfied; 1 vacuous");
});

const piledEdge = (index) => `<transition><source ref="a"/><target ref="b"/>
  <label kind="guard" x="40" y="0">${Array(3 * index + 1).fill(`variable != ${index}`).join(" &amp;&amp; ")}</label></transition>`;
const pile = (edges) => model(`pile${edges}.xml`, `<nta><declaration>int variable;</declaration><template><name>P</name>
  <location id="a" x="0" y="0"><name x="-5" y="-8">start</name></location><location id="b" x="90" y="0"/><init ref="a"/>
  ${[...Array(edges).keys()].map(piledEdge).join("")}</template><system>system P;</system></nta>`);
for (const [edges, remedy] of [[3, "moved apart"], [12, "laid out afresh"]]) {
  await test(`${edges} labels on one spot are ${remedy}`, { command: "check", args: [pile(edges)], exit: 0 }, async (page) => {
    const boxes = await page.$$eval(".frame :is(text, circle:not(.glow, .ring))", (all) => all.map((it) => it.getBoundingClientRect().toJSON()));
    const shared = (a, b, start, end) => Math.min(a[end], b[end]) - Math.max(a[start], b[start]);
    const clash = (a, b) => a !== b && shared(a, b, "left", "right") > 2 && shared(a, b, "top", "bottom") > 3;
    assert.equal(boxes.length, edges + 4);
    assert.deepEqual(boxes.filter((a) => boxes.some((b) => clash(a, b))), []);
    assert.ok(boxes.every((box) => box.width < 500), "long labels are broken");
    assert.equal(await page.locator(".edge .leader").count() > 0, remedy === "moved apart");
  });
}

const decay = model("decay.xta", `clock x, level; process P() {
  state wait { x <= 4 && level' == 2 }, done { level' == 0 }; init wait; trans wait -> done { guard x >= 2; }; } system P;`);
const asking = (...formulas) => [decay, ...formulas.flatMap((formula) => ["--query", formula])];
const estimates = asking("Pr[<=3](<> P.done)", "Pr[<=3](<> P.done) >= 0.9", "E[<=5; 1](max: level)");
await test("an estimate is an interval, and is not called satisfied", { args: estimates, exit: 1 }, async (page) => {
  assert.deepEqual(await texts(page, ".query > .badge.statistical"), ["estimated", "rejected", "estimated"]);
  assert.deepEqual(await texts(page, "#facts .badge, #tally, .card b"), ["for statistical queries only", "2 estimated, 1 rejected", "P"]);
  const [line] = await texts(page, ".measure");
  const ends = line.match(/ in \[(.*), (.*)\] with 95% confidence \(\d+ of \d+ runs\)/).slice(1).map(Number);
  const drawn = await page.locator(".interval path").first().evaluate((path) => {
    const [{ x, width }, axis] = [path.getBBox(), path.closest("svg").querySelector(".spine").getBBox()];
    return [x / axis.width, (x + width) / axis.width];
  });
  assert.ok(ends.every((end, index) => Math.abs(end - drawn[index]) < 0.002), `${ends} is drawn as ${drawn}`);
  // One sample gives no interval.
  assert.equal(await page.locator(".intervals").count(), 2);
});

await test("the histogram and the cumulative distribution", { args: asking("E[<=5; 2000](max: level)"), exit: 0 }, async (page) => {
  await page.locator(".plot canvas").last().waitFor();
  assert.deepEqual(await texts(page, ".plot figcaption b"), ["Histogram", "Cumulative distribution"]);
  assert.deepEqual(await texts(page, ".axis-title"), ["max: level", "runs", "max: level", "probability"]);
  assert.deepEqual(await texts(page, ".plot:last-child .tick.y"), ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
  assert.match((await texts(page, ".plot:first-child .legend > *")).join(), /^2,000 runs,mean [56]\.\d+,its 95% interval$/);
  assert.match((await readOut(page, ".plot:first-child", 0.5))[0], /^runs from [56]\.\d+ to 6\.\d+$/);
  // The level is uniform between 4 and 8.
  assert.deepEqual(await painted(page, ".plot:last-child", 0.3), [0.7, 0.7]);
});

const simulation = { args: asking(`simulate [<=10; 3] { x, 20 - /* ${HOSTILE} */ x }`), exit: 0 };
await test("trajectories, their legend and zooming", simulation, async (page) => {
  const ticks = (axis) => texts(page, `.plot .tick.${axis}`);
  assert.match((await readOut(page, ".plot", 0.2, 0.9)).join(), /^x, run [123],2$/);
  assert.deepEqual([await painted(page, ".plot", 0.2), await ticks("y")], [[0.1, 0.9], ["0", "5", "10", "15", "20"]]);
  await page.locator(".legend button").first().click();
  assert.deepEqual([(await ticks("y"))[0], await painted(page, ".plot", 0.2)], ["10", [0.2, 0.2]]);
  await readOut(page, ".plot", 0.195);
  await page.mouse.down();
  const { x, y, width } = await page.locator(".plot-surface").boundingBox();
  await page.mouse.move(x + 0.405 * width, y + 50);
  await page.mouse.up();
  assert.deepEqual([(await ticks("x"))[0], (await ticks("x")).at(-1)], ["2.0", "4.0"]);
  await page.click(".plot-reset");
  assert.equal((await ticks("x")).at(-1), "10.0");
  await assertInert(page, [".legend"]);
});

const spike = (samples) => {
  const points = Array.from({ length: 1_000_000 }, (_, index) => [index, index === 300_001 ? 10 : index % 2]);
  for (let index = 690_000; index < 710_000; index += 1) points[index][1] = null;
  samples.trajectories[0].points = points.flat();
};
await test("a million points keep their one spike and their gap", { args: asking("simulate [<=10] { x }"), exit: 0, amend: { "samples-0": spike } },
  async (page) => {
    assert.deepEqual([await painted(page, ".plot", 0.3), await painted(page, ".plot", 0.5)], [[0, 1], [0.9, 1]]);
    assert.deepEqual(await painted(page, ".plot", 0.7), [NaN, NaN]);
    assert.ok((await page.locator("*").count()) < 500);
  });

const nursery = model("nursery.xta", `dynamic Child(); int born;
  process Child() { state alive; init alive; }
  process Parent() { clock x; state a { x <= 1 }; init a; trans a -> a { guard x >= 1; assign spawn Child(), born++, x = 0; }; }
  system Parent;`);
await test("spawned processes", { args: [nursery, "--query", "simulate [<=3] { foreach (c : Child) c.alive, born }"], exit: 0 }, async (page) => {
  assert.deepEqual(await texts(page, ".card b"), ["Parent", "Child, spawned"]);
  assert.match(await page.textContent("#facts"), /1 process, and those that are spawned$/);
  assert.deepEqual(await readOut(page, ".plot", 0.8, 0.1), ["born", 2]);
});

const lock = model("lock.xta", "process P() { clock x; state a { x <= 1 }; init a; } system P;");
await test("a time-lock comes with its run", { args: [lock, "--query", "Pr[<=5]([] true)"], exit: 2 }, async (page) => {
  assert.deepEqual(await texts(page, ".query > .badge, .sampled-run summary, .plots"), ["error", "The run that failed"]);
  assert.match(await page.textContent(".sampled-run pre"), /P\.a/);
});

const partlyDead = model("dead.xta", `process P(const int[0,1] id) { clock x; state a { x <= 3 }, b, c; init a;
  trans a -> b { guard id == 0; }, a -> c { guard x >= 4; }; } system P;`);
await test("coverage greys out what no run uses", { command: "coverage", args: [partlyDead], exit: 0 }, async (page) => {
  const names = (selector) => page.$$eval(selector, (locations) => locations.map((location) => location.dataset.name));
  assert.deepEqual(await names(".location.unused"), ["c"]);
  assert.deepEqual(await names(".location.partly-unused"), ["b"]);
  assert.match(await page.textContent(".unused:not(.location) > title"), /never fires: `x >= 4` is never true in a/);
  assert.match(await page.textContent(".partly-unused:not(.location) > title"), /never fires in P\(1\)/);
  assert.ok(await page.isVisible("#unused-key"));
});

await browser.close();
rmSync(scratch, { recursive: true });
console.log(`browser: ${tally.passed} passed, ${tally.failed} failed`);
process.exit(tally.failed === 0 ? 0 : 1);
