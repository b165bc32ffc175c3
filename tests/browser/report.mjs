// Opens the pages of `timedart verify --report` in headless Chromium and uses them.
//
//   npm ci --prefix tests/browser
//   node tests/browser/report.mjs PATH/TO/timedart
//
// The browser is $CHROMIUM, or else `chromium` on the PATH.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const timedart = process.argv[2];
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

/** Runs `verify` and hands its page to `use`. No page may fetch, log or pop up anything. */
async function test(name, { args, exit }, use) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const file = join(scratch, `${tally.passed + tally.failed}.html`);
  const url = pathToFileURL(file).href;
  const noise = [];
  page.setDefaultTimeout(15_000);
  page.on("request", (request) => request.url() === url || noise.push(`request: ${request.url()}`));
  page.on("console", (message) => noise.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => noise.push(`error: ${error.stack}`));
  page.on("dialog", (dialog) => noise.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  try {
    const run = spawnSync(timedart, ["verify", ...args, "--report", file], { encoding: "utf8", maxBuffer: 1 << 26 });
    assert.equal(run.status, exit, `timedart ended with ${run.status}: ${run.error ?? run.stderr}`);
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
  assert.ok(await page.isVisible("#ending"));
  await page.keyboard.press("Home");
  assert.ok(await page.isHidden("#ending"));
});

await test("stepping through it by clicks", vikings, async (page) => {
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
  assert.equal(await page.locator("script, img").count(), 2);
  for (const place of places) assert.ok((await texts(page, place)).join().includes(HOSTILE), place);
}

await test("markup in labels, comments and formulas stays text", { args: [hostile("1"), hostileQueries], exit: 2 },
  (page) => assertInert(page, [".guard", ".comment", ".question > code", "#trace-query", ".snippet pre"]));

await test("a model that does not compile", { args: [hostile("missing")], exit: 2 }, async (page) => {
  await assertInert(page, [".snippet pre"]);
  assert.deepEqual(await texts(page, ".snippet mark"), ["missing"]);
  assert.deepEqual(await texts(page, "#gallery-title, figcaption b"), ["Templates", "P"]);
  assert.ok(await page.isHidden("#controls"));
});

await test("a file that is not there", { args: [join(scratch, "absent.xml")], exit: 2 }, async (page) => {
  assert.match(await page.textContent(".diagnostic"), /no such file/);
});

const cycle = model("cycle.xta", "process P() { state a, b, c; commit a, b; init a; trans a -> b {}, b -> a {}; } system P;");
await test("a loop goes round", { args: [cycle, "--query", "A<> P.c"], exit: 1 }, async (page) => {
  await page.click("#last");
  assert.match(await page.textContent("#ending"), /repeat for ever/);
  await page.click("#next");
  assert.equal(await page.locator(".step.looping").first().getAttribute("aria-current"), "step");
});

const stuck = model("stuck.xta", `clock x; process P() {
  state a, b; init a; trans a -> b { guard x > 1 && x < 2; }, b -> a { guard x < 1; }; } system P;`);
await test("a deadlock at a fraction of time", { args: [stuck, "--allow-strict", "--query", "E<> P.b && deadlock"], exit: 0 },
  async (page) => {
    await page.click("#last");
    assert.match(await value(page, "x"), /^\d+\/\d+$/);
    assert.match(await page.textContent("#ending"), /^Deadlock.*P\.b — b -> a/);
  });

await test("a run-time error", { args: [sample("broken/overflow.xml")], exit: 2 }, async (page) => {
  await page.click("#last");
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

await browser.close();
rmSync(scratch, { recursive: true });
console.log(`browser: ${tally.passed} passed, ${tally.failed} failed`);
process.exit(tally.failed === 0 ? 0 : 1);
