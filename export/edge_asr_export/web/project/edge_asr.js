// edge-asr's C runtime in WebAssembly, for browsers and Node.js. edge_asr.d.ts describes each call.

import { OUTCOMES, REASONS, STAGES } from "./names.js";

const MOST_SAMPLES = 1 << 15; // in one call to the runtime
const PAGE_BYTES = 1 << 16;
const WHOLE_Q15 = 1 << 15;
const NUMBER_SLOT = 1n;

// Offsets in edge_asr.h's easr_result and easr_slot, with pointers of 32 bits.
const RESULT = { start: 0, end: 8, accepted: 16, reason: 20, confidence: 24, score: 28, intent: 32 };
const SLOT = { milli: 0, kind: 8, name: 16 };
const RECORD_BYTES = 256;

// By easr_status.
const IMAGE_REFUSALS = {
  1: "This is not a device image. Give the model.bin of an export.",
  2: "The image is newer than this runtime. Export both again.",
  3: "The image is damaged. Export it again.",
};
const PROFILE_REFUSALS = {
  1: "This is not a driver profile. Give one that edge-asr saved.",
  2: "The profile is newer than this runtime. Upgrade edge-asr, and export again.",
  3: "The profile is damaged. Put back a copy, or start from the factory model.",
  4: "The profile belongs to another model. Use that model, or a new profile.",
};

export class RecognizerError extends Error {
  name = "RecognizerError";
}

export class Recognizer {
  #c;
  #handle;
  #top; // the first byte of memory that is free
  #record;
  #cursor;
  #pcm;
  #buffer = { address: 0, size: 0 };
  #settings = { adapt: true, reject: true, sensitivity: null };
  #trace = null;
  #traceFailure = null;

  static async load({ image, wasm, adapt = true, reject = true, sensitivity = null } = {}) {
    const [blob, code] = await Promise.all([
      bytesOf(image ?? new URL("model.bin", import.meta.url)),
      bytesOf(wasm ?? new URL("edge_asr.wasm", import.meta.url)),
    ]);
    const recognizer = new Recognizer();
    const host = { tap: (_context, ...row) => recognizer.#tap(...row) };
    const { instance } = await WebAssembly.instantiate(code, { host });
    recognizer.#open(instance.exports, blob);
    recognizer.#configure({ adapt, reject, sensitivity });
    return recognizer;
  }

  get rate() {
    return this.#c.easr_rate(this.#handle);
  }

  get adapt() {
    return this.#settings.adapt;
  }

  set adapt(adapt) {
    this.#configure({ adapt });
  }

  get reject() {
    return this.#settings.reject;
  }

  set reject(reject) {
    this.#configure({ reject });
  }

  get sensitivity() {
    return this.#settings.sensitivity;
  }

  set sensitivity(sensitivity) {
    this.#configure({ sensitivity });
  }

  get trace() {
    return this.#trace;
  }

  set trace(trace) {
    this.#trace = trace;
    this.#call("trace_to_host", Boolean(trace));
  }

  reset() {
    this.#call("reset");
  }

  useGrammar(name) {
    if (this.#call("use_grammar", this.#putText(name))) {
      throw new RecognizerError(`The image has no grammar "${name}". Give the name of one that was exported.`);
    }
  }

  listen(pcm) {
    const results = [];
    for (const piece of pieces(pcm)) {
      this.#putPcm(piece);
      this.#view().setUint32(this.#cursor, this.#pcm, true);
      this.#view().setUint32(this.#cursor + 4, piece.length, true);
      while (this.#call("listen", this.#cursor, this.#cursor + 4, this.#record)) results.push(this.#result());
    }
    return results;
  }

  feed(pcm) {
    for (const piece of pieces(pcm)) {
      this.#putPcm(piece);
      this.#call("feed", this.#pcm, piece.length);
    }
  }

  finish() {
    this.#call("finish", this.#record);
    return this.#result();
  }

  recognize(pcm) {
    this.feed(pcm);
    return this.finish();
  }

  partial() {
    return this.#text("partial");
  }

  confirm() {
    return OUTCOMES[this.#call("confirm")];
  }

  correct(text) {
    return OUTCOMES[this.#call("correct", this.#putText(text))];
  }

  undo() {
    return OUTCOMES[this.#call("undo")];
  }

  profile(generation = 0) {
    const size = this.#call("profile_size");
    const address = this.#room(size);
    this.#call("save", generation, address, size);
    return this.#bytes(address, size).slice();
  }

  restore(profile) {
    const bytes = asBytes(profile);
    const status = this.#call("restore", this.#put(bytes), bytes.length);
    if (status) throw new RecognizerError(PROFILE_REFUSALS[status]);
  }

  #open(exports, image) {
    this.#c = exports;
    this.#top = exports.__heap_base.value;
    this.#record = this.#allocate(RECORD_BYTES);
    this.#cursor = this.#allocate(8);
    this.#pcm = this.#allocate(2 * MOST_SAMPLES);
    const flash = this.#allocate(image.length);
    this.#bytes(flash, image.length).set(image);
    const status = exports.easr_arena_size(flash, image.length, this.#record);
    if (status) throw new RecognizerError(IMAGE_REFUSALS[status]);
    const size = this.#view().getUint32(this.#record, true);
    exports.easr_open(this.#record, flash, image.length, this.#allocate(size), size);
    this.#handle = this.#view().getUint32(this.#record, true);
  }

  #configure(changes) {
    const settings = { ...this.#settings, ...changes };
    const { adapt, reject, sensitivity } = settings;
    if (sensitivity !== null && !(sensitivity >= 0 && sensitivity <= 1)) {
      throw new RecognizerError(`The sensitivity is ${sensitivity}. Give one from 0 to 1.`);
    }
    const threshold = sensitivity === null ? -1 : Math.round((1 - sensitivity) * WHOLE_Q15);
    this.#call("configure", Boolean(adapt), Boolean(reject), threshold);
    this.#settings = settings;
  }

  #call(name, ...values) {
    const answer = this.#c[`easr_${name}`](this.#handle, ...values);
    const failure = this.#traceFailure;
    this.#traceFailure = null;
    if (failure) throw failure;
    return answer;
  }

  #tap(stage, address, count, width) {
    const name = STAGES[stage] ?? `layer ${stage - STAGES.length}`;
    const Row = name === "states" ? Uint16Array : { 1: Int8Array, 2: Int16Array, 4: Int32Array }[width];
    try {
      this.#trace(name, new Row(this.#bytes(address, count * width).slice().buffer));
    } catch (error) {
      this.#traceFailure ??= error; // thrown through the C, it would leave a step half done
    }
  }

  #result() {
    const record = new DataView(this.#bytes(this.#record, RECORD_BYTES).slice().buffer);
    const integer = (field) => record.getInt32(RESULT[field], true);
    const seconds = (field) => Number(record.getBigUint64(RESULT[field], true)) / this.rate;
    const result = {
      accepted: Boolean(integer("accepted")),
      text: this.#text("text"),
      intent: integer("intent") ? this.#string(integer("intent")) : null,
      ...this.#slots(),
      confidence: integer("confidence") / WHOLE_Q15,
      score: integer("score"),
      start: seconds("start"),
      end: seconds("end"),
      reason: REASONS[integer("reason")],
    };
    while (this.#call("work")); // a board spreads these slices out, which changes no bit
    return { ...result, adaptation: OUTCOMES[this.#call("adaptation")] };
  }

  #slots() {
    const slots = [];
    const values = [];
    const slot = this.#record;
    while (this.#call("get_slot", slots.length, slot)) {
      const view = this.#view();
      const name = this.#string(view.getUint32(slot + SLOT.name, true));
      const isNumber = view.getBigInt64(slot + SLOT.kind, true) === NUMBER_SLOT;
      const number = Number(view.getBigInt64(slot + SLOT.milli, true)) / 1000;
      slots.push([name, this.#text("slot_words", slot)]);
      values.push([name, isNumber ? number : this.#text("slot_value", slot)]);
    }
    return { slots: Object.fromEntries(slots), values: Object.fromEntries(values) };
  }

  // Calls a function that writes as snprintf does: once for the length, and once for the text.
  #text(name, ...values) {
    const length = this.#call(name, ...values, this.#room(1), 1);
    const address = this.#room(length + 1);
    this.#call(name, ...values, address, length + 1);
    return new TextDecoder().decode(this.#bytes(address, length));
  }

  #string(address) {
    const rest = this.#bytes(address);
    return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }

  #putText(text) {
    return this.#put(new TextEncoder().encode(text.includes("\0") ? "\0" : `${text}\0`)); // no grammar says either
  }

  #putPcm(pcm) {
    new Int16Array(this.#c.memory.buffer, this.#pcm, pcm.length).set(pcm);
  }

  #put(bytes) {
    const address = this.#room(bytes.length);
    this.#bytes(address, bytes.length).set(bytes);
    return address;
  }

  // The address of a buffer that lasts until the next use of it.
  #room(size) {
    if (size > this.#buffer.size) this.#buffer = { address: this.#allocate(2 * size), size: 2 * size };
    return this.#buffer.address;
  }

  #allocate(size) {
    const address = Math.ceil(this.#top / 8) * 8;
    this.#top = address + size;
    const lacking = this.#top - this.#c.memory.buffer.byteLength;
    if (lacking > 0) this.#c.memory.grow(Math.ceil(lacking / PAGE_BYTES));
    return address;
  }

  // Growing the memory detaches every view of it, so none is kept.
  #view() {
    return new DataView(this.#c.memory.buffer);
  }

  #bytes(address, size) {
    return new Uint8Array(this.#c.memory.buffer, address, size);
  }
}

function* pieces(pcm) {
  if (!(pcm instanceof Int16Array)) {
    throw new RecognizerError("Audio must be an Int16Array of mono samples. toPcm in audio.js makes one from floats.");
  }
  for (let at = 0; at < pcm.length; at += MOST_SAMPLES) yield pcm.subarray(at, at + MOST_SAMPLES);
}

function asBytes(data) {
  return ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
}

async function bytesOf(source) {
  if (typeof source !== "string" && !(source instanceof URL)) return asBytes(source);
  const files = "node:fs/promises"; // in a variable, so that bundlers leave it alone
  if (globalThis.process?.versions?.node && !/^https?:/.test(source)) {
    return (await import(/* @vite-ignore */ /* webpackIgnore: true */ files)).readFile(source);
  }
  const response = await fetch(source);
  if (!response.ok) throw new RecognizerError(`${source}: the server answered ${response.status}. Serve the whole export.`);
  return new Uint8Array(await response.arrayBuffer());
}
