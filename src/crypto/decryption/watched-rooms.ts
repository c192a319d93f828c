import * as z from "zod/mini";
import { pause, withAbort } from "../../http/waiting.js";

/** The command by which a tab tells the leader whose timelines it has open. */
export const WATCH = "watch";

const schema = z.object({
  command: z.string(),
  tab: z.string(),
  rooms: z.array(z.object({ roomId: z.string(), openedAt: z.number() })),
});

export type WatchRequest = z.infer<typeof schema>;

/** How long a request is left unanswered, and how long the tab then has to repeat it. One that has closed does not. */
const HOLD_MS = 30_000;
const GRACE_MS = 10_000;

/** The rooms whose timelines are open in any tab, as the leader knows them. */
export class WatchedRooms {
  readonly #byTab = new Map<string, { readonly rooms: WatchRequest["rooms"]; readonly held: AbortController }>();

  /** The one that was opened last comes first. */
  list(): string[] {
    const all = [...this.#byTab.values()].flatMap(({ rooms }) => rooms);
    return all.sort((a, b) => b.openedAt - a.openedAt).map(({ roomId }) => roomId);
  }

  /** Replaces a tab's rooms. The answer is put off, since a tab repeats an open request to each new leader. */
  hold(question: unknown, signal: AbortSignal): Promise<void> {
    const { tab, rooms } = schema.parse(question);
    this.#byTab.get(tab)?.held.abort();
    return new Promise((resolve, reject) => {
      void withAbort([signal], async (held) => {
        this.#byTab.set(tab, { rooms, held });
        if (rooms.length > 0) await pause(HOLD_MS, held.signal);
        if (signal.aborted) return reject(signal.reason as Error);
        resolve();
        if (rooms.length > 0) await pause(GRACE_MS, held.signal);
        if (this.#byTab.get(tab)?.held === held) this.#byTab.delete(tab);
      });
    });
  }
}
