import { toError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import type { Report } from "../reactive/store.js";
import type { Connection } from "../storage/storage.js";

/** Pings are counted and not timed, so that a machine waking from sleep does not take the leader for frozen. */
const PING_MS = 1500;
const UNANSWERED_PINGS = 3;

/** Picks the one tab that syncs and sends. A closed tab's lock passes on by itself, and a frozen tab's is stolen. */
export class Leadership {
  #unanswered = 0;
  readonly #connection: Connection;
  readonly #ping: () => void;
  readonly #report: Report;

  constructor(connection: Connection, ping: () => void, report: Report) {
    this.#connection = connection;
    this.#ping = ping;
    this.#report = report;
  }

  heardFromLeader(): void {
    this.#unanswered = 0;
  }

  /**
   * Calls `lead` each time this tab gets the lock, until `signal` aborts. The signal of `lead` aborts when it is lost.
   */
  async compete(signal: AbortSignal, lead: (signal: AbortSignal) => Promise<void>): Promise<void> {
    this.#unanswered = 0;
    while (!signal.aborted) {
      const steal = this.#unanswered >= UNANSWERED_PINGS;
      this.#unanswered = 0;
      await withAbort([signal], async (attempt) => {
        const following = new AbortController();
        let leading: Promise<void> | undefined;
        void this.#watchLeader(following.signal, attempt);
        try {
          await this.#connection.lock("leader", { signal: attempt.signal, steal }, async () => {
            following.abort();
            this.#unanswered = 0;
            // A steal cannot be cancelled, so the lock may be granted after this attempt was aborted.
            if (!attempt.signal.aborted) await (leading = lead(attempt.signal));
          });
        } catch (thrown) {
          following.abort();
          const error = toError(thrown);
          if (error.name === "AbortError") return;
          this.#report(error);
          await pause(PING_MS, attempt.signal);
        } finally {
          following.abort();
          attempt.abort();
          await leading?.catch(() => undefined);
        }
      });
    }
  }

  /** Pings the leader, and aborts this attempt at the lock if it stops answering, so that the next attempt steals. */
  async #watchLeader(signal: AbortSignal, attempt: AbortController): Promise<void> {
    for (await pause(PING_MS, signal); !signal.aborted; await pause(PING_MS, signal)) {
      if (this.#unanswered >= UNANSWERED_PINGS) return attempt.abort();
      this.#unanswered++;
      this.#ping();
    }
  }
}
