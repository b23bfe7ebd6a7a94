// The level meter, and the spectrogram: the firmware's own mel levels, with a mark over each utterance.

import { byId } from "./dom.js";

const SECONDS = 6;
const STILL = matchMedia("(prefers-reduced-motion: reduce)");
const SLOW_FRAME_MS = 500;
const QUIETEST_DB = -70;
const FALL_DB = 1.2; // of the meter, for each block of audio
// Levels are log2 of power, in Q8. In noise the scale moves up, so that speech still stands out.
const [DARKEST, BRIGHTEST, UNDER_NOISE, LEAST_RANGE] = [13, 33, 3, 11].map((octaves) => octaves * 256);
const STOPS = [[7, 11, 22], [24, 38, 88], [32, 98, 150], [44, 178, 170], [170, 238, 170], [255, 250, 214]];
const PALETTE = Array.from({ length: 256 }, (_, n) => {
  const place = (n / 256) * (STOPS.length - 1);
  const [below, above] = STOPS.slice(Math.floor(place));
  return [...below.map((value, channel) => value + (above[channel] - value) * (place % 1)), 255];
});

export class Scope {
  #canvas = byId("spectrogram");
  #strip = document.createElement("canvas"); // a pixel for each band of each frame
  #pixels = null;
  #frameRate = 0;
  #frames = 0;
  #darkest = DARKEST;
  #marks = [];
  #decibels = QUIETEST_DB;
  #drawing = false;

  constructor(listener) {
    listener.on("levels", (row) => this.#add(row));
    listener.on("noise", (row) => (this.#darkest = Math.max(DARKEST, row.reduce((a, b) => a + b) / row.length - UNDER_NOISE)));
    listener.on("audio", (pcm) => this.#meter(pcm));
    listener.on("utterance", (utterance) => this.#mark(utterance));
    new ResizeObserver(() => this.#redraw()).observe(this.#canvas);
  }

  set frameRate(frameRate) {
    this.#frameRate = frameRate;
  }

  rest() {
    this.#decibels = QUIETEST_DB;
    this.#redraw();
  }

  #meter(pcm) {
    const power = pcm.reduce((sum, sample) => sum + sample * sample, 0) / Math.max(pcm.length, 1);
    this.#decibels = Math.max(10 * Math.log10(power / 32768 ** 2), this.#decibels - FALL_DB, QUIETEST_DB);
    this.#redraw();
  }

  #add(row) {
    const width = Math.round(SECONDS * this.#frameRate);
    if (this.#pixels?.height !== row.length || this.#pixels.width !== width) {
      this.#pixels = new ImageData(width, row.length);
      Object.assign(this.#strip, { width, height: row.length });
    }
    const { data } = this.#pixels;
    const range = Math.max(BRIGHTEST - this.#darkest, LEAST_RANGE);
    data.copyWithin(0, 4); // every row moves left by a pixel
    row.forEach((level, band) => {
      const shade = Math.max(0, Math.min(255, Math.floor((256 * (level - this.#darkest)) / range)));
      data.set(PALETTE[shade], 4 * ((row.length - band) * width - 1));
    });
    this.#frames++;
  }

  #mark({ result, secondsAgo }) {
    const [first, last] = secondsAgo.map((seconds) => this.#frames - seconds * this.#frameRate);
    this.#marks = [...this.#marks.slice(-20), { first, last, result }];
    this.#redraw();
  }

  #redraw() {
    if (this.#drawing) return;
    this.#drawing = true;
    const draw = () => {
      this.#drawing = false;
      this.#drawLevel();
      this.#drawSpectrogram();
    };
    setTimeout(() => requestAnimationFrame(draw), STILL.matches ? SLOW_FRAME_MS : 0);
  }

  #drawLevel() {
    const decibels = Math.round(this.#decibels);
    for (const id of ["level", "microphone"]) byId(id).style.setProperty("--level", 1 - this.#decibels / QUIETEST_DB);
    byId("level").setAttribute("aria-valuenow", decibels);
    byId("level-text").textContent = decibels > QUIETEST_DB ? `−${-decibels}` : "dB";
  }

  #drawSpectrogram() {
    const canvas = this.#canvas;
    const { clientWidth: width, clientHeight: height } = canvas;
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.fillStyle = "#141d30";
    for (let second = 1; second < SECONDS; second++) pen.fillRect(Math.round((second * width) / SECONDS), 0, 1, height);
    if (!this.#pixels) return;
    this.#strip.getContext("2d").putImageData(this.#pixels, 0, 0);
    pen.drawImage(this.#strip, 0, 0, width, height);
    pen.font = `600 11px ${getComputedStyle(canvas).fontFamily}`;
    for (const { first, last, result } of this.#marks) {
      const [left, right] = [first, last].map((frame) => width * (1 - (this.#frames - frame) / this.#strip.width));
      pen.save();
      pen.beginPath();
      pen.roundRect(left, 5, right - left, 18, 5);
      pen.fillStyle = result.accepted ? "#4fe0c0" : "#ffc46b";
      pen.fill();
      pen.strokeStyle = "#070b16";
      pen.stroke();
      pen.clip();
      pen.fillStyle = "#06231e";
      pen.fillText((result.accepted ? result.intent : result.reason) ?? "", Math.max(left, 0) + 6, 18);
      pen.restore();
    }
  }
}
