// What the Rust code asks of the browser. Workers load this too, and call only `postToPage` and `logError`.

/** What `page.js` provides once it has loaded the build. */
export const page = {
  /** @type {WebAssembly.Module | undefined} */
  build: undefined,
  /** Called when a worker has sent something. */
  wake: () => {},
  /** @type {(text: string, isError: boolean) => void} */
  notify: () => {},
  /** @type {(files: File[], purpose: string) => unknown} */
  openFiles: () => {},
};

/** @type {Map<number, { worker: Worker, inbox: Uint8Array[] }>} */
const workers = new Map();
let startedCount = 0;

/** @returns {number} the number by which the other functions know the worker */
export function startWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  /** @type {Uint8Array[]} */
  const inbox = [];
  /** @param {Uint8Array} message */
  const deliver = (message) => {
    inbox.push(message);
    page.wake();
  };
  worker.onmessage = (event) => deliver(event.data);
  // An empty message says that the worker has crashed.
  worker.onerror = () => deliver(new Uint8Array());
  worker.postMessage(page.build);
  workers.set(++startedCount, { worker, inbox });
  return startedCount;
}

/**
 * @param {number} number
 * @param {Uint8Array} bytes a view of the Rust code's memory, which is copied
 */
export function postToWorker(number, bytes) {
  const copy = bytes.slice();
  workers.get(number)?.worker.postMessage(copy, [copy.buffer]);
}

/** @param {number} number */
export function takeFromWorker(number) {
  return workers.get(number)?.inbox.shift();
}

/** @param {number} number */
export function stopWorker(number) {
  workers.get(number)?.worker.terminate();
  workers.delete(number);
}

/** @param {Uint8Array} bytes */
export function postToPage(bytes) {
  const copy = bytes.slice();
  self.postMessage(copy, { transfer: [copy.buffer] });
}

/** @param {string} text */
export function logError(text) {
  console.error(text);
}

/**
 * @param {string} name
 * @param {Uint8Array} bytes
 */
export function download(name, bytes) {
  const RELEASE_AFTER_MS = 60_000;
  const link = document.createElement("a");
  link.download = name;
  link.href = URL.createObjectURL(new Blob([bytes.slice()], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), RELEASE_AFTER_MS);
}

/** @type {HTMLInputElement | undefined} Safari forgets a file dialog whose element nothing holds. */
let picker;

/** @param {string} purpose */
export function pickFiles(purpose) {
  picker = document.createElement("input");
  picker.type = "file";
  picker.multiple = true;
  picker.onchange = () => page.openFiles([...(picker?.files ?? [])], purpose);
  picker.click();
}

/** @param {string} fragment */
export function setFragment(fragment) {
  history.replaceState(null, "", location.pathname + location.search + (fragment && `#${fragment}`));
}

export async function copyAddress() {
  const address = location.href;
  try {
    // The window is in the middle of a frame, and can be told nothing until that has ended.
    await Promise.resolve();
    await navigator.clipboard.writeText(address);
    page.notify("The link is copied. It holds the whole experiment, but no image. Add &embed to it for a frame in a course's page.", false);
  } catch {
    page.notify("The browser would not copy the link. It is in the address bar: copy it from there.", false);
  }
}

/** @param {string} title */
export function setTitle(title) {
  document.title = title;
}

/** @param {boolean} isFull */
export async function setFullScreen(isFull) {
  try {
    await (isFull ? document.documentElement.requestFullscreen() : document.exitFullscreen());
  } catch {
    // Where the screen cannot be filled, the presentation fills the page.
  }
}

/** @param {string} key */
const storedKey = (key) => `fibrolens ${location.pathname} ${key}`;

/** @param {string} key */
export function readKept(key) {
  try {
    return sessionStorage.getItem(storedKey(key));
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {string} text
 * @returns {boolean} false if the browser forbids storage, or has too little
 */
export function keep(key, text) {
  try {
    sessionStorage.setItem(storedKey(key), text);
    return true;
  } catch {
    return false;
  }
}
