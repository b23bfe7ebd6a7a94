// node recognize.js [--listen] FILE.wav...
// Prints a line of JSON for each file or, with --listen, for each utterance in it.

import { readFile } from "node:fs/promises";
import { readWav } from "./audio.js";
import { Recognizer } from "./edge_asr.js";

const listening = process.argv.includes("--listen");
const files = process.argv.slice(2).filter((argument) => argument !== "--listen");
if (!files.length) fail("Usage: node recognize.js [--listen] FILE.wav...");

const recognizer = await Recognizer.load().catch((error) => fail(`error: model.bin: ${error.message}`));
for (const audio of files) {
  try {
    const pcm = readWav(await readFile(audio), recognizer.rate);
    const results = listening ? [...recognizer.listen(pcm), recognizer.finish()] : [recognizer.recognize(pcm)];
    for (const result of results) {
      if (!listening || result.reason !== "no speech") console.log(JSON.stringify({ audio, ...result }));
    }
  } catch (error) {
    fail(`error: ${audio}: ${error.message}`);
  }
}

function fail(message) {
  console.error(message);
  process.exit(2);
}
