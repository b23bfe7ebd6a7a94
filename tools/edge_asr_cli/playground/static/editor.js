// The grammar's text: one draft for each grammar on offer, coloured, and kept through a reload.

import { byId, element } from "./dom.js";

const JSGF = /^\s*(#JSGF|grammar\s+[\w$.-]+\s*;|public\s*<.*>\s*=)/im;
const JSGF_TOKENS =
  /(?<comment>\/\/.*|\/\*[^]*?(?:\*\/|$(?![^]))|^#JSGF.*)|(?<rule><[^<>\n]*>)|(?<tag>\{[^{}\n]*\})|(?<keyword>^\s*(?:public|grammar|import)\b)/gm;
const LIST_TOKENS = /(?<comment>^[ \t]*#(?:[ \t#].*|$))/gm;

export class Editor {
  #source = byId("source");
  #painted = byId("painted");
  #originals;
  #drafts = new Map();
  #lines = []; // what each painted line shows

  constructor(grammars, first, onChange) {
    this.#originals = new Map(Object.entries(grammars));
    byId("draft").append(...[...this.#originals.keys()].map((name) => new Option(name)));
    byId("draft").onchange = () => {
      this.open(this.name);
      onChange();
    };
    byId("revert").onclick = () => {
      this.#source.focus();
      this.#source.select();
      document.execCommand("insertText", false, this.#originals.get(this.name)); // so that Ctrl+Z brings the edits back
    };
    this.#source.oninput = () => {
      this.#drafts.set(this.name, this.text);
      remember(this.name, { original: this.#originals.get(this.name), text: this.text });
      this.#paint();
      onChange();
    };
    for (const [name, original] of this.#originals) {
      const kept = recall(name);
      this.#drafts.set(name, kept?.original === original ? kept.text : original);
    }
    this.open(first);
  }

  get name() {
    return byId("draft").value;
  }

  get text() {
    return this.#source.value;
  }

  open(name) {
    byId("draft").value = name;
    this.#source.value = this.#drafts.get(name);
    byId("editor").scrollTop = 0;
    this.#paint();
  }

  // `line` counts from 1. Without one, no line is marked.
  mark(line) {
    this.#painted.querySelector(".faulty")?.classList.remove("faulty");
    this.#painted.children[line - 1]?.classList.add("faulty");
  }

  goTo(line, column) {
    const place = this.text.split("\n").slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, (column ?? 1) - 1);
    this.#source.setSelectionRange(place, place);
    this.#source.focus({ preventScroll: true });
    this.#painted.children[line - 1]?.scrollIntoView({ block: "nearest" });
  }

  #paint() {
    const lines = tokenize(this.text);
    const keys = lines.map((line) => JSON.stringify(line));
    const span = ([kind, text]) => (kind ? element(`span.${kind}`, {}, text) : text);
    lines.forEach((line, n) => {
      if (keys[n] === this.#lines[n]) return;
      const row = this.#painted.children[n] ?? this.#painted.appendChild(element("div"));
      row.replaceChildren(...line.map(span));
    });
    while (this.#painted.children.length > lines.length) this.#painted.lastChild.remove();
    this.#lines = keys;
    this.#source.scrollTop = 0; // the sheet grows instead
    byId("revert").hidden = this.text === this.#originals.get(this.name);
  }
}

// For each line, its pieces as [kind, text].
function tokenize(text) {
  const lines = [[]];
  const add = (kind, piece) =>
    piece.split("\n").forEach((part, n) => {
      if (n) lines.push([]);
      if (part) lines.at(-1).push([kind, part]);
    });
  let done = 0;
  for (const match of text.matchAll(JSGF.test(text) ? JSGF_TOKENS : LIST_TOKENS)) {
    add(null, text.slice(done, match.index));
    add(Object.keys(match.groups).find((kind) => match.groups[kind]), match[0]);
    done = match.index + match[0].length;
  }
  add(null, text.slice(done));
  return lines;
}

// Storage may be full or forbidden. The draft then lasts only until a reload.
function remember(name, draft) {
  try {
    sessionStorage.setItem(`grammar:${name}`, JSON.stringify(draft));
  } catch {}
}

function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(`grammar:${name}`));
  } catch {
    return null;
  }
}
