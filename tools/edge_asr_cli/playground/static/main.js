// Joins the cards together, and builds a new recognizer whenever the grammar or a setting changes.

import { ask, fromBase64, oneAtATime } from "./api.js";
import { showBudget } from "./budget.js";
import { act } from "./dashboard.js";
import { byId, percent, setUpTabs } from "./dom.js";
import { Downloads } from "./downloads.js";
import { Editor } from "./editor.js";
import { Findings } from "./findings.js";
import { Listener } from "./listener.js";
import { ProfileView } from "./profile.js";
import { Results } from "./results.js";
import { Stage } from "./stage.js";
import { Training } from "./training.js";
import { Recognizer } from "./web/edge_asr.js";

const TYPING_PAUSE_MS = 250;

const setup = await ask("setup");
const wasm = await (await fetch("web/edge_asr.wasm")).arrayBuffer();
const rebuild = oneAtATime(build);
const listener = new Listener();
const stage = new Stage(listener);
const results = new Results(listener, stage.sources);
const training = new Training(listener, stage.sources);
const profileView = new ProfileView(listener);
const downloads = new Downloads(listener, results);
const editor = new Editor(setup.grammars, setup.grammar, rebuildSoon);
const findings = new Findings(editor, rebuild);
const profiles = new Map(); // by model: what is learnt of the driver outlasts a change of grammar
let current = null;
let timer = null;

function rebuildSoon() {
  clearTimeout(timer);
  timer = setTimeout(rebuild, TYPING_PAUSE_MS);
}

async function build() {
  const settings = {
    model: byId("model").value,
    name: editor.name,
    grammar: editor.text,
    wake: byId("wake").value.trim(),
    pronunciations: Object.fromEntries(findings.pronunciations),
  };
  document.body.setAttribute("aria-busy", true);
  try {
    await adopt({ ...(await ask("build", settings)), settings });
  } catch (error) {
    findings.showFailure(error);
    stage.showFailure();
    if (byId("grammar").hidden) byId("tab-grammar").click();
  }
  document.body.removeAttribute("aria-busy");
}

async function adopt(next) {
  const recognizer = await Recognizer.load({ image: fromBase64(next.image), wasm });
  await stage.prepare(next);
  const { model } = next.settings;
  if (current) profiles.set(current.settings.model, listener.recognizer.profile());
  if (profiles.has(model)) recognizer.restore(profiles.get(model));
  if (model !== current?.settings.model) byId("sensitivity").value = next.sensitivity;
  current = next;
  profileView.prepare(next);
  listener.use(recognizer);
  setSensitivity();
  for (const card of [stage, results, training, downloads, findings]) card.show(next);
  showBudget(next);
}

function setSensitivity() {
  if (!current) return;
  const sensitivity = byId("sensitivity").valueAsNumber;
  listener.recognizer.sensitivity = sensitivity;
  byId("sensitivity-text").value = `${sensitivity.toFixed(2)}, needs ${percent(1 - sensitivity)}`;
}

listener.on("utterance", (utterance) => {
  if (training.active && stage.sources.state === "listening") return training.hear(utterance);
  results.add(utterance);
  if (utterance.result.accepted) act(utterance.result);
});
stage.onChange = (state) => state === "idle" && training.end();

byId("model").append(...Object.keys(setup.models).map((name) => new Option(name)));
byId("model").value = setup.model;
let spelledGrammar = setup.models[setup.model] ? "car" : setup.grammar;
byId("model").onchange = () => {
  // A whole-word model knows only its own words, so it brings their list with it.
  if (!Object.values(setup.models).includes(editor.name)) spelledGrammar = editor.name;
  const grammar = setup.models[byId("model").value] ?? spelledGrammar;
  if (grammar !== editor.name) editor.open(grammar);
  rebuild();
};
byId("wake").value = setup.wake;
byId("wake").oninput = rebuildSoon;
byId("sensitivity").oninput = setSensitivity;
setUpTabs(document.querySelector("[role=tablist]"));
rebuild();
