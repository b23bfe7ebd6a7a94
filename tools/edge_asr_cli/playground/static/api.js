// Asking the local server, which compiles grammars and writes exports.

import { notify } from "./dom.js";

const GONE = "The playground has stopped. Start it again with “edge-asr playground”; your grammar is kept in this tab.";

// Resolves to JSON or to bytes. A refusal is an Error that may also have a `line`, a `column` and a `field`.
export async function ask(name, request = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(request) }).catch(() => null);
  notify("trouble", response ? null : GONE);
  if (!response) throw new Error("The playground has stopped.");
  const isJson = response.headers.get("Content-Type") === "application/json";
  const answer = await (isJson ? response.json() : response.arrayBuffer());
  if (!response.ok) throw Object.assign(new Error(), answer);
  return answer;
}

export const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export function toBase64(array) {
  const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

// Wraps `work` so that one run goes at a time. Calls made meanwhile become one more run after it.
export function oneAtATime(work) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
