import { merge } from "rxjs";
import type { ProgressSource } from "./store.js";

/** The progress of something that needs all of `sources`. */
export function combineProgress(sources: readonly (ProgressSource | undefined)[]): ProgressSource | undefined {
  const known = sources.filter((source) => source !== undefined);
  if (known.length < 2) return known[0];
  return {
    changes$: merge(...known.map(({ changes$ }) => changes$)),
    get() {
      const all = known.map((source) => source.get());
      return {
        isLoaded: all.every(({ isLoaded }) => isLoaded),
        isUnsynced: all.some(({ isUnsynced }) => isUnsynced),
        error: all.find(({ error }) => error)?.error,
      };
    },
  };
}
