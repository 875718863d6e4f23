// A worker. Its first message is the compiled build, and each later one is for the Rust code.

import { WorkerSide, initSync } from "./fibrolens.js";

/** @type {WorkerSide | undefined} */
let side;
/** @type {number | undefined} */
let timer;
let isTurnPosted = false;
// A message to oneself lets the window's messages in, and has none of the 4 ms that a timer must wait.
const turns = new MessageChannel();

function askForTurn() {
  clearTimeout(timer);
  if (!isTurnPosted) turns.port2.postMessage(null);
  isTurnPosted = true;
}

turns.port1.onmessage = () => {
  isTurnPosted = false;
  const waitMs = side?.turn();
  if (waitMs === 0) askForTurn();
  else if (waitMs !== undefined) timer = setTimeout(askForTurn, waitMs);
};

self.onmessage = (/** @type {MessageEvent} */ { data }) => {
  if (side) {
    side.receive(data);
    askForTurn();
  } else {
    initSync({ module: data });
    side = WorkerSide.start();
  }
};
