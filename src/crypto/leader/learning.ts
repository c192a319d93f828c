import { deleteRecord, getRecord, putRecord } from "../records.js";
import type { Machine } from "./machine.js";

/**
 * The key store and the cache are two databases, so a tab can close after one has learnt of a key or an identity and
 * before the other shows it. A note is stored before each such step, and removed once the cache has caught up.
 */
export class Learning {
  /** The users in the note that an earlier leader left, if it left one. */
  leftOver: readonly string[] | undefined;
  onStepEnd: (() => void) | undefined;
  #isNoted = false;
  #begun = 0;
  #ended = 0;
  readonly #database: Pick<Machine, "read" | "write">;

  constructor(database: Pick<Machine, "read" | "write">) {
    this.#database = database;
  }

  async load(): Promise<void> {
    this.leftOver = (await this.#database.read((reader) => getRecord(reader, "learning")))?.users;
    this.#isNoted = this.leftOver !== undefined;
  }

  /** Takes a step in which the key store may get room keys, or news of these `users`. */
  async step<T>(users: readonly string[], work: () => Promise<T>): Promise<T> {
    this.#begun++;
    try {
      await this.#database.write(async (writer) => {
        const earlier = (await getRecord(writer, "learning"))?.users ?? [];
        putRecord(writer, "learning", { users: [...new Set([...earlier, ...users])] });
      });
      this.#isNoted = true;
      return await work();
    } finally {
      this.#ended++;
      this.onStepEnd?.();
    }
  }

  /** `work` brings the cache up to all that was learnt before it began. */
  async catchUp(work: () => Promise<void>): Promise<void> {
    const ended = this.#ended;
    await work();
    if (!this.#isNoted) return;
    await this.#database.write((writer) => {
      if (this.#begun !== ended) return;
      deleteRecord(writer, "learning");
      this.#isNoted = false;
    });
  }
}
