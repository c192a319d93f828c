import { recordError, reviveError, toError } from "../http/errors.js";
import { abortable, pause } from "../http/waiting.js";
import { randomId } from "../protocol/identifiers.js";
import { compact, isEqual } from "../protocol/json.js";
import type { Database } from "../reactive/database.js";
import type { Report } from "../reactive/store.js";
import type { SyncStatus } from "../stores/context.js";
import type { Broadcast } from "../sync/broadcast.js";
import type { ProvisionalRooms, Step } from "../sync/head-start/provisional-rooms.js";
import { Leadership } from "./leadership.js";
import { isMessage, type Message, type SharedStatus } from "./messages.js";

export interface TabsHost {
  readonly database: Database;
  readonly report: Report;
  readonly provisionalRooms: ProvisionalRooms;
  readonly canLead: boolean;
  showStatus(status: SyncStatus): void;
  showBroadcast(broadcast: Broadcast): void;
  /** The broadcasts that are still current, such as who is typing, for a tab that has just opened. */
  currentBroadcast(): Broadcast;
}

/** What the leading tab does for the others. */
export interface Leader {
  readonly running: Promise<void>;
  readonly signal: AbortSignal;
  answer(question: unknown): Promise<unknown>;
}

/**
 * Messaging with the account's other tabs. Stored data is not sent: a tab announces a commit, and the others read it.
 */
export class Tabs {
  readonly #leadership: Leadership;
  readonly #asked = new Map<string, { question: unknown; finish(value: unknown, error?: Error): void }>();
  readonly #serving = new Set<string>();
  #leader: Leader | undefined;
  /** Aborts when this tab stops competing, which is some tasks before the browser drops its lock request. */
  #competing: AbortSignal | undefined;
  #status: SharedStatus | undefined;
  #inbox: Promise<unknown> = Promise.resolve();
  readonly #host: TabsHost;

  constructor(host: TabsHost) {
    this.#host = host;
    this.#leadership = new Leadership(host.database.connection, () => this.#post({ type: "ping" }), host.report);
  }

  get isLeader(): boolean {
    return this.#leader !== undefined;
  }

  listen(): () => void {
    return this.#host.database.connection.listen((message) => isMessage(message) && this.#receive(message));
  }

  /** Follows the leader until it is this tab's turn to `lead`. */
  async compete(signal: AbortSignal, lead: (signal: AbortSignal) => Leader): Promise<void> {
    this.#competing = signal;
    this.#status = undefined;
    this.#post({ type: "hello" });
    if (!this.#host.canLead) return pause(Infinity, signal);
    await this.#leadership.compete(signal, async (leading) => {
      this.shareStatus({ status: "catching-up" });
      this.#post({ type: "elected" });
      this.#leader = lead(leading);
      for (const [id, { question }] of this.#asked) this.#serve(id, question);
      await this.#leader.running.finally(() => {
        this.#leader = undefined;
        this.#serving.clear();
        // The lock was stolen, so this tab was frozen, and the browser may have dropped messages about commits.
        if (!signal.aborted) this.#receive({ type: "commit" });
      });
    });
  }

  shareStatus(status: SyncStatus): void {
    const shared = compact({ ...status, error: status.error && recordError(status.error) });
    if (isEqual(shared, this.#status)) return;
    this.#status = shared;
    this.#host.showStatus(status);
    this.#post({ type: "status", status: shared });
  }

  broadcast(broadcast: Broadcast): void {
    if (Object.values(broadcast).every((list: readonly unknown[]) => list.length === 0)) return;
    this.#host.showBroadcast(broadcast);
    this.#post({ type: "news", news: broadcast });
  }

  shareStep(step: Step): void {
    this.#post({ type: "provisional", step });
  }

  /** Sends a request to the leader, which may be this tab. It is sent again if another tab takes over. */
  ask(question: unknown, signal: AbortSignal): Promise<unknown> {
    const id = randomId();
    const answer = new Promise((resolve, reject) => {
      this.#asked.set(id, { question, finish: (value, error) => (error ? reject(error) : resolve(value)) });
    });
    if (this.#leader) this.#serve(id, question);
    else this.#post({ type: "ask", id, question });
    return abortable(answer, signal).finally(() => this.#asked.delete(id));
  }

  #serve(id: string, question: unknown): void {
    const leader = this.#leader;
    if (!leader || this.#serving.has(id)) return;
    this.#serving.add(id);
    const answer = (value: unknown, error?: Error): void => {
      // A request that fails because this tab has stopped leading is left to the next leader.
      if (this.#leader !== leader || (error && leader.signal.aborted)) return;
      this.#serving.delete(id);
      const local = this.#asked.get(id);
      if (local) local.finish(value, error);
      else this.#post({ type: "answer", id, value, error: error && recordError(error) });
    };
    leader.answer(question).then(answer, (error: unknown) => answer(undefined, toError(error)));
  }

  #receive(message: Message): void {
    const host = this.#host;
    const leader = this.#leader;
    const status = this.#status;
    switch (message.type) {
      case "commit":
        return this.#holdInbox(host.database.refresh());
      case "provisional":
        if (!leader && this.#competing?.aborted === false) this.#holdInbox(host.provisionalRooms.take(message.step));
        return;
      case "hello":
      case "ping":
        if (!leader || !status) return;
        if (message.type === "hello") for (const step of host.provisionalRooms.steps) this.shareStep(step);
        this.#post({ type: "status", status });
        if (message.type === "hello") this.#post({ type: "news", news: host.currentBroadcast() });
        return;
      case "elected":
        this.#leadership.heardFromLeader();
        for (const [id, { question }] of this.#asked) this.#post({ type: "ask", id, question });
        return;
      case "ask":
        return this.#serve(message.id, message.question);
      case "status":
        this.#leadership.heardFromLeader();
    }
    void this.#inbox.then(() => this.#competing?.aborted === false && this.#follow(message));
  }

  /** Later messages wait for `work`, so that no tab says "live" or announces an event ahead of its stores. */
  #holdInbox(work: Promise<unknown>): void {
    const done = work.catch(this.#host.report);
    this.#inbox = this.#inbox.then(() => done);
  }

  #follow(message: Message): void {
    if (message.type === "news") this.#host.showBroadcast(message.news);
    if (message.type === "answer")
      this.#asked.get(message.id)?.finish(message.value, message.error && reviveError(message.error));
    if (message.type !== "status" || this.#leader || isEqual(message.status, this.#status)) return;
    const { status } = message;
    this.#status = status;
    this.#host.showStatus(compact({ ...status, error: status.error && reviveError(status.error) }));
  }

  #post(message: Message): void {
    this.#host.database.connection.post(message);
  }
}
