/** One utterance. A rejected one still holds the best guess. */
export interface Result {
  accepted: boolean;
  text: string;
  intent: string | null;
  /** Each slot's words, as spoken. */
  slots: Record<string, string>;
  /** Each slot as a number, a name or a string of digits. */
  values: Record<string, number | string>;
  /** From 0 to 1. */
  confidence: number;
  /** Of the path, in 1/64 nat. */
  score: number;
  /** Seconds from the beginning of the audio. */
  start: number;
  end: number;
  /** Why it was rejected. */
  reason: "no speech" | "unfinished" | "too long" | "low confidence" | null;
  /** What was learnt from it, or why nothing was. */
  adaptation: Outcome;
}

/** What adaptation did. It starts with "learnt", "undone" or "refused". */
export type Outcome = string;

/** Bytes, or where to get them: a URL, or in Node.js a path. */
export type Source = ArrayBuffer | ArrayBufferView | URL | string;

export type Trace = (stage: string, row: Int8Array | Int16Array | Uint16Array | Int32Array) => void;

export interface Options {
  /** The device image. By default, the model.bin beside this module. */
  image?: Source;
  /** The runtime. By default, the edge_asr.wasm beside this module. */
  wasm?: Source;
  adapt?: boolean;
  reject?: boolean;
  sensitivity?: number | null;
}

/** A refused image, profile or argument. The message gives the cause and the remedy. */
export class RecognizerError extends Error {}

/** The firmware. The noise estimate and the driver carry on from one utterance to the next, until `reset`. */
export class Recognizer {
  private constructor();
  static load(options?: Options): Promise<Recognizer>;

  /** The sample rate that it listens at. All audio is mono. */
  readonly rate: number;
  /** Whether it learns the driver. */
  adapt: boolean;
  /** If false, every sound is answered with its nearest command. */
  reject: boolean;
  /** From 0 to 1: a confidence of 1 minus this is accepted. null takes the model's own. */
  sensitivity: number | null;
  /** Sees each row that each stage puts out, such as "levels". It must not call the recognizer. */
  trace: Trace | null;

  /** Always on: takes more of an endless stream, and answers each utterance that ends in it. */
  listen(pcm: Int16Array): Result[];
  /** Push to talk: takes more of one utterance. */
  feed(pcm: Int16Array): void;
  /** The audio has ended: answers, learns, and is ready for new audio. */
  finish(): Result;
  /** `feed` and `finish`. */
  recognize(pcm: Int16Array): Result;
  /** The words so far. */
  partial(): string;

  /** The last result was right: learns from it in full, even if it was rejected. */
  confirm(): Outcome;
  /** The last utterance was `text`, in the words of `Result.text`. */
  correct(text: string): Outcome;
  /** Takes back what the last utterance that was learnt from taught. */
  undo(): Outcome;

  /** The driver and the noise, as the bytes that every other engine saves and restores. */
  profile(generation?: number): Uint8Array;
  /** Goes on from a profile of this model. A refused profile changes nothing. */
  restore(profile: ArrayBuffer | ArrayBufferView): void;
  /** Listens for another of the image's grammars. */
  useGrammar(name: string): void;
  /** Forgets the noise and the driver, and goes back to the first grammar. */
  reset(): void;
}
