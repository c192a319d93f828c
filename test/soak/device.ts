import { createClient, outbox$, type Client, type ClientStorage, type Session } from "matrix-stores";
import { encryption, encryptionStatus$ } from "matrix-stores/crypto";

export interface Tab {
  readonly client: Client;
  readonly life: AbortController;
}

/** One sign-in and its tabs: clients that share a storage, and can die at any moment. */
export class Device {
  readonly tabs: Tab[] = [];
  /** Every session status that a living tab has shown since the sign-in. */
  readonly statuses = new Set<string>();
  readonly errors: Error[] = [];
  /** Called as an answer reaches a tab. */
  onAnswer: (tab: Tab, path: string, status: number) => void = () => undefined;
  readonly #storage: ClientStorage;
  readonly #dying: Promise<void>[] = [];
  readonly #roomIds: readonly string[];
  #connecting!: AbortSignal;

  constructor(storage: ClientStorage, roomIds: readonly string[]) {
    this.#roomIds = roomIds;
    // One object for all tabs, since keys in memory belong to the storage.
    this.#storage = { connect: (name, report) => mortal(storage.connect(name, report), this.#connecting) };
  }

  async signIn(session: Session): Promise<void> {
    const client = this.#create().client;
    await client.signIn(session);
    await client.stop();
  }

  open(): void {
    const tab = this.#create();
    const { client, life } = tab;
    this.tabs.push(tab);
    const watching = client.errors$.subscribe((error) => this.errors.push(error));
    watching.add(client.session$.subscribe(({ status }) => status !== "restoring" && this.statuses.add(status)));
    watching.add(encryptionStatus$(client).subscribe());
    for (const roomId of this.#roomIds) {
      watching.add(outbox$(client.room(roomId)).subscribe());
      watching.add(timelineIn(tab, roomId).items$.subscribe());
      watching.add(client.room(roomId).members$.subscribe());
    }
    life.signal.addEventListener("abort", () => watching.unsubscribe());
    client.start().catch((error: Error) => life.signal.aborted || this.errors.push(error));
  }

  /** The tab is cut off first, so stopping it can save nothing, and only frees its timers and locks. */
  kill(tab: Tab): void {
    this.tabs.splice(this.tabs.indexOf(tab), 1);
    tab.life.abort();
    this.#dying.push(tab.client.stop());
  }

  async close(): Promise<void> {
    for (const tab of [...this.tabs]) this.kill(tab);
    await Promise.all(this.#dying);
  }

  #create(): Tab {
    const life = new AbortController();
    this.#connecting = life.signal;
    const client = createClient({
      storage: this.#storage,
      encryption: encryption(),
      fetch: async (input, init) => {
        life.signal.throwIfAborted();
        const answer = await fetch(input, init);
        if (!life.signal.aborted) this.onAnswer(tab, new URL(answer.url).pathname, answer.status);
        life.signal.throwIfAborted();
        return answer;
      },
    });
    const tab = { client, life };
    return tab;
  }
}

/** A window that is large enough for a whole run. */
export const timelineIn = ({ client }: Tab, roomId: string) => client.room(roomId).timeline({ limit: 100_000 });

type Connection = ReturnType<ClientStorage["connect"]>;

/** After `death` nothing is committed, not even a transaction that was under way, and nothing is said. */
function mortal(connection: Connection, death: AbortSignal): Connection {
  return {
    ...connection,
    transact: (mode, work) =>
      connection.transact(mode, async (transaction) => {
        death.throwIfAborted();
        const result = await work(transaction);
        death.throwIfAborted();
        return result;
      }),
    post: (message) => void (death.aborted || connection.post(message)),
  };
}
