// Audio for a recognizer: from the microphone or a WAV file, at its rate. audio.d.ts describes each call.

const CUTOFF = 0.95; // of the lower rate's Nyquist frequency
const ZERO_CROSSINGS = 32; // of the filter, on either side
const TABLE_STEPS = 256; // between two zero crossings

// Half of a sinc under a Blackman window.
const KERNEL = Float32Array.from({ length: ZERO_CROSSINGS * TABLE_STEPS + 2 }, (_, n) => {
  const x = (Math.PI * n) / TABLE_STEPS;
  const window = 0.42 + 0.5 * Math.cos(x / ZERO_CROSSINGS) + 0.08 * Math.cos((2 * x) / ZERO_CROSSINGS);
  return n ? (window * Math.sin(x)) / x : 1;
});

export class Resampler {
  #from;
  #to;
  #scale;
  #reach;
  #held; // the input that later output still needs
  #first; // the place in the stream of its first sample
  #made = 0;

  constructor(from, to) {
    this.#from = from;
    this.#to = to;
    this.#scale = CUTOFF * Math.min(1, to / from);
    this.#reach = Math.floor(ZERO_CROSSINGS / this.#scale);
    this.#held = new Float32Array(this.#reach);
    this.#first = -this.#reach;
  }

  push(samples) {
    if (this.#from === this.#to) return samples;
    const input = new Float32Array(this.#held.length + samples.length);
    input.set(this.#held);
    input.set(samples, this.#held.length);
    const ready = Math.ceil(((this.#first + input.length - this.#reach) * this.#to) / this.#from);
    const output = new Float32Array(Math.max(ready - this.#made, 0));
    for (let n = 0; n < output.length; n++) output[n] = this.#sampleAt(input, this.#made++);
    const spent = Math.floor((this.#made * this.#from) / this.#to) - this.#reach - this.#first;
    this.#held = input.slice(spent);
    this.#first += spent;
    return output;
  }

  flush() {
    return this.push(new Float32Array(this.#from === this.#to ? 0 : this.#reach));
  }

  #sampleAt(input, number) {
    const centre = Math.floor((number * this.#from) / this.#to) - this.#first;
    const fraction = ((number * this.#from) % this.#to) / this.#to;
    let sum = 0;
    for (let tap = 1 - this.#reach; tap <= this.#reach; tap++) {
      const place = Math.abs(tap - fraction) * this.#scale * TABLE_STEPS;
      const below = Math.floor(place);
      sum += input[centre + tap] * (KERNEL[below] + (place - below) * (KERNEL[below + 1] - KERNEL[below]));
    }
    return sum * this.#scale;
  }
}

export function toPcm(samples) {
  return Int16Array.from(samples, (sample) => Math.max(-32768, Math.min(32767, Math.round(sample * 32768))));
}

export function readWav(data, rate) {
  const view = ArrayBuffer.isView(data) ? new DataView(data.buffer, data.byteOffset, data.byteLength) : new DataView(data);
  const { format, sound } = wavChunks(view);
  const channels = format.getUint16(2, true);
  const own = format.getUint32(4, true);
  const extensible = format.getUint16(0, true) === 0xfffe && format.byteLength >= 26;
  if (format.getUint16(extensible ? 24 : 0, true) !== 1 || format.getUint16(14, true) !== 16 || !channels) {
    throw new Error("This WAV file is not 16-bit PCM. Save it as that.");
  }
  if (own < 4000 || own > 384000) throw new Error(`This WAV file claims a rate of ${own} Hz. Save it again.`);
  const mono = Float32Array.from({ length: Math.floor(sound.byteLength / 2 / channels) }, (_, n) => {
    let sum = 0;
    for (let channel = 0; channel < channels; channel++) sum += sound.getInt16(2 * (n * channels + channel), true);
    return sum / channels / 32768;
  });
  const resampler = new Resampler(own, rate);
  const [most, rest] = [resampler.push(mono), resampler.flush()];
  const pcm = new Int16Array(most.length + rest.length);
  pcm.set(toPcm(most));
  pcm.set(toPcm(rest), most.length);
  return pcm;
}

function wavChunks(view) {
  const tag = (at) => String.fromCharCode(...new Uint8Array(view.buffer, view.byteOffset + at, 4));
  const chunks = new Map();
  if (view.byteLength >= 12 && tag(0) === "RIFF" && tag(8) === "WAVE") {
    for (let at = 12; at + 8 <= view.byteLength; ) {
      const size = Math.min(view.getUint32(at + 4, true), view.byteLength - at - 8);
      chunks.set(tag(at), new DataView(view.buffer, view.byteOffset + at + 8, size));
      at += 8 + size + (size % 2);
    }
  }
  const [format, sound] = [chunks.get("fmt "), chunks.get("data")];
  if (!sound || !(format?.byteLength >= 16)) throw new Error("This is not a WAV file. Save it as 16-bit PCM WAV.");
  return { format, sound };
}

export async function openMicrophone(rate, onAudio, onEnded = () => {}) {
  if (!globalThis.navigator?.mediaDevices) {
    throw new DOMException("Browsers offer the microphone only over HTTPS or on localhost.", "SecurityError");
  }
  // The recognizer subtracts noise and follows the level itself, and was trained on audio that is not processed.
  const audio = { channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const context = new AudioContext(); // at its own rate: not every browser will resample a microphone
  let stream, capture;
  const close = () => {
    if (capture) capture.port.onmessage = null;
    for (const track of stream?.getTracks() ?? []) track.stop();
    if (context.state !== "closed") context.close();
  };
  try {
    await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
    capture = new AudioWorkletNode(context, "edge-asr-capture", { channelCount: 1, channelCountMode: "explicit" });
    const resampler = new Resampler(context.sampleRate, rate);
    capture.port.onmessage = ({ data }) => onAudio(toPcm(resampler.push(data)));
    stream = await navigator.mediaDevices.getUserMedia({ audio }); // last, so that no first word is lost
    context.createMediaStreamSource(stream).connect(capture).connect(context.destination); // it puts out silence
    await context.resume();
  } catch (error) {
    close();
    throw error;
  }
  stream.getAudioTracks()[0].onended = () => {
    close();
    onEnded();
  };
  return { close };
}
