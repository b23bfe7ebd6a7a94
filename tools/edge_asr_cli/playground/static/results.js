// The list of results, and feedback on each.

import { ask } from "./api.js";
import { bar, byId, element, icon, percent } from "./dom.js";

const MOST_RESULTS = 100;

export function explain({ reason, confidence }, { sensitivity }) {
  const explanations = {
    "low confidence": `Low confidence: ${percent(confidence)}, where this sensitivity asks for ${percent(1 - sensitivity)}.`,
    unfinished: "Unfinished: the speech ended before a whole command was heard.",
    "too long": "Too long: the speech went on for longer than any command can.",
  };
  return explanations[reason] ?? `Rejected: ${reason}.`;
}

// As in "Not learnt: the confidence is too low".
export const lesson = (outcome) => (outcome.startsWith("learnt") ? "Learnt" : outcome.replace("refused", "Not learnt"));

export class Results {
  // Oldest first. `expected` is what a test should hear: a meaning, or null for no command.
  entries = [];
  onChange = () => {};
  #listener;
  #sources;
  #build = null;

  constructor(listener, sources) {
    this.#listener = listener;
    this.#sources = sources;
    byId("clear").onclick = () => {
      this.#keep([]);
      byId("microphone").focus();
    };
  }

  show(build) {
    this.#build = build;
    byId("suggestions").replaceChildren(...build.suggestions.map((text) => element("li", {}, `“${text}”`)));
  }

  add(utterance) {
    const { result } = utterance;
    const entry = { utterance, expected: result.accepted ? result : null };
    const confidence = bar(result.confidence);
    confidence.style.setProperty("--threshold", 1 - this.#listener.recognizer.sensitivity);
    entry.row = element(
      result.accepted ? "li.result" : "li.result.rejected",
      {},
      icon(result.accepted ? "check" : "cross"),
      element("p.said", {}, result.accepted ? result.text : `Best guess: ${result.text || "none"}`),
      element("div.confidence", { title: "Confidence. The mark is the threshold." }, confidence, element("span", {}, percent(result.confidence))),
      result.accepted ? meaning(result) : element("p.why", {}, explain(result, this.#listener.recognizer)),
      this.#feedback(entry),
    );
    byId("results").prepend(entry.row);
    this.#keep([...this.entries, entry].slice(-MOST_RESULTS));
  }

  #keep(entries) {
    for (const entry of this.entries) if (!entries.includes(entry)) entry.row.remove();
    this.entries = entries;
    byId("no-results").hidden = entries.length > 0;
    byId("clear").hidden = !entries.length;
    this.onChange();
  }

  #feedback(entry) {
    const { result, pcm, rate } = entry.utterance;
    const button = (name, label, onclick) => element("button.quiet", { onclick }, icon(name), label);
    const confirm = () => this.#teach(entry, result.text, "Confirmed").catch((error) => (entry.note.textContent = error.message));
    entry.note = element("span.note", { role: "status" }, result.accepted && lesson(result.adaptation));
    entry.correctButton = button("pen", "Correct", () => this.#correct(entry));
    return element(
      "div.feedback",
      {},
      (result.accepted || result.reason === "low confidence") && button("check", "Confirm", confirm),
      entry.correctButton,
      button("play", "Play", () => this.#sources.replay(pcm, rate)),
      entry.note,
    );
  }

  async #teach(entry, text, verb) {
    entry.expected = await ask("meaning", { ...this.#build.settings, text });
    const sameRate = entry.utterance.rate === this.#build.rate;
    const outcome = sameRate ? this.#listener.teach(entry.utterance, entry.expected.text) : "refused: another model heard it";
    const what = entry.expected.text === entry.utterance.result.text ? verb : `Corrected to “${entry.expected.text}”`;
    entry.note.textContent = `${what}. ${lesson(outcome)}.`;
  }

  #correct(entry) {
    if (entry.form) return entry.form.elements[0].focus();
    const close = () => {
      entry.form.remove();
      entry.form = null;
      entry.correctButton.focus();
    };
    const noCommand = () => {
      entry.expected = null;
      entry.note.textContent = this.#listener.unlearn(entry.utterance) ? "No command. Unlearnt." : "No command.";
      close();
    };
    const onsubmit = (event) => {
      event.preventDefault();
      this.#teach(entry, input.value, "Confirmed").then(close, (error) => (refusal.textContent = error.message));
    };
    const input = element("input", { type: "text", value: entry.utterance.result.text, ariaLabel: "What was said", required: true });
    const refusal = element("p.why", { role: "alert" });
    entry.form = element(
      "form.correction",
      { onsubmit, onkeydown: ({ key }) => (key === "Escape" ? close() : undefined) },
      input,
      refusal,
      element("button.primary", {}, "Teach it"),
      element("button", { type: "button", onclick: noCommand }, "No command"),
      element("button", { type: "button", onclick: close }, "Cancel"),
    );
    entry.row.append(entry.form);
    entry.form.scrollIntoView({ block: "nearest" });
    input.focus();
    input.select();
  }
}

function meaning({ intent, slots, values }) {
  const slot = ([name, value]) => element("code", { title: `Said as “${slots[name]}”` }, element("b", {}, name), ` ${value}`);
  return element("p.meaning", {}, element("code", {}, intent ?? "no intent"), ...Object.entries(values).map(slot));
}
