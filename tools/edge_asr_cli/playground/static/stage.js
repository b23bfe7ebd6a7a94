// The top card: the microphone's button, the words so far, the samples and dropped files.

import { ask } from "./api.js";
import { byId, element, icon, notify } from "./dom.js";
import { Mixer } from "./mixer.js";
import { explain } from "./results.js";
import { Scope } from "./scope.js";
import { Sources } from "./sources.js";

const STATUS = { idle: "Ready", opening: "Waiting for the microphone", listening: "Listening", playing: "Playing" };
const ACTION = { listening: "Stop listening", playing: "Stop playing" };

export class Stage {
  sources;
  onChange = () => {};
  #listener;
  #mixer = new Mixer();
  #scope;
  #build = null;
  #answer = null; // what is shown of the last result, until there are new words

  constructor(listener) {
    this.#listener = listener;
    this.#scope = new Scope(listener);
    this.sources = new Sources(listener, this.#mixer, () => this.#showState());
    listener.on("audio", () => this.#showWords());
    listener.on("utterance", ({ result }) => {
      const why = result.accepted ? `${result.intent ?? "Accepted"}` : explain(result, listener.recognizer);
      const values = Object.entries(result.accepted ? result.values : {}).map(([slot, value]) => ` · ${slot} = ${value}`);
      this.#answer = result.accepted ? [result.text, why + values.join("")] : ["Not accepted", why, "rejected"];
      this.#showWords();
    });
    byId("microphone").onclick = () => {
      if (this.sources.state in ACTION) return this.sources.stop();
      this.#answer = null;
      this.sources.listen();
    };
    byId("open-file").onclick = () => byId("file").click();
    byId("file").onchange = ({ target }) => this.#playFile(target.files[0]).then(() => (target.value = ""));
    this.#acceptDrops();
  }

  // Before the listener takes a build's recognizer. Audio at the old rate must not reach it.
  async prepare(build) {
    await this.#mixer.load(build.settings.model);
    if (this.#build && this.#build.rate !== build.rate) {
      while (this.sources.state in ACTION) this.sources.stop();
    }
  }

  show(build) {
    this.#build = build;
    this.#answer = null;
    this.#scope.frameRate = build.frame_rate;
    byId("microphone").disabled = byId("open-file").disabled = false;
    byId("samples").replaceChildren(...build.samples.map((sample) => this.#chip(sample)));
    this.#showState();
  }

  showFailure() {
    if (!this.#build) this.#write("Nothing to listen for yet", "Mend the grammar or the settings, and it starts at once.");
  }

  #chip({ text, is_command }) {
    const play = async () => {
      const { model, wake } = this.#build.settings;
      const sound = await ask("sound", { model, wake, name: text }).catch(() => null);
      if (sound) this.#play(new Int16Array(sound));
    };
    const title = is_command ? "" : "This is no command of the grammar, so it should be rejected.";
    return element(is_command ? "button.chip" : "button.chip.stray", { onclick: play, title }, icon("play"), text);
  }

  #play(pcm) {
    this.sources.play(pcm, () => {
      this.#answer ??= ["No command heard", "Nothing in it sounded like a sentence of the grammar.", "rejected"];
      this.#showWords();
    });
    this.#answer = null;
  }

  async #playFile(file) {
    if (!file || !this.#build) return;
    notify("sound-trouble", null);
    try {
      this.#play(await this.sources.read(file));
    } catch (error) {
      notify("sound-trouble", `${file.name}: ${error.message}`);
    }
  }

  #acceptDrops() {
    const dragging = (event, over) => {
      if (!event.dataTransfer.types.includes("Files")) return false;
      event.preventDefault();
      byId("stage").classList.toggle("dragging", over);
      return true;
    };
    document.ondragover = (event) => void dragging(event, true);
    document.ondragleave = (event) => void dragging(event, false);
    document.ondrop = (event) => void (dragging(event, false) && this.#playFile(event.dataTransfer.files[0]));
  }

  #showState() {
    const { state } = this.sources;
    byId("stage").dataset.state = state;
    byId("status").textContent = STATUS[state];
    byId("microphone").setAttribute("aria-label", ACTION[state] ?? "Start listening");
    if (state === "idle") this.#scope.rest();
    this.#showWords();
    this.onChange(state);
  }

  #showWords() {
    const { state } = this.sources;
    const partial = state in ACTION && this.#listener.recognizer.partial();
    if (partial) return this.#write(`${partial}…`, "", "partial");
    if (this.#answer) return this.#write(...this.#answer);
    if (state === "opening") return this.#write("Allow the microphone", "Your browser is asking whether this page may listen.");
    if (state === "playing") return this.#write("…", "", "partial");
    this.#write(state === "idle" ? "Press the button, and speak" : "Say a command", `Try “${this.#build.suggestions[0]}”.`);
  }

  #write(words, hint, className = "") {
    if (byId("words").textContent === words && byId("hint").textContent === hint) return;
    Object.assign(byId("words"), { textContent: words, className });
    byId("hint").textContent = hint;
  }
}
