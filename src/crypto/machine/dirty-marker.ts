import type { Reader, Writer } from "../../storage/transaction.js";
import { deleteRecord, getRecord, putRecord } from "../records.js";

interface Records {
  read<T>(work: (reader: Reader) => Promise<T>): Promise<T>;
  write<T>(work: (writer: Writer) => Promise<T> | T): Promise<T>;
}

/**
 * The key store and the cache are two databases, so a tab can close after one has learnt of a key or an identity and
 * before the other shows it. A note is stored before each such step, and removed once the cache has caught up.
 */
export class DirtyMarker {
  /** The users in the note that an earlier leader left, if it left one. */
  leftOver: readonly string[] | undefined;
  onStepEnd: (() => void) | undefined;
  #isNoted = false;
  #begun = 0;
  #ended = 0;
  readonly #database: Records;

  constructor(database: Records) {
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
