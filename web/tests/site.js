// Serves the built site as a plain static host would, under a sub-path, and drives it in headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { chromium } from "playwright-core";

export const ROOT = path.resolve(import.meta.dirname, "../..");
export const TARGET = path.resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target");
export const SITE = path.join(TARGET, "site");
const SUB_PATH = "/some/course/";
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".png": "image/png" };
/** How long a test waits for anything. It only keeps a broken test from hanging. */
const PATIENCE_MS = 120_000;

export const LAPTOP = { viewport: { width: 1280, height: 720 } };
export const TABLET = { viewport: { width: 1180, height: 820 }, hasTouch: true, isMobile: true };

export async function startSite(browserFlags = []) {
  const server = createServer(async (request, response) => {
    const file = request.url.startsWith(SUB_PATH) && path.basename(request.url.slice(SUB_PATH.length) || "index.html");
    const body = file && (await readFile(path.join(SITE, file)).catch(() => undefined));
    response.writeHead(body ? 200 : 404, { "Content-Type": TYPES[path.extname(file || "")] ?? "application/octet-stream" });
    response.end(body || "");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: ["--enable-unsafe-swiftshader", ...browserFlags] });
  const address = `http://127.0.0.1:${server.address().port}${SUB_PATH}`;
  return {
    address,
    /** Opens the site in a tab of its own, with nothing stored. */
    async visit(fragment = "", device = LAPTOP) {
      const context = await browser.newContext({ ...device, permissions: ["clipboard-read", "clipboard-write"] });
      const tab = new Tab(await context.newPage(), address);
      await tab.page.goto(address + fragment);
      return tab;
    },
    async stop() {
      await browser.close();
      server.close();
    },
  };
}

class Tab {
  /** The console's errors, and each request to anywhere but the site. */
  faults = [];

  constructor(page, address) {
    this.page = page;
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("console", (line) => line.type() === "error" && this.faults.push(line.text()));
    page.on("pageerror", (error) => this.faults.push(error.stack ?? String(error)));
    page.on("dialog", (dialog) => dialog.accept());
    page.context().on("request", (request) => {
      if (!request.url().startsWith(address) || request.method() !== "GET") this.faults.push(`requested ${request.url()}`);
    });
  }

  status() {
    return this.page.evaluate(() => window.fibrolens?.status());
  }

  /** Waits until the window's status passes a test, and returns that status. */
  async until(what, isDone) {
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(50)) {
      const status = await this.status();
      if (status && isDone(status)) return status;
      assert.deepEqual(this.faults, []);
      assert.ok(Date.now() < deadline, `Waited too long for ${what}: ${JSON.stringify(status)}`);
    }
  }

  /** The report of the run, once that has ended. */
  async report() {
    await this.frames();
    return (await this.until("the run's end", (status) => status.has_ended)).report;
  }

  /** Lets the window take in what has been done so far. */
  frames(count = 4) {
    return this.page.evaluate(async (count) => {
      while (count--) await new Promise(requestAnimationFrame);
    }, count);
  }

  async press(keys) {
    await this.page.keyboard.press(keys);
    await this.frames();
  }

  /** Finds a command by its name in the window's search, and gives it. */
  async command(words) {
    await this.press("Control+f");
    await this.page.keyboard.type(words);
    await this.frames();
    await this.press("Enter");
  }

  /** The point in the page that lies at shares of the way across and down the first pane. */
  async inPane(across, down) {
    const [left, top, width, height] = (await this.status()).panes[0];
    return { x: left + across * width, y: top + down * height };
  }

  async drag(from, to) {
    const [start, end] = [await this.inPane(...from), await this.inPane(...to)];
    await this.page.mouse.move(start.x, start.y);
    await this.page.mouse.down();
    await this.page.mouse.move(end.x, end.y, { steps: 5 });
    await this.page.mouse.up();
    await this.frames();
  }

  /** Touches the screen with the fingers of each list of points in turn, and then lifts them. */
  async touch(...moments) {
    const devtools = await this.page.context().newCDPSession(this.page);
    let fingers = 0;
    for (const points of [...moments, []]) {
      const type = points.length > fingers ? "touchStart" : points.length ? "touchMove" : "touchEnd";
      await devtools.send("Input.dispatchTouchEvent", { type, touchPoints: points.map((point, id) => ({ ...point, id })) });
      fingers = points.length;
      await this.frames();
    }
  }

  /** Drops or pastes files, each a name with its bytes or with a count of zeros. */
  async bring(how, files) {
    const listed = Object.entries(files).map(([name, bytes]) => [name, bytes.toString(bytes.length ? "base64" : 10), !bytes.length]);
    await this.page.evaluate(
      ([how, listed]) => {
        const transfer = new DataTransfer();
        for (const [name, text, isCount] of listed) {
          const bytes = isCount ? new Uint8Array(Number(text)) : Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
          transfer.items.add(new File([bytes], name));
        }
        const options = { bubbles: true, cancelable: true, dataTransfer: transfer, clipboardData: transfer };
        document.querySelector("canvas").dispatchEvent(new (how === "drop" ? DragEvent : ClipboardEvent)(how, options));
      },
      [how, listed],
    );
    await this.frames();
  }

  async acceptImport() {
    await this.until("the mask", (status) => status.import?.size_px);
    await this.frames();
    await this.press("Enter");
  }

  /** The name and the bytes of the download that an action leads to. */
  async download(act) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), act()]);
    return { name: download.suggestedFilename(), bytes: await readFile(await download.path()) };
  }

  async close() {
    await this.page.context().close();
    assert.deepEqual(this.faults, []);
  }
}
