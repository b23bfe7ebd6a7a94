// Lets a test drive a Recognizer: a call comes in on each line, and its answer goes out on one.

import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const { Recognizer } = await import(pathToFileURL(`${process.argv[2]}/edge_asr.js`));
const recognizer = await Recognizer.load();

for await (const line of createInterface({ input: process.stdin })) {
  const { method, values, adapt, reject, sensitivity, traced } = JSON.parse(line);
  const rows = [];
  try {
    Object.assign(recognizer, { adapt, reject, sensitivity, trace: traced ? (stage, row) => rows.push([stage, [...row]]) : null });
    const Samples = method === "restore" ? Uint8Array : Int16Array;
    const answer = recognizer[method](...values.map((value) => (Array.isArray(value) ? Samples.from(value) : value)));
    console.log(JSON.stringify({ answer: method === "profile" ? [...answer] : (answer ?? null), rows }));
  } catch (error) {
    console.log(JSON.stringify({ error: `${error.name}: ${error.message}` }));
  }
}
