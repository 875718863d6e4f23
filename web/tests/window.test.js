// The built site, used as a student would use it. Each test also fails on any error in the console or request elsewhere.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, before, test } from "node:test";

import { strFromU8, unzipSync } from "fflate";

import { ROOT, TABLET, TARGET, startSite } from "./site.js";

const MASK = path.join(ROOT, "tests/data/strips/diffuse-20.png");
/** A run that is over in a moment. */
const SMALL = `format = 7
title = "<b>Small</b> & quick"
lesson = { text = "A strip.", speed_ms_per_s = 50 }
[tissue]
width_px = 200
height_px = 80
`;

let site;
before(async () => (site = await startSite()));
after(() => site.stop());

const onDesktop = (input) => JSON.parse(execFileSync(path.join(TARGET, "debug/fibrolens"), ["run", input, "--json"], { stdio: "pipe" }));
const velocities = (report) => [report.fine.front_cm_per_s, report.homogenised.front_cm_per_s];

function assertSameVelocities(report, expected) {
  const errors = velocities(report).map((cm_per_s, model) => Math.abs(cm_per_s / velocities(expected)[model] - 1));
  assert.ok(Math.max(...errors) < 0.001, `${velocities(report)} against ${velocities(expected)} cm/s`);
}

async function visitSmall(device, scenario = SMALL) {
  const tab = await site.visit("", device);
  await tab.until("the first lesson", (status) => status.report);
  await tab.bring("drop", { "small.toml": Buffer.from(scenario) });
  await tab.until("the scenario", (status) => status.title === "small.toml");
  return tab;
}

async function paintAWall(tab) {
  await tab.press("b");
  await tab.drag([0.5, 0.01], [0.55, 0.7]);
}

test("the first lesson moves, and ends on the desktop's numbers", async () => {
  const tab = await site.visit();
  const { time_ms, panes } = await tab.until("a wave", (status) => status.time_ms > 1);
  const [x, y, width, height] = panes[0];
  const picture = () => tab.page.screenshot({ clip: { x, y, width, height } });
  const before = await picture();
  await tab.until("a later wave", (status) => Math.abs(status.time_ms - time_ms) > 3);
  assert.notDeepEqual(await picture(), before);
  assertSameVelocities(await tab.report(), onDesktop("preset:patch"));
  assert.ok(tab.page.workers().length > 0);
  await tab.close();
});

test("painting slows the wave, a reload keeps the work, and a copied link reopens it", async () => {
  const tab = await visitSmall();
  const clean = await tab.report();
  await paintAWall(tab);
  const painted = await tab.report();
  assert.ok(painted.fine.front_cm_per_s < 0.99 * clean.fine.front_cm_per_s);

  await tab.page.reload();
  assert.deepEqual(velocities(await tab.report()), velocities(painted));
  assert.match(await tab.page.title(), /small.toml \(edited\)/);

  await tab.command("copy link");
  await tab.until("the link", (status) => status.notice?.includes("The link is copied"));
  const link = await tab.page.evaluate(() => navigator.clipboard.readText());
  assert.equal(link, tab.page.url());
  await tab.press("Control+i");
  await tab.page.waitForURL(site.address);
  await tab.close();

  const other = await site.visit(new URL(link).hash);
  assert.deepEqual(velocities(await other.report()), velocities(painted));
  assert.equal(await other.page.title(), "<b>Small</b> & quick – Fibrolens");
  await other.close();
});

test("a PNG opens by the dialog, and its report, scenario and figure download", async () => {
  const tab = await site.visit();
  await tab.until("the first lesson", (status) => status.report);
  const [chooser] = await Promise.all([tab.page.waitForEvent("filechooser"), tab.frames().then(() => tab.press("Control+o"))]);
  await chooser.setFiles(MASK);
  await tab.acceptImport();
  await tab.until("the tissue", (status) => status.title === "diffuse-20.png");
  assertSameVelocities(await tab.report(), onDesktop(MASK));

  const report = await tab.download(() => tab.command("write a report"));
  assert.equal(report.name, "diffuse-20-report.html");
  assert.match(report.bytes.toString(), /<html[^]*diffuse-20\.png[^]*cm\/s/);

  const scenario = await tab.download(() => tab.press("Control+s"));
  assert.equal(scenario.name, "diffuse-20.toml");
  assert.match(scenario.bytes.toString(), /file = "diffuse-20.png"/);

  await tab.press("Control+e");
  const figure = await tab.download(() => tab.press("Enter"));
  const files = unzipSync(figure.bytes);
  assert.deepEqual(Object.keys(files), ["report.json", "scenario.toml", "view-voltage.png"].map((name) => `fibrolens-export/${name}`));
  assert.equal(strFromU8(files["fibrolens-export/scenario.toml"]), scenario.bytes.toString());
  await tab.close();
});

test("a cell model that is dropped with its import gives the desktop's numbers", async () => {
  const operand = (text) => (text.startsWith("<") ? text : Number.isNaN(Number(text)) ? `<ci>${text}</ci>` : `<cn>${text}</cn>`);
  const apply = (operator, ...operands) => `<apply><${operator}/>${operands.map(operand).join("")}</apply>`;
  const rate = (state, value) => apply("eq", apply("diff", "<bvar><ci>t</ci></bvar>", state), value);
  const model = (body) => `<model name="m" xmlns="http://www.cellml.org/cellml/1.1#" xmlns:xlink="http://www.w3.org/1999/xlink">${body}</model>`;
  const upstroke = apply("times", "3", "h", "u", apply("minus", "u", "0.13"), apply("minus", "1", "u"));
  const files = {
    "parts.cellml": model(`<component name="cell">
      <variable name="t" units="dimensionless"/><variable name="pulse" units="dimensionless"/>
      <variable name="u" units="dimensionless" initial_value="0"/><variable name="h" units="dimensionless" initial_value="1"/>
      <math xmlns="http://www.w3.org/1998/Math/MathML">
        ${apply("eq", "pulse", apply("exp", apply("minus", "t")))}
        ${rate("u", apply("minus", apply("plus", upstroke, "pulse"), apply("times", "0.15", "u", apply("minus", "1", "h"))))}
        ${rate("h", apply("divide", apply("minus", apply("minus", "1", "u"), "h"), "150"))}
      </math></component>`),
    "whole.cellml": model('<import xlink:href="parts.cellml"><component name="heart" component_ref="cell"/></import>'),
  };
  // This cell's front is wide, and needs a longer strip to be timed in both models.
  const tab = await visitSmall(undefined, SMALL.replace("width_px = 200", "width_px = 600"));
  await tab.bring("drop", Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])));
  await tab.until("the cell", (status) => status.has_ended && status.report.warnings.some((warning) => warning.includes("whole.cellml")));
  const report = await tab.report();
  const saved = path.join(TARGET, "dropped-cell.toml");
  writeFileSync(saved, (await tab.download(() => tab.press("Control+s"))).bytes);
  assertSameVelocities(report, onDesktop(saved));
  await tab.close();
});

test("a pasted picture opens, and what is damaged or too large is refused", async () => {
  const tab = await visitSmall();
  const notice = (words) => tab.until(words, (status) => status.notice?.includes(words));
  await tab.bring("drop", { "cut.png": readFileSync(MASK).subarray(0, 200) });
  await notice("cut.png");
  await tab.bring("drop", { "slide.svs": 100_000_001 });
  assert.match((await notice("limit of 100 MB")).notice, /desktop app/);
  await tab.bring("drop", { "large.toml": Buffer.from("format = 7\n[tissue]\nwidth_px = 2000\nheight_px = 1001") });
  assert.match((await notice("limit of 2 million pixels")).notice, /desktop app/);
  assert.equal((await tab.status()).title, "small.toml");

  await tab.bring("paste", { "image.png": readFileSync(MASK) });
  await tab.acceptImport();
  await tab.until("the tissue", (status) => status.title === "image.png");
  await tab.close();
});

test("a link opens a lesson, alone or embedded, and a damaged one says so", async () => {
  const tab = await site.visit("#scenario=eJxLyy_KTSxRsFUw5w");
  assert.match((await tab.until("the refusal", (status) => status.notice)).notice, /link cannot be opened.*cut short or damaged/);
  await tab.page.goto(`${site.address}#lesson=nozzle`);
  const { title, panes } = await tab.until("the lesson", (status) => status.report && /nozzle|channel|narrow/i.test(status.title));
  await tab.close();

  const framed = await site.visit("#lesson=nozzle&embed");
  const embedded = await framed.until("the lesson", (status) => status.time_ms > 0);
  assert.equal(embedded.title, title);
  assert.ok(embedded.panes[0][2] > panes[0][2], "the panes have the settings' room");
  await framed.close();
});

test("a long build leaves the window at work, and gives way to the next scenario", async () => {
  const tab = await visitSmall();
  const long = 'format = 7\n[homogenisation]\naccuracy_percent = 0.5\n[tissue]\nwidth_px = 1000\nheight_px = 1000\n[[tissue.pattern]]\nkind = "diffuse"';
  await tab.bring("drop", { "long.toml": Buffer.from(long) });
  await tab.until("the build", (status) => status.title === "long.toml" && status.is_building);
  await tab.press("Space");
  assert.deepEqual(await tab.status().then(({ is_playing, is_building }) => [is_playing, is_building]), [false, true]);
  await tab.bring("drop", { "small.toml": Buffer.from(SMALL) });
  assert.equal((await tab.report()).fine.outcome, "propagated");
  await tab.close();
});

test("on a tablet a pinch zooms and paints nothing, and a finger paints", async () => {
  const tab = await visitSmall(TABLET);
  const clean = await tab.report();
  await tab.press("b");
  const at = (across, down) => tab.inPane(across, down);
  const [left, right] = [await at(0.45, 0.5), await at(0.55, 0.5)];
  await tab.touch([left], [left, right], [await at(0.4, 0.5), await at(0.6, 0.5)], [await at(0.3, 0.5), await at(0.7, 0.5)]);
  assert.ok((await tab.status()).is_zoomed);
  assert.doesNotMatch(await tab.page.title(), /edited/);

  await tab.press("z");
  await tab.touch([await at(0.5, 0.02)], [await at(0.5, 0.3)], [await at(0.55, 0.7)]);
  assert.ok((await tab.report()).fine.front_cm_per_s < 0.99 * clean.fine.front_cm_per_s);
  await tab.close();
});

test("on a tablet a tap pauses and plays", async () => {
  const tab = await site.visit("#lesson=ring&embed", TABLET);
  await tab.until("the lesson", (status) => status.time_ms > 0);
  for (const plays of [false, true]) {
    await tab.page.touchscreen.tap(20, 16);
    await tab.until("the tap", (status) => status.is_playing === plays);
  }
  await tab.close();
});

test("a browser with no WebGL is told so", async () => {
  const plain = await startSite(["--disable-3d-apis"]);
  try {
    const tab = await plain.visit();
    await tab.page.getByText("Fibrolens draws with WebGL").waitFor();
    await tab.close();
  } finally {
    await plain.stop();
  }
});

test("a small volume runs to the desktop's numbers, and turns under a drag", async () => {
  const file = path.join(ROOT, "tests/data/format-7-volume.toml");
  const tab = await visitSmall(undefined, readFileSync(file, "utf8"));
  assertSameVelocities(await tab.report(), onDesktop(file));
  await tab.press("Space");
  const { panes } = await tab.until("a pause", (status) => !status.is_playing);
  const [x, y, width, height] = panes[1];
  const picture = () => tab.page.screenshot({ clip: { x, y, width, height } });
  const before = await picture();
  await tab.drag([0.3, 0.5], [0.6, 0.6]);
  assert.notDeepEqual(await picture(), before);
  await tab.close();
});

test("a mesh with its fibrosis runs to the desktop's numbers", async () => {
  const file = path.join(ROOT, "tests/data/format-7-mesh.toml");
  const tab = await visitSmall(undefined, readFileSync(file, "utf8"));
  const [here, there] = [await tab.report(), onDesktop(file)];
  for (const model of ["clean", "homogenised"]) {
    assert.ok(Math.abs(here[model].last_activation_ms / there[model].last_activation_ms - 1) < 0.001, `${model}: ${here[model].last_activation_ms} against ${there[model].last_activation_ms}`);
  }
  await tab.close();
});
