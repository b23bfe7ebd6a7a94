// Where the audio comes from: the microphone or a clip, one at a time.

import { openMicrophone, readWav, toPcm } from "./web/audio.js";
import { notify } from "./dom.js";

const TICK_MS = 20;
const MOST_FILE_BYTES = 100e6;
const MOST_FILE_SECONDS = 600;
const DEAD_SECONDS = 3; // of nothing but zeros, after which a microphone is taken to be muted
const MEANWHILE = "Meanwhile, you can play a sample or drop a recording here.";
const MICROPHONE_ADVICE = {
  NotAllowedError:
    "The microphone was refused. Click the icon to the left of the address, allow the microphone for this page, " +
    "and press the button again. Your system’s privacy settings must allow it for the browser too.",
  NotFoundError: "No microphone was found. Plug one in, and press the button again.",
  NotReadableError: "The microphone is busy. Close the program that is using it, and press the button again.",
};
const MUTED = "The microphone gives only silence. Unmute it, or choose another in the browser’s settings for this page.";

export class Sources {
  #listener;
  #mixer;
  #onChange;
  #microphone = null;
  #opening = false;
  #zeros = 0;
  #deafUntil = 0;
  #clip = null;
  #speakers = null;

  constructor(listener, mixer, onChange) {
    this.#listener = listener;
    this.#mixer = mixer;
    this.#onChange = onChange;
  }

  get state() {
    if (this.#clip) return "playing";
    if (this.#opening) return "opening";
    return this.#microphone ? "listening" : "idle";
  }

  // Resolves to whether the microphone is open.
  async listen() {
    this.#endClip();
    if (this.#microphone || this.#opening) return Boolean(this.#microphone);
    this.#opening = true;
    this.#zeros = 0;
    notify("sound-trouble", null);
    this.#onChange();
    try {
      this.#microphone = await openMicrophone(this.#rate, (pcm) => this.#hearMicrophone(pcm), () => this.#lost());
    } catch (error) {
      const advice = MICROPHONE_ADVICE[error.name] ?? `The microphone did not open: ${error.message.replace(/\.?$/, ".")}`;
      notify("sound-trouble", `${advice} ${MEANWHILE}`);
    }
    this.#opening = false;
    this.#onChange();
    return Boolean(this.#microphone);
  }

  // Stops the clip if there is one, and else the microphone.
  stop() {
    if (this.#clip) return this.#endClip();
    this.#microphone?.close();
    this.#microphone = null;
    this.#listener.finish();
    this.#onChange();
  }

  // Plays `pcm`, with the noise, both aloud and to the recognizer. The microphone is not heard meanwhile.
  play(pcm, onEnd) {
    this.#endClip();
    this.#listener.finish();
    const mixed = this.#mixer.mix(pcm);
    const rate = this.#rate;
    const began = performance.now();
    let sent = 0;
    const tick = () => {
      const due = Math.min(((performance.now() - began) * rate) / 1000, mixed.length);
      const block = Math.round((rate * TICK_MS) / 1000);
      for (; sent < due && this.#clip === clip; sent += block) this.#listener.hear(mixed.subarray(sent, sent + block));
      if (sent < mixed.length || this.#clip !== clip) return;
      this.#endClip();
      onEnd();
    };
    const clip = { timer: setInterval(tick, TICK_MS), sound: this.#sound(mixed, rate) };
    this.#clip = clip;
    this.#onChange();
  }

  // Through the loudspeakers alone, which the microphone must not hear.
  replay(pcm, rate) {
    this.#sound(pcm, rate);
    this.#deafUntil = performance.now() + (1000 * pcm.length) / rate;
  }

  async read(file) {
    if (file.size > MOST_FILE_BYTES) throw new Error("It is over 100 MB. Cut out the part with the commands.");
    const pcm = await decode(await file.arrayBuffer(), this.#rate);
    if (!pcm.length) throw new Error("It holds no sound. Give another recording.");
    if (pcm.length > MOST_FILE_SECONDS * this.#rate) throw new Error("It is over ten minutes long. Use edge-asr listen.");
    return pcm;
  }

  get #rate() {
    return this.#listener.recognizer.rate;
  }

  #sound(pcm, rate) {
    this.#speakers ??= new AudioContext();
    const buffer = new AudioBuffer({ length: Math.max(pcm.length, 1), sampleRate: rate });
    buffer.copyToChannel(Float32Array.from(pcm, (sample) => sample / 32768), 0);
    const source = new AudioBufferSourceNode(this.#speakers, { buffer });
    source.connect(this.#speakers.destination);
    source.start();
    return source;
  }

  #hearMicrophone(pcm) {
    const wasDead = this.#zeros > DEAD_SECONDS * this.#rate;
    this.#zeros = pcm.some(Boolean) ? 0 : this.#zeros + pcm.length;
    const isDead = this.#zeros > DEAD_SECONDS * this.#rate;
    if (isDead !== wasDead) notify("sound-trouble", isDead ? MUTED : null);
    if (!this.#clip && performance.now() > this.#deafUntil) this.#listener.hear(this.#mixer.mix(pcm));
  }

  #lost() {
    this.#microphone = null;
    if (!this.#clip) this.stop();
    notify("sound-trouble", `The microphone was disconnected. Connect it, and press the button again. ${MEANWHILE}`);
  }

  #endClip() {
    if (!this.#clip) return;
    clearInterval(this.#clip.timer);
    this.#clip.sound.stop();
    this.#clip = null;
    this.#listener.finish();
    this.#onChange();
  }
}

async function decode(bytes, rate) {
  try {
    return readWav(bytes, rate); // a browser's decoder would change the last bit of a sample
  } catch {
    const decoded = await new OfflineAudioContext(1, 1, rate).decodeAudioData(bytes).catch(() => {
      throw new Error("This browser cannot decode it. Give a WAV, FLAC, MP3 or Ogg recording.");
    });
    const channels = Array.from({ length: decoded.numberOfChannels }, (_, n) => decoded.getChannelData(n));
    return toPcm(channels[0].map((_, n) => channels.reduce((sum, channel) => sum + channel[n], 0) / channels.length));
  }
}
