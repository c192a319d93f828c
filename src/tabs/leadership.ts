import { toError } from "../http/errors.js";
import { pause, withAbort } from "../http/waiting.js";
import type { Report } from "../reactive/store.js";
import type { Connection } from "../storage/storage.js";

/** Pings are counted and not timed, so that a machine waking from sleep does not take the leader for frozen. */
const PING_MS = 1500;
const UNANSWERED_PINGS = 3;

/** Picks the one tab that syncs and sends. A closed tab's lock passes on by itself; a frozen tab's is taken. */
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

  /** Calls `lead` whenever this tab's turn comes, until `signal` aborts. Its own signal aborts when the turn ends. */
  async compete(signal: AbortSignal, lead: (signal: AbortSignal) => Promise<void>): Promise<void> {
    this.#unanswered = 0;
    while (!signal.aborted) {
      const steal = this.#unanswered >= UNANSWERED_PINGS;
      this.#unanswered = 0;
      await withAbort([signal], async (term) => {
        const following = new AbortController();
        let leading: Promise<void> | undefined;
        void this.#watchLeader(following.signal, term);
        try {
          await this.#connection.lock("leader", { signal: term.signal, steal }, async () => {
            following.abort();
            this.#unanswered = 0;
            // A steal cannot be called off, so it may be granted after the term has ended.
            if (!term.signal.aborted) await (leading = lead(term.signal));
          });
        } catch (thrown) {
          following.abort();
          const error = toError(thrown);
          if (error.name === "AbortError") return;
          this.#report(error);
          await pause(PING_MS, term.signal);
        } finally {
          following.abort();
          term.abort();
          await leading?.catch(() => undefined);
        }
      });
    }
  }

  async #watchLeader(signal: AbortSignal, term: AbortController): Promise<void> {
    for (await pause(PING_MS, signal); !signal.aborted; await pause(PING_MS, signal)) {
      if (this.#unanswered >= UNANSWERED_PINGS) return term.abort();
      this.#unanswered++;
      this.#ping();
    }
  }
}
