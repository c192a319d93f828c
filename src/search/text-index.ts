import { Index } from "flexsearch";
import { byNewest, type LocalSearchResult } from "./results.js";
import { isUnspaced, wordsOfMessage } from "./words.js";

/**
 * The index only narrows a search down, and each candidate's words are then compared. So it needs no more than the first
 * letters of a word, or the single characters of an unspaced run, which takes far less time and memory than whole words.
 */
const TERM_LENGTH = 3;
const SLICE_MS = 5;
/** The library would walk the whole index to remove an entry. So removed ones stay, until they are this many and most. */
const TOLERATED_REMOVALS = 1000;

function termsOf(words: readonly string[]): string[] {
  const terms: string[] = [];
  for (const word of words) {
    if (isUnspaced(word)) for (const character of word) terms.push(character);
    else terms.push(word.slice(0, TERM_LENGTH));
  }
  return terms;
}

function createIndex(): Index {
  return new Index({ tokenize: "forward", resolution: 1, encode: (words) => termsOf(words.split(" ")) });
}

/** Finds messages by the words of their text. */
export class TextIndex {
  #index = createIndex();
  /** By their IDs in the index, with holes where one has been removed. */
  #messages: (LocalSearchResult | undefined)[] = [];
  /** The words of each, with a space before every word. */
  #words: string[] = [];
  #times: number[] = [];
  readonly #ids = new Map<LocalSearchResult, number>();
  readonly #waiting = new Map<LocalSearchResult, string>();

  /** It is found once `work` has come to it. */
  add(message: LocalSearchResult, text: string): void {
    this.#waiting.set(message, text);
  }

  remove(message: LocalSearchResult): void {
    const id = this.#ids.get(message);
    this.#waiting.delete(message);
    if (id === undefined) return;
    this.#ids.delete(message);
    this.#messages[id] = undefined;
    this.#words[id] = "";
  }

  /** Indexes for a few milliseconds, and says whether there is more to do. */
  work(): boolean {
    const end = performance.now() + SLICE_MS;
    if (this.#messages.length - this.#ids.size > Math.max(TOLERATED_REMOVALS, this.#ids.size)) this.#startAfresh();
    for (const [message, text] of this.#waiting) {
      if (performance.now() > end) break;
      const words = ["", ...wordsOfMessage(text)].join(" ");
      const id = this.#messages.push(message) - 1;
      this.#words.push(words);
      this.#times.push(message.timestamp);
      this.#ids.set(message, id);
      this.#waiting.delete(message);
      this.#index.add(id, words);
    }
    return this.#waiting.size > 0;
  }

  /** The newest accepted messages in which each of `words` starts a word, or is anywhere in an unspaced run. */
  find(words: readonly string[], limit: number, accept: (message: LocalSearchResult) => boolean): LocalSearchResult[] {
    const needles = [...new Set(words)].map((word) => (isUnspaced(word) ? word : ` ${word}`));
    const found: LocalSearchResult[] = [];
    // A common word is in half of all messages. Once there are enough, those that are older need not be looked at.
    let earliest = -Infinity;
    for (const id of this.#candidates(words)) {
      if ((this.#times[id] ?? 0) < earliest) continue;
      const [message, haystack = ""] = [this.#messages[id], this.#words[id]];
      if (!message || !needles.every((needle) => haystack.includes(needle)) || !accept(message)) continue;
      if (found.push(message) < 2 * limit) continue;
      found.sort(byNewest).length = limit;
      earliest = found.at(-1)?.timestamp ?? earliest;
    }
    return found.sort(byNewest).slice(0, limit);
  }

  /** Those of the rarest term. Comparing their words is quicker than intersecting the lists of common terms. */
  #candidates(words: readonly string[]): readonly number[] {
    return [...new Set(termsOf(words))]
      .map((term) => this.#index.search(term, { limit: this.#messages.length }) as number[])
      .reduce((fewest, ids) => (ids.length < fewest.length ? ids : fewest));
  }

  #startAfresh(): void {
    for (const [message, id] of this.#ids) this.#waiting.set(message, this.#words[id] ?? "");
    this.#ids.clear();
    this.#index = createIndex();
    this.#messages = [];
    this.#words = [];
    this.#times = [];
  }
}
