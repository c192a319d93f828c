import type { ContenderName } from "./contenders.js";

/** What can be measured. `#` stands for the size that it was measured at. */
export const MEASURES = {
  serverTop: ["sign-in to the top 20 rooms, # rooms on Synapse", "ms"],
  serverWhole: ["the same from creating the client, # rooms on Synapse", "ms"],
  serverMessages: ["sign-in to the newest room's messages, # rooms on Synapse", "ms"],
  serverLive: ["sign-in to `live`, # rooms on Synapse", "ms"],
  cold: ["cold start to the sorted list, # rooms", "ms"],
  durable: ["cold start to durable, # rooms", "ms"],
  task: ["longest task in a cold start, less the parse, # rooms", "ms"],
  coldHeap: ["heap after a cold start, # rooms", "MB"],
  warm: ["warm start to the sorted list, # rooms", "ms"],
  warmHeap: ["heap after a warm start, # rooms", "MB"],
  open: ["opening the first room, # rooms", "ms"],
  openNext: ["opening a further room, # rooms", "ms"],
  message: ["main thread for a message, # rooms", "ms"],
  workerMessage: ["main thread for a message while a worker leads, # rooms", "ms"],
  memberTask: ["longest task while loading # members", "ms"],
  memberMessage: ["main thread for a message, watched room of # members", "ms"],
  memberJoin: ["main thread for a join, watched room of # members", "ms"],
  memberSuggest: ["slowest keystroke of a mention, # members", "ms"],
  soakHeap: ["heap after # messages, timeline open", "MB"],
  encryptedCold: ["encryption on: cold start to the sorted list, # rooms", "ms"],
  encryptedColdKeys: ["encryption on: cold start to durable with keys ready, # rooms", "ms"],
  encryptedWarm: ["encryption on: warm start to the sorted list, # rooms", "ms"],
  plainWarm: ["warm start on `indexedDbStorage`, beside the next row, # rooms", "ms"],
  atRestWarm: ["warm start on `encryptedStorage`, # rooms", "ms"],
  nodeWarm: ["Node on `diskStorage`: warm start to the sorted list, # rooms", "ms"],
  nodeMessage: ["Node on `diskStorage`: processor time for a message, # rooms", "ms"],
  decrypt: ["receiving and decrypting # messages", "ms"],
  searchOpen: ["search: opening the index, # messages", "ms"],
  searchWord: ["search: a word, # messages", "ms"],
  searchLetter: ["search: a one-letter prefix, # messages", "ms"],
  searchCommon: ["search: the commonest word, # messages", "ms"],
  searchWords: ["search: several common words, # messages", "ms"],
  searchCjk: ["search: Chinese or Japanese, # messages", "ms"],
  searchTask: ["search: longest task while opening and querying, # messages", "ms"],
  searchHeap: ["search: heap added by the open index, # messages", "MB"],
  searchHeapClosed: ["search: heap still added once it is closed, # messages", "MB"],
  send: ["`sendText` to another client's timeline, on Synapse", "ms"],
  coreSize: ["gzip size of `createClient` and `loginWithPassword`", "bytes"],
  reactSize: ["gzip size added by the React binding", "bytes"],
  vueSize: ["gzip size added by the Vue binding", "bytes"],
  svelteSize: ["gzip size added by the Svelte binding", "bytes"],
} as const;

export type Measure = keyof typeof MEASURES;

export interface Series {
  readonly contender: ContenderName;
  readonly measure: Measure;
  readonly size?: number;
}

export interface Spread {
  readonly median: number;
  readonly lowest: number;
  readonly highest: number;
}

export class Samples {
  private readonly all: (Series & { readonly value: number })[] = [];

  add(series: Series, value: number): void {
    if (!Number.isFinite(value)) throw new Error(`The figure for ${series.measure} is ${value}.`);
    this.all.push({ ...series, value });
  }

  /** The sizes that a measure was taken at, smallest first. */
  sizes(measure: Measure): (number | undefined)[] {
    const sizes = this.all.filter((sample) => sample.measure === measure).map(({ size }) => size);
    return [...new Set(sizes)].sort((a = 0, b = 0) => a - b);
  }

  spread({ contender, measure, size }: Series): Spread | undefined {
    const values = this.all
      .filter((sample) => sample.contender === contender && sample.measure === measure && sample.size === size)
      .map(({ value }) => value)
      .sort((a, b) => a - b);
    const [below, above] = [Math.floor, Math.ceil].map((round) => values[round((values.length - 1) / 2)]);
    if (below === undefined || above === undefined) return undefined;
    return { median: (below + above) / 2, lowest: Math.min(...values), highest: Math.max(...values) };
  }
}
