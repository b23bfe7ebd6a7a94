// The exports, and the results as scenarios for pytest.

import { ask, toBase64 } from "./api.js";
import { byId, count, save } from "./dom.js";

export class Downloads {
  #results;
  #build = null;

  constructor(listener, results) {
    this.#results = results;
    const offer = (id, file, name, more) => {
      byId(id).onclick = async () => {
        byId("download-note").textContent = `Writing ${file}…`;
        try {
          save(file, await ask(name, { ...this.#build.settings, sensitivity: listener.recognizer.sensitivity, ...more() }));
          byId("download-note").textContent = `${file} is in your downloads.`;
        } catch (error) {
          byId("download-note").textContent = error.message;
        }
      };
    };
    offer("get-c", "firmware.zip", "export", () => ({ target: "c" }));
    offer("get-web", "web.zip", "export", () => ({ target: "web" }));
    offer("get-scenarios", "scenarios.zip", "scenarios", () => ({ takes: results.entries.map(take) }));
    results.onChange = () => this.#draw();
    this.#draw();
  }

  show(build) {
    this.#build = build;
    byId("get-c").disabled = byId("get-web").disabled = false;
  }

  #draw() {
    const { length } = this.#results.entries;
    byId("get-scenarios").disabled = !length;
    byId("scenarios-note").textContent = length
      ? `A test for each of your ${count(length, "result")}, with its audio and your corrections. Only this sends audio out of the page, to the playground on this computer.`
      : "Say or play something first. Each result becomes a test, with its audio and your correction.";
  }
}

function take({ utterance: { pcm, rate }, expected }) {
  return { pcm: toBase64(pcm), rate, text: expected?.text ?? "" };
}
