// What stands beside the grammar: its error, its guessed pronunciations and its confusable pairs.

import { ask, oneAtATime } from "./api.js";
import { byId, count, element, icon } from "./dom.js";

export class Findings {
  pronunciations = new Map(); // those that the user has typed over a guess
  #editor;
  #onChange;
  #build = null;
  #compare = oneAtATime(() => this.#showConfusions());

  constructor(editor, onChange) {
    this.#editor = editor;
    this.#onChange = onChange;
  }

  show(build) {
    this.#build = build;
    this.#showFault({});
    const { intents, slots, words } = build.counts;
    const summary = [count(intents, "intent"), count(slots, "slot"), count(words, "word")].map((part) => part.replace(" ", "\u00a0")).join(" · ");
    Object.assign(byId("summary"), { textContent: summary, className: "" });
    byId("warnings").replaceChildren(...build.warnings.map((warning) => element("p", {}, warning)));
    this.#showGuesses(build.guesses);
    this.#compare();
  }

  showFailure(error) {
    this.#showFault(error);
    const textContent = this.#build ? "Still using the last good one" : "Not built";
    Object.assign(byId("summary"), { textContent, className: "stale" });
  }

  #showFault({ message, line, column, field }) {
    const jump = line && element("button.quiet", { onclick: () => this.#editor.goTo(line, column) }, `Line ${line}`);
    byId("fault").replaceChildren(...[jump, message].filter(Boolean));
    byId("confusions").hidden = byId("warnings").hidden = Boolean(message);
    byId("wake").setAttribute("aria-invalid", field === "wake");
    byId("source").setAttribute("aria-invalid", Boolean(line));
    this.#editor.mark(line);
  }

  #showGuesses(guesses) {
    const box = byId("guesses");
    const words = JSON.stringify(Object.keys(guesses));
    if (box.dataset.words === words) return; // one of its fields may be in use
    box.dataset.words = words;
    const rows = Object.entries(guesses).map(([word, phones]) => {
      const onchange = ({ target }) => {
        if (target.value.trim()) this.pronunciations.set(word, target.value);
        else this.pronunciations.delete(word);
        this.#onChange();
      };
      const value = this.pronunciations.get(word) ?? phones;
      return element("label.guess", {}, word, element("input", { type: "text", value, placeholder: phones, spellcheck: false, onchange }));
    });
    box.replaceChildren(...(rows.length ? [element("h3", {}, "Guessed pronunciations, which you can correct"), ...rows] : []));
  }

  async #showConfusions() {
    const build = this.#build;
    const found = await ask("confusions", build.settings).catch(() => null);
    if (build !== this.#build) return;
    if (!found) return byId("confusions").replaceChildren();
    const pair = ([first, second]) => element("li.pair", {}, `“${first}”`, element("span", {}, " and "), `“${second}”`);
    const more = found.count - found.pairs.length;
    const parts = [
      found.count && element("h3", {}, `${count(found.count, "pair")} of commands that sound too alike`),
      found.count && element("ul", {}, ...found.pairs.map(pair), more && element("li.pair", {}, `and ${more} more`)),
      !found.complete && element("p.note", {}, "The grammar is too large to compare every pair of commands."),
      found.complete && !found.count && element("p.fine", {}, icon("check"), "No two commands sound too alike."),
    ];
    byId("confusions").replaceChildren(...parts.filter(Boolean));
  }
}
