import type { Reader, Writer } from "../../storage/transaction.js";
import { deleteRecord, getRecord, putRecord } from "../records.js";

interface Records {
  read<T>(work: (reader: Reader) => Promise<T>): Promise<T>;
  write<T>(work: (writer: Writer) => Promise<T> | T): Promise<T>;
}

/**
 * The key store and the cache are two databases, so a tab can close after the first has got a key or an identity and
 * before the second shows it. A marker (the `learning` record) is stored before each such step, and removed once the
 * cache has caught up.
 */
export class DirtyMarker {
  /** The users in the marker that an earlier leader left behind, if it left one. */
  unfinished: readonly string[] | undefined;
  onStepEnd: (() => void) | undefined;
  #isMarked = false;
  #begun = 0;
  #ended = 0;
  readonly #database: Records;

  constructor(database: Records) {
    this.#database = database;
  }

  async load(): Promise<void> {
    this.unfinished = (await this.#database.read((reader) => getRecord(reader, "learning")))?.users;
    this.#isMarked = this.unfinished !== undefined;
  }

  /** Stores the marker, then runs `work`, in which the key store may get room keys or changes to these `users`. */
  async step<T>(users: readonly string[], work: () => Promise<T>): Promise<T> {
    this.#begun++;
    try {
      await this.#database.write(async (writer) => {
        const earlier = (await getRecord(writer, "learning"))?.users ?? [];
        putRecord(writer, "learning", { users: [...new Set([...earlier, ...users])] });
      });
      this.#isMarked = true;
      return await work();
    } finally {
      this.#ended++;
      this.onStepEnd?.();
    }
  }

  /** Runs `work`, which updates the cache, and removes the marker unless a step was running or began meanwhile. */
  async catchUp(work: () => Promise<void>): Promise<void> {
    const ended = this.#ended;
    await work();
    if (!this.#isMarked) return;
    await this.#database.write((writer) => {
      if (this.#begun !== ended) return;
      deleteRecord(writer, "learning");
      this.#isMarked = false;
    });
  }
}
