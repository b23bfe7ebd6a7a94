export interface Microphone {
  close(): void;
}

/**
 * Calls `onAudio` about fifty times a second with the microphone's mono samples at `rate`. Browsers only.
 * Call it from a click or a key press. It rejects as `getUserMedia` does. `onEnded` is called if the
 * microphone is unplugged, or the permission is taken back.
 */
export function openMicrophone(rate: number, onAudio: (pcm: Int16Array) => void, onEnded?: () => void): Promise<Microphone>;

/** The samples of a 16-bit PCM WAV file, mixed down to mono, at `rate`. */
export function readWav(data: ArrayBuffer | ArrayBufferView, rate: number): Int16Array;

/** Samples from -1 to 1 as 16-bit PCM. */
export function toPcm(samples: Float32Array): Int16Array;

/** Changes a stream's rate, from one whole number of hertz to another. How the stream is cut changes nothing. */
export class Resampler {
  constructor(from: number, to: number);
  push(samples: Float32Array): Float32Array;
  /** The last few samples, once the stream has ended. */
  flush(): Float32Array;
}
