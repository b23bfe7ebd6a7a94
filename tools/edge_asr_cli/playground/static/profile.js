// The driver profile: how much of each sound the device has heard.

import { byId, element, save } from "./dom.js";

const FULL_SECONDS = 1; // of a sound, at which its tile is full

export class ProfileView {
  #listener;
  #build = null;
  #seconds = new Map();

  constructor(listener) {
    this.#listener = listener;
    listener.on("profile", () => this.#build && this.#draw());
    byId("save-profile").onclick = () => save("driver.profile", listener.recognizer.profile());
    byId("forget").onclick = () => listener.forget();
  }

  // Before the listener takes the build's recognizer.
  prepare(build) {
    this.#build = build;
    this.#seconds.clear();
    byId("sounds").replaceChildren(...Object.keys(build.sounds).map((name) => element("li", {}, name)));
    byId("save-profile").disabled = byId("forget").disabled = false;
  }

  #draw() {
    const { sounds, profile_offsets: at, step_seconds } = this.#build;
    const profile = new DataView(this.#listener.recognizer.profile().buffer);
    const steps = (gaussian) =>
      profile.getUint16(at.settled_counts_q4 + 2 * gaussian, true) / 16 +
      (profile.getUint16(at.last_counts + 2 * gaussian, true) * profile.getInt32(at.weight_q8, true)) / 256;
    Object.entries(sounds).forEach(([name, gaussians], n) => {
      const seconds = step_seconds * gaussians.reduce((sum, gaussian) => sum + steps(gaussian), 0);
      const tile = byId("sounds").children[n];
      tile.style.setProperty("--share", Math.min(Math.sqrt(seconds / FULL_SECONDS), 1));
      tile.classList.toggle("fresh", seconds > (this.#seconds.get(name) ?? Infinity));
      tile.title = `${name}: ${seconds.toFixed(2)} s`;
      this.#seconds.set(name, seconds);
    });
    const heard = [...this.#seconds.values()].filter(Boolean);
    const total = heard.reduce((sum, seconds) => sum + seconds, 0);
    byId("learnt").textContent = heard.length ? `${heard.length} of ${this.#seconds.size} sounds, from ${total.toFixed(1)} s of speech` : "Nothing learnt yet";
  }
}
