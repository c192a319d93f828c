import { readIgnoredUsers } from "../log/account-data.js";
import type { Database } from "../reactive/database.js";
import { memoize } from "../protocol/memoize.js";
import { query } from "../reactive/query.js";
import type { Report, Store } from "../reactive/store.js";
import { createLoadedWritable, type Writable } from "../reactive/writable.js";

/** A server says when typing stops, but that update can be lost. Clients renew their notices every half minute. */
const EXPIRY_MS = 60_000;

/** Who is typing where. It is never stored. */
export class Typing {
  readonly #writables = new Map<string, Writable<readonly string[]>>();
  readonly #notices = new Map<string, { userIds: readonly string[]; timer: ReturnType<typeof setTimeout> }>();
  #ignored: ReadonlySet<string> | undefined;
  readonly #report: Report;

  constructor(report: Report) {
    this.#report = report;
  }

  /** Servers report ignored users as typing too, so the first call starts to watch the ignore list. */
  store(roomId: string, database: Database): Store<readonly string[]> {
    if (!this.#ignored) {
      this.#ignored = new Set();
      database.watch(
        query(readIgnoredUsers, (ignored) => {
          this.#ignored = ignored;
          for (const id of this.#notices.keys()) this.#show(id);
        }),
      );
    }
    return this.#writable(roomId).store;
  }

  set(roomId: string, userIds: readonly string[]): void {
    clearTimeout(this.#notices.get(roomId)?.timer);
    this.#notices.delete(roomId);
    if (userIds.length > 0) {
      this.#notices.set(roomId, { userIds, timer: setTimeout(() => this.set(roomId, []), EXPIRY_MS) });
    } else if (!this.#writables.has(roomId)) return;
    this.#show(roomId);
  }

  all(): [string, readonly string[]][] {
    return Array.from(this.#notices, ([roomId, { userIds }]) => [roomId, userIds]);
  }

  clear(): void {
    for (const roomId of this.#notices.keys()) this.set(roomId, []);
  }

  #show(roomId: string): void {
    const userIds = this.#notices.get(roomId)?.userIds ?? [];
    this.#writable(roomId).set(userIds.filter((userId) => !this.#ignored?.has(userId)));
  }

  #writable(roomId: string): Writable<readonly string[]> {
    return memoize(this.#writables, roomId, () => createLoadedWritable<readonly string[]>([], this.#report));
  }
}
