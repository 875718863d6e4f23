// Loads the build, starts the window, and passes it the page's events.

import init, { Page } from "./fibrolens.js";
import { page } from "./host.js";
import { BUILD_BYTES } from "./size.js";

const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("window"));
const cover = /** @type {HTMLElement} */ (document.getElementById("cover"));
const loading = /** @type {HTMLProgressElement} */ (document.getElementById("loading"));
const message = /** @type {HTMLElement} */ (document.getElementById("message"));

/** The shortcuts of the window that the browser would also act on. */
const OWN_KEYS = { withControl: ["e", "f", "i"], alone: ["F1", "F2", "F3"] };

/** @param {string} text */
function showFailure(text) {
  message.textContent = text;
  loading.hidden = true;
  cover.hidden = false;
}

function hasWebGl() {
  const context = document.createElement("canvas").getContext("webgl2") ?? document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return context !== null;
}

/** Compiles the build as it arrives, and shows how much has. */
async function compileBuild() {
  const response = await fetch(new URL("fibrolens_bg.wasm", import.meta.url));
  if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
  let receivedBytes = 0;
  const counter = new TransformStream({
    transform(chunk, controller) {
      receivedBytes += chunk.length;
      loading.value = receivedBytes / BUILD_BYTES;
      controller.enqueue(chunk);
    },
  });
  // The type is set here, so that the host need not know it.
  const headers = { "Content-Type": "application/wasm" };
  return WebAssembly.compileStreaming(new Response(response.body.pipeThrough(counter), { headers }));
}

/**
 * @param {Page} app
 * @param {File[]} files
 * @param {string} purpose
 */
async function openFiles(app, files, purpose) {
  const [first] = files;
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  if (!first || !app.admitFiles(files.length > 1 ? `What came with ${first.name}` : first.name, bytes)) return;
  const contents = await Promise.all(files.map((file) => file.arrayBuffer())).catch(() => undefined);
  if (!contents) {
    return app.notify(`The browser cannot read ${first.name}. Give it a file and not a folder: the desktop app reads folders.`, true);
  }
  app.openFiles(files.flatMap((file, place) => app.addFile(file.name, new Uint8Array(contents[place])) ?? []), purpose);
  canvas.focus({ preventScroll: true });
}

/** @param {Page} app */
function listen(app) {
  page.wake = () => app.wake();
  page.notify = (text, isError) => app.notify(text, isError);
  page.openFiles = (files, purpose) => openFiles(app, files, purpose);

  /**
   * Takes the files of a drop or a paste before the window's own handler does, which would read any size.
   * @param {Event} event
   * @param {DataTransfer | null} transfer
   */
  const takeFiles = (event, transfer) => {
    if (!transfer?.files.length) return;
    event.preventDefault();
    event.stopPropagation();
    page.openFiles([...transfer.files], "");
  };
  const first = { capture: true };
  addEventListener("drop", (event) => takeFiles(event, event.dataTransfer), first);
  addEventListener("paste", (event) => takeFiles(event, event.clipboardData), first);
  addEventListener(
    "keydown",
    (event) => {
      if ((event.ctrlKey || event.metaKey ? OWN_KEYS.withControl : OWN_KEYS.alone).includes(event.key)) event.preventDefault();
    },
    first,
  );
  addEventListener("hashchange", () => app.followAddress(location.hash.slice(1)));
  addEventListener("fullscreenchange", () => document.fullscreenElement ?? app.stopPresenting());
  addEventListener("beforeunload", (event) => app.keepWork() && event.preventDefault());
  // A tablet may discard a hidden page with no further event.
  addEventListener("visibilitychange", () => document.hidden && app.keepWork());
  addEventListener("pagehide", () => app.keepWork());
  addEventListener("error", ({ error }) => {
    if (error instanceof WebAssembly.RuntimeError) showFailure("Fibrolens has stopped, perhaps for lack of memory. Reload the page to get your work back.");
  });
  canvas.addEventListener("webglcontextlost", () => showFailure("The browser has taken WebGL away. Reload the page to get your work back."));
  Object.assign(window, { fibrolens: { status: () => JSON.parse(app.status() ?? "null") } });
}

async function start() {
  if (!hasWebGl()) {
    return showFailure("Fibrolens draws with WebGL, which this browser lacks or has switched off. Switch on its graphics acceleration, or use another browser or the desktop app.");
  }
  page.build = await compileBuild();
  await init({ module_or_path: page.build });
  listen(await Page.start(canvas, location.hash.slice(1)));
  cover.hidden = true;
  // A frame that took the focus would scroll its course page to itself.
  if (window === top) canvas.focus();
}

start().catch((error) => {
  const isTooOld = typeof WebAssembly === "undefined" || error instanceof WebAssembly.CompileError;
  showFailure(
    isTooOld
      ? "This browser cannot run Fibrolens, or the download was cut short. Reload the page, or use a browser from 2023 or later."
      : `Fibrolens could not load (${error.message ?? error}). Check the connection, and reload the page.`,
  );
});
