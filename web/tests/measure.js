// Measures the built site against the release build, on this machine and in one run. The arguments choose parts; by default all run.
// It fails only if a preset's numbers differ.

import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, gzipSync } from "node:zlib";

import { ROOT, SITE, TARGET, startSite } from "./site.js";

const PRESETS = process.env.PRESETS?.split(",") ?? readdirSync(path.join(ROOT, "presets")).map((file) => path.basename(file, ".toml"));
const DESKTOP = process.env.FIBROLENS ?? path.join(TARGET, "release/fibrolens");
const TOLERANCE = 0.001;
const SHORT_RUN_S = 5;
/** Wall-clock times, and the ratios of them. */
const TIMING = /(_s|speed_up|speed_up_without_setup)$/;
const VELOCITY = /cm_per_s$/;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
const solveSeconds = (report) => (report.fine?.solve_s ?? 0) + (report.homogenised?.solve_s ?? 0);

/** Each value of two reports that differs, with its relative difference. A percentage differs in points. */
function differences(own, other, key = "") {
  if (own && other && typeof own === "object") {
    return [...new Set([...Object.keys(own), ...Object.keys(other)])].flatMap((part) => differences(own[part], other[part], `${key}.${part}`));
  }
  if (own === other || (TIMING.test(key) && !VELOCITY.test(key))) return [];
  const scale = key.endsWith("_percent") ? 100 : Math.abs(other);
  return [{ key, own, other, share: typeof own === "number" && typeof other === "number" ? Math.abs(own - other) / scale : Infinity }];
}

const parts = {
  size() {
    const files = readdirSync(SITE).filter((file) => !file.endsWith(".ts")).map((file) => readFileSync(path.join(SITE, file)));
    const megabytes = (compress) => (files.reduce((sum, bytes) => sum + compress(bytes).length, 0) / 1e6).toFixed(2);
    console.log(`download: ${megabytes((bytes) => bytes)} MB, ${megabytes(gzipSync)} with gzip, ${megabytes(brotliCompressSync)} with Brotli`);
  },

  async start(site) {
    const seconds = [];
    while (seconds.length < 5) {
      const tab = await site.visit();
      const movedAt = () => window.fibrolens?.status()?.time_ms > 0 && performance.now();
      seconds.push((await (await tab.page.waitForFunction(movedAt)).jsonValue()) / 1000);
      await tab.close();
    }
    console.log(`first moving wave, with an empty cache: ${median(seconds).toFixed(2)} s (${seconds.map((s) => s.toFixed(2)).join(", ")})`);
  },

  async numbers(site) {
    const tab = await site.visit();
    await tab.until("the window", (status) => status.report);
    await tab.press("Space");
    const inBrowser = (text) => tab.page.evaluate(async (text) => JSON.parse((await import("./fibrolens.js")).simulate(text)), text);
    const speeds = [];
    for (const name of PRESETS) {
      const text = readFileSync(path.join(ROOT, `presets/${name}.toml`), "utf8");
      const onDesktop = () => JSON.parse(execFileSync(DESKTOP, ["run", `preset:${name}`, "--json", "--threads", "1"], { stdio: "pipe" }));
      let [own, desktop] = [await inBrowser(text), onDesktop()];
      // A browser optimises code only once that has run for a while, so a short run is timed the second time.
      if (solveSeconds(own) < SHORT_RUN_S) [own, desktop] = [await inBrowser(text), onDesktop()];
      const found = differences(own, desktop).sort((a, b) => b.share - a.share);
      speeds.push(solveSeconds(desktop) / solveSeconds(own));
      console.log(`${name}: ${speeds.at(-1).toFixed(2)} of one native thread; worst difference ${(100 * (found[0]?.share ?? 0)).toFixed(4)}%`);
      for (const { key, own, other } of found.filter(({ share }) => share > TOLERANCE)) {
        console.log(`    ${key}: ${own} against ${other}`);
        process.exitCode = 1;
      }
    }
    console.log(`solver: ${median(speeds).toFixed(2)} of one native thread in the median, and ${Math.min(...speeds).toFixed(2)} at least`);
    await tab.close();
  },

  async pace(site) {
    for (const name of PRESETS) {
      const tab = await site.visit(`#lesson=${name}`);
      await tab.until("the wave", (status) => status.time_ms > 0);
      const sample = () => tab.page.evaluate(() => ({ ...window.fibrolens.status(), wall_s: performance.now() / 1000 }));
      const shares = [];
      for (let last = await sample(); shares.length < 10 && !last.has_ended; ) {
        await sleep(700);
        const now = await sample();
        // The clock hurries through a lull, which must not make up for a slow wave.
        if (!now.has_ended) shares.push(Math.min(1, (now.time_ms - last.time_ms) / (now.wall_s - last.wall_s) / now.speed_ms_per_s));
        last = now;
      }
      console.log(`${name}: ${(shares.reduce((sum, share) => sum + share, 0) / shares.length).toFixed(2)} of its pace`);
      await tab.close();
    }
  },
};

const site = await startSite();
try {
  for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[part](site);
} finally {
  await site.stop();
}
