// Voice training: the driver reads sentences that cover the grammar's sounds, and each is taught as known text.

import { byId, count } from "./dom.js";
import { lesson } from "./results.js";

export class Training {
  #listener;
  #build = null;
  #place = null; // of the prompt being read; null between trainings
  #taught = 0;
  #doubted = null; // an utterance that was heard as something else

  constructor(listener, sources) {
    this.#listener = listener;
    byId("train").onclick = async () => {
      if (!(await sources.listen())) return this.#idle("Voice training", "It needs the microphone, which did not open.");
      this.#taught = 0;
      this.#prompt(0, "Read it aloud, as you would say it in the car.");
      byId("skip").focus();
    };
    byId("teach").onclick = () => this.#teach(this.#doubted);
    byId("skip").onclick = () => this.#prompt(this.#place + 1, "Skipped.");
    byId("end-training").onclick = () => this.end();
  }

  get active() {
    return this.#place !== null;
  }

  show(build) {
    this.#build = build;
    byId("train").disabled = false;
    this.#idle("Teach it your voice", `Read ${count(build.prompts.length, "short sentence")}, chosen to cover this grammar’s sounds.`);
  }

  hear(utterance) {
    const { text } = utterance.result;
    if (text === this.#build.prompts[this.#place]) return this.#teach(utterance);
    // It may have been a cough or a passenger, so nothing is learnt until the driver says so.
    this.#listener.unlearn(utterance);
    this.#doubted = utterance;
    this.#setState("doubting", `That sounded like “${text}”. Did you read the sentence? If not, read it again.`);
  }

  end() {
    if (this.active) this.#idle("Training finished", `It learnt from ${count(this.#taught, "sentence")}. Say a command to try it.`);
  }

  #teach(utterance) {
    const outcome = this.#listener.teach(utterance, this.#build.prompts[this.#place]);
    if (!outcome.startsWith("learnt")) return this.#prompt(this.#place, `${lesson(outcome)}. Read it again.`);
    this.#taught++;
    this.#prompt(this.#place + 1, "Learnt. Now read this one.");
  }

  #prompt(place, note) {
    const { prompts, settings } = this.#build;
    if (place === prompts.length) return this.end();
    this.#place = place;
    byId("training-step").textContent = `Sentence ${place + 1} of ${prompts.length}`;
    byId("prompt").textContent = `“${settings.wake ? `${settings.wake}, ` : ""}${prompts[place]}”`;
    Object.assign(byId("training-progress"), { max: prompts.length, value: place });
    this.#setState("reading", note);
  }

  #idle(title, note) {
    this.#place = null;
    byId("training-step").textContent = "Voice training";
    byId("prompt").textContent = title;
    this.#setState("idle", note);
  }

  #setState(state, note) {
    const focused = byId("training").contains(document.activeElement) && document.activeElement;
    byId("training").dataset.state = state;
    byId("training-note").textContent = note;
    if (focused && !focused.offsetParent) byId(state === "idle" ? "train" : "skip").focus(); // its button has gone
  }
}
