// Road noise and a passenger, mixed into whatever the recognizer hears.

import { ask } from "./api.js";
import { byId } from "./dom.js";

const STEP_DB = 5;

export class Mixer {
  #loops = ["road", "passenger"].map((name) => ({ name, pcm: null, gain: 0, place: 0 }));
  #model = null;

  constructor() {
    for (const loop of this.#loops) {
      const slider = byId(loop.name);
      slider.oninput = () => {
        const snr = (slider.max - slider.value) * STEP_DB;
        const text = slider.valueAsNumber ? `${snr} dB SNR` : "off";
        loop.gain = slider.valueAsNumber ? 10 ** (-snr / 20) : 0;
        byId(`${loop.name}-text`).value = text;
        slider.setAttribute("aria-valuetext", text);
      };
      slider.oninput();
    }
  }

  // The server gives each sound at the model's rate, and as loud as the samples' speech.
  async load(model) {
    if (model === this.#model) return;
    const sounds = await Promise.all(this.#loops.map(({ name }) => ask("sound", { model, name })));
    this.#loops.forEach((loop, n) => Object.assign(loop, { pcm: new Int16Array(sounds[n]), place: 0 }));
    this.#model = model;
  }

  mix(pcm) {
    const sounding = this.#loops.filter((loop) => loop.gain && loop.pcm);
    return pcm.map((sample) => {
      for (const loop of sounding) sample += loop.gain * loop.pcm[loop.place++ % loop.pcm.length];
      return Math.max(-32768, Math.min(32767, Math.round(sample)));
    });
  }
}
