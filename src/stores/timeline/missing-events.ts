import { isWithheld, type History } from "./history.js";

/** Fetches quoted events and thread roots that are not stored: one at a time, and each only once. */
export class MissingEvents {
  /** The IDs of events that the server refused, or sent in a form that we could not use. */
  readonly unavailable = new Set<string>();
  readonly #asked = new Set<string>();
  #wanted: readonly string[] = [];
  #isFetching = false;
  readonly #history: History;
  readonly #onUnavailable: () => void;

  constructor(history: History, onUnavailable: () => void) {
    this.#history = history;
    this.#onUnavailable = onUnavailable;
  }

  want(ids: readonly string[]): void {
    this.#wanted = ids;
    if (!this.#isFetching) void this.#fetchAll();
  }

  /** Tries again the fetches that failed for lack of a connection. */
  retry(): void {
    this.#asked.clear();
    this.want(this.#wanted);
  }

  async #fetchAll(): Promise<void> {
    this.#isFetching = true;
    // The newest are the likeliest to be on screen.
    const next = (): string | undefined =>
      this.#wanted.findLast((id) => !this.#asked.has(id) && !this.unavailable.has(id));
    for (let id = next(); id !== undefined; id = next()) {
      this.#asked.add(id);
      const isFinal = await this.#history.fetchEvent(id).then(() => true, isWithheld);
      if (!isFinal) break;
      if (!this.#wanted.includes(id)) continue;
      this.unavailable.add(id);
      this.#onUnavailable();
    }
    this.#isFetching = false;
  }
}
