// The recognizer with the audio that it has just heard, so that any result can be played, taught or saved.

const SHOWN_STAGES = ["levels", "noise"];
const KEPT_SECONDS = 30;
const LEAD_SECONDS = 1; // of audio before an utterance, from which a fresh device learns the noise

// Events: "audio" (a block), "levels" and "noise" (a frame of each), "utterance", "profile" (it has changed).
export class Listener extends EventTarget {
  recognizer = null;
  #tape = new Int16Array(0); // a ring
  #position = 0; // samples since the stream began
  #answered = 0; // the position of the last result
  #last = null; // the utterance that the device holds for feedback
  #learnt = null; // the one whose lesson can still be undone

  use(recognizer) {
    this.recognizer = recognizer;
    this.#tape = new Int16Array(KEPT_SECONDS * recognizer.rate);
    this.#startAfresh();
  }

  forget() {
    this.recognizer.reset();
    this.#startAfresh();
  }

  on(name, handler) {
    this.addEventListener(name, ({ detail }) => handler(detail));
  }

  hear(pcm) {
    for (const sample of pcm) this.#tape[this.#position++ % this.#tape.length] = sample;
    this.#emit("audio", pcm);
    for (const result of this.recognizer.listen(pcm)) this.#answer(result);
  }

  // The audio has stopped, or is about to come from somewhere else.
  finish() {
    if (this.#position) this.#answer(this.recognizer.finish());
    this.#position = this.#answered = 0;
  }

  // Learns that `utterance` was `text`, and returns the device's outcome.
  teach(utterance, text) {
    const { recognizer } = this;
    const give = () => recognizer.correct(text);
    let outcome = utterance === this.#last ? give() : null;
    if (outcome === null || outcome.includes("no longer in memory")) {
      // The device holds only its last utterance, so an earlier one is played to it again.
      this.unlearn(utterance);
      this.#follow(false);
      recognizer.finish();
      this.#learnt = null;
      recognizer.recognize(utterance.pcm);
      this.#follow(true);
      this.#position = this.#answered = 0;
      this.#last = utterance;
      outcome = give();
    }
    if (outcome.startsWith("learnt")) this.#learnt = utterance;
    else if (this.#learnt === utterance) this.#learnt = null;
    this.#emit("profile");
    return outcome;
  }

  // Returns whether its lesson could still be taken back.
  unlearn(utterance) {
    if (utterance !== this.#learnt) return false;
    this.recognizer.undo();
    this.#learnt = null;
    this.#emit("profile");
    return true;
  }

  #startAfresh() {
    this.#position = this.#answered = 0;
    this.#last = this.#learnt = null;
    this.#follow(true);
    this.#emit("profile");
  }

  #follow(wanted) {
    this.recognizer.trace = wanted ? (stage, row) => SHOWN_STAGES.includes(stage) && this.#emit(stage, row) : null;
  }

  #answer(result) {
    const { rate } = this.recognizer;
    const now = this.#position;
    const first = Math.max(Math.round((result.start - LEAD_SECONDS) * rate), this.#answered, now - this.#tape.length);
    const pcm = Int16Array.from({ length: now - first }, (_, n) => this.#tape[(first + n) % this.#tape.length]);
    const secondsAgo = [result.start, result.end].map((time) => now / rate - time);
    const utterance = { result, pcm, rate, secondsAgo };
    this.#answered = now;
    this.#last = utterance;
    if (result.adaptation.startsWith("learnt")) {
      this.#learnt = utterance;
      this.#emit("profile");
    }
    if (result.reason !== "no speech") this.#emit("utterance", utterance);
  }

  #emit(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
