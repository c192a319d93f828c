import * as z from "zod/mini";
import { randomId } from "../protocol/identifiers.js";
import type { Connection } from "../storage/storage.js";
import { syncSample, type SyncSample } from "./traffic.js";

const tab = z.object({ id: z.string(), title: z.string() });
const note = z.union([
  z.object({ kind: z.literal("hello"), isNew: z.boolean() }),
  z.object({ kind: z.literal("leading"), tab }),
  z.object({ kind: z.literal("offline"), isOffline: z.boolean() }),
  z.object({ kind: z.literal("sync"), sample: syncSample }),
]);
const message = z.object({ type: z.literal("devtools"), note });

export type Tab = z.infer<typeof tab>;

export interface PeersHost {
  isLeader(): boolean;
  isOffline(): boolean;
  setOffline(isOffline: boolean): void;
  addSync(sample: SyncSample): void;
}

/** A leader that has not answered for this long has gone, or has no devtools. */
const SILENCE_MS = 2000;

/** Messages between the devtools in an account's tabs, since only the leading tab syncs and sends. */
export class Peers {
  readonly id = randomId().slice(0, 4);
  readonly close: () => void;
  #leader: { readonly tab: Tab; readonly at: number } | undefined;
  readonly #connection: Connection;
  readonly #host: PeersHost;

  constructor(connection: Connection, host: PeersHost) {
    this.#connection = connection;
    this.#host = host;
    this.close = connection.listen((given) => z.validate(message, given) && this.#receive(given.note));
    this.post({ kind: "hello", isNew: true });
  }

  /** The other tab that last answered a `hello` as the leader. */
  get leader(): Tab | undefined {
    return this.#leader && Date.now() - this.#leader.at < SILENCE_MS ? this.#leader.tab : undefined;
  }

  post(given: z.infer<typeof note>): void {
    this.#connection.post({ type: "devtools", note: given });
  }

  #receive(given: z.infer<typeof note>): void {
    const host = this.#host;
    if (given.kind === "leading") this.#leader = { tab: given.tab, at: Date.now() };
    else if (given.kind === "offline") host.setOffline(given.isOffline);
    else if (given.kind === "sync") host.addSync(given.sample);
    else if (given.kind === "hello") {
      if (host.isLeader()) this.post({ kind: "leading", tab: { id: this.id, title: document.title } });
      if (given.isNew && host.isOffline()) this.post({ kind: "offline", isOffline: true });
    }
  }
}
