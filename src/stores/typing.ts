import { createLoadedCell, once, type Cell, type Report, type Store } from "./store.js";

/** A server says when typing stops, but that word can be lost. Clients renew theirs every half minute. */
const EXPIRY_MS = 60_000;

/** Who is typing where. It is never stored. */
export class Typing {
  readonly #cells = new Map<string, Cell<readonly string[]>>();
  readonly #timers = new Map<string, ReturnType<typeof setTimeout>>();
  readonly #report: Report;

  constructor(report: Report) {
    this.#report = report;
  }

  store(roomId: string): Store<readonly string[]> {
    return this.#cell(roomId).store;
  }

  set(roomId: string, userIds: readonly string[]): void {
    clearTimeout(this.#timers.get(roomId));
    this.#timers.delete(roomId);
    if (userIds.length > 0) {
      this.#timers.set(
        roomId,
        setTimeout(() => this.set(roomId, []), EXPIRY_MS),
      );
    } else if (!this.#cells.has(roomId)) return;
    this.#cell(roomId).show(userIds);
  }

  all(): [string, readonly string[]][] {
    return Array.from(this.#timers.keys(), (roomId) => [roomId, this.store(roomId).get()]);
  }

  clear(): void {
    for (const roomId of this.#timers.keys()) this.set(roomId, []);
  }

  #cell(roomId: string): Cell<readonly string[]> {
    return once(this.#cells, roomId, () => createLoadedCell<readonly string[]>([], this.#report));
  }
}
