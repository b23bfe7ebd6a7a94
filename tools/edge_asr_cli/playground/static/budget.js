// Flash, RAM and instructions, against the model's budget.

import { ask } from "./api.js";
import { bar, byId, element } from "./dom.js";

const kibibytes = (bytes) => `${Math.ceil(bytes / 1024)} KiB`;
const millions = (number) => `${Number((number / 1e6).toFixed(1))} M`;
const COSTS = { flash: ["Flash", kibibytes], ram: ["RAM", kibibytes], instructions: ["Instructions/s", millions] };

let current = null;

export function showBudget(build) {
  current = build;
  const note = "Estimated for a Cortex-M4.";
  draw(build.budget, build.can_measure ? note : `${note} The firmware extra can measure it.`);
  Object.assign(byId("measure"), { hidden: !build.can_measure, disabled: false, onclick: () => measure(build) });
}

async function measure(build) {
  byId("measure").disabled = true;
  byId("budget-note").textContent = "Running an emulated Cortex-M4…";
  try {
    const budget = await ask("measure", build.settings);
    if (build === current) draw(budget, "Measured on an emulated Cortex-M4.");
  } catch (error) {
    byId("budget-note").textContent = error.message;
  }
  byId("measure").disabled = false;
}

function draw(budget, note) {
  const costs = Object.entries(COSTS).map(([key, [name, format]]) => {
    const { total, limit, parts } = budget[key];
    const title = Object.entries(parts).filter(([, size]) => size).map(([part, size]) => `${part}: ${size.toLocaleString("en")}`).join("\n");
    const over = limit !== null && total > limit;
    return element(
      over ? "div.cost.over" : "div.cost",
      { id: `cost-${key}`, title },
      name,
      element("b", {}, format(total)),
      limit !== null && bar(total / limit),
      element("span", {}, limit === null ? "no budget" : `${over ? "over" : "of"} ${format(limit)}`),
    );
  });
  byId("budget").replaceChildren(...costs);
  byId("budget-note").textContent = note;
}
