import type { Observable } from "rxjs";
import { SignedOutError } from "../auth/errors.js";
import { withAbort } from "../http/waiting.js";
import { enforceBudget, type BudgetHost } from "../log/budget.js";
import { confirmChanges } from "../outbox/confirm-changes.js";
import { EncryptionRequiredError } from "../outbox/encrypter.js";
import { SendLoop } from "../outbox/send-loop.js";
import { batched } from "../reactive/batch.js";
import type { Account } from "../storage/records.js";
import { StorageError } from "../storage/storage.js";
import type { StoreContext } from "../stores/context.js";
import type { RoomList } from "../stores/room-list.js";
import type { Broadcast } from "../sync/broadcast.js";
import { SyncLoop } from "../sync/loop.js";
import type { TabEncryption } from "./encryption.js";
import { Tabs, type Leader, type TabsHost } from "./tabs.js";

export interface RunnerHost extends StoreContext, TabsHost, BudgetHost {
  readonly roomList: RoomList;
  readonly fetch: typeof fetch | undefined;
  readonly errors$: Observable<Error>;
  readonly encryption: TabEncryption | undefined;
  readonly headStart: boolean;
}

/** The request that has the leader catch up with the server, decrypt what came, flush the outbox and meet the budget. */
const SETTLE = "settle";

interface Run {
  readonly login: string;
  readonly controller: AbortController;
}

/**
 * Starts and stops syncing and sending. They run while the client is signed in, and started or waiting for the leader.
 */
export class Runner {
  readonly #tabs: Tabs;
  #account: Account | undefined;
  #isStarted = false;
  #isOutdated = false;
  /** The signals of each question that waits for the leader. */
  readonly #asking = new Set<readonly (AbortSignal | undefined)[]>();
  readonly #suspensions = new Set<Promise<void>>();
  #run: Run | undefined;
  #loop: SyncLoop | undefined;
  #ended = Promise.resolve();
  #stopListening: (() => void) | undefined;
  readonly #host: RunnerHost;

  constructor(host: RunnerHost) {
    this.#host = host;
    this.#tabs = new Tabs(host);
    host.errors$.subscribe((error) => {
      if (!(error instanceof StorageError && error.reason === "newer-format")) return;
      // This tab can no longer write. If it stayed the leader, the newer release's tabs could not sync.
      this.#isOutdated = true;
      batched(() => {
        void this.reconcile();
        host.showStatus({ status: "stopped", error });
      });
    });
  }

  setAccount(account: Account | undefined): void {
    // A long poll from before the account was locked would delay noticing that it has been unlocked.
    if (account?.status === "locked" && this.#account?.status === "signed-in") this.interrupt();
    this.#account = account;
    void this.reconcile();
  }

  setStarted(started: boolean): Promise<void> {
    this.#isStarted = started;
    if (started) this.#loop?.wake();
    return this.reconcile();
  }

  /** Runs for as long as it takes to catch up and flush the outbox, or until `signal` aborts or the session ends. */
  async once(signal: AbortSignal): Promise<void> {
    await this.ask(SETTLE, [signal]).catch((error: unknown) => {
      if (!signal.aborted && !(error instanceof SignedOutError)) throw error;
    });
  }

  /** Sends a request to the leader. Until it is answered, this tab takes part in syncing even if it is not started. */
  async ask(question: unknown, signals: readonly (AbortSignal | undefined)[]): Promise<unknown> {
    this.#asking.add(signals);
    try {
      await this.#host.database.refresh();
      for (const signal of signals) signal?.throwIfAborted();
      void this.reconcile();
      if (!this.#run) throw new SignedOutError();
      return await withAbort([...signals, this.#run.controller.signal], ({ signal }) =>
        this.#tabs.ask(question, signal).catch((error: unknown) => {
          throw signal.aborted && !signals.some((given) => given?.aborted) ? new SignedOutError() : error;
        }),
      );
    } finally {
      this.#asking.delete(signals);
      await this.reconcile();
    }
  }

  /** Like `ask`, but it does not make this tab take part in syncing. A stopped tab hears no answer. */
  askIfRunning(question: unknown, signal: AbortSignal): Promise<unknown> {
    return this.#tabs.ask(question, signal);
  }

  /** Runs `work` with syncing and sending paused. */
  suspended(work: () => Promise<void>): Promise<void> {
    const done = Promise.resolve()
      .then(() => this.reconcile())
      .then(work)
      .finally(() => (this.#suspensions.delete(done), this.reconcile()));
    this.#suspensions.add(done);
    return done;
  }

  /**
   * Runs `work` once no suspension is under way, so that an earlier sign-out cannot end a session that `work` stores.
   */
  afterSuspension(work: () => Promise<void>): Promise<void> {
    return this.#suspensions.size > 0 ? Promise.allSettled(this.#suspensions).then(work) : work();
  }

  get isLeader(): boolean {
    return this.#tabs.isLeader;
  }

  /** Ends the open poll, or the wait after a failed one, so that sync asks again now. */
  interrupt(): void {
    this.#loop?.interrupt();
  }

  get isIdle(): boolean {
    return !this.#isActive && this.#suspensions.size === 0;
  }

  get #isActive(): boolean {
    const isAsked = [...this.#asking].some((signals) => !signals.some((signal) => signal?.aborted));
    return !this.#isOutdated && (this.#isStarted || isAsked);
  }

  /** Starts or stops the background work to match the current state. */
  async reconcile(): Promise<void> {
    const host = this.#host;
    const tabs = this.#tabs;
    const isActive = this.#isActive;
    if (isActive && !this.#stopListening) {
      this.#stopListening = tabs.listen();
      host.keepAlive.setRunning(true);
      void host.database.keepOpen(true);
    } else if (!isActive && this.#stopListening) {
      this.#stopListening();
      this.#stopListening = undefined;
      host.keepAlive.setRunning(false);
    }

    const account =
      isActive && this.#suspensions.size === 0 && this.#account?.status !== "soft-logout" ? this.#account : undefined;
    if (this.#run?.login !== account?.login) {
      this.#run?.controller.abort();
      // Nothing would keep them up to date.
      if (this.#run) this.#ended = this.#ended.then(() => host.provisionalRooms.clear()).catch(host.report);
      this.#run = account && { login: account.login, controller: new AbortController() };
      const signal = this.#run?.controller.signal;
      if (account && signal) {
        this.#ended = this.#ended.then(() => tabs.compete(signal, (leading) => this.#lead(account, leading)));
      }
      host.showStatus({ status: account ? "catching-up" : "stopped" });
    }
    if (this.#run) return;
    await this.#ended;
    if (!this.#isActive) await host.database.keepOpen(false);
  }

  #lead(account: Account, signal: AbortSignal): Leader {
    const host = this.#host;
    const tabs = this.#tabs;
    const announce = (broadcast: Broadcast): void =>
      tabs.broadcast(signal.aborted ? { ...broadcast, typing: [] } : broadcast);
    const encrypter = host.encryption?.lead(account, announce, signal);
    const loop = (this.#loop = new SyncLoop({
      ...host,
      database: host.database.stored,
      account,
      keepsPolling: () => this.#isStarted,
      share: (step) => signal.aborted || tabs.shareStep(step),
      presence: () => this.#account?.presence,
      setStatus: (status) => signal.aborted || tabs.shareStatus(status),
      announce: (broadcast) => announce(encrypter?.intercept(broadcast) ?? broadcast),
    }));
    const drain = new SendLoop({
      ...host,
      encrypter,
      currentRooms$: loop.currentRooms$,
      onWaiting: () => loop.wake(),
      onProgress: (key, sent) => tabs.broadcast({ uploads: [[key, sent]] }),
    });
    const confirming = confirmChanges(
      { ...host, database: host.database.stored, me: account.session.userId, catchUp: () => loop.catchUp() },
      signal,
    );
    const checkBudget = enforceBudget(host, account.login, signal);
    return {
      running: Promise.all([loop.run(signal), drain.run(signal), confirming, encrypter?.running]).then(() => undefined),
      signal,
      async answer(question) {
        if (question !== SETTLE) {
          if (encrypter) return encrypter.answer(question);
          throw new EncryptionRequiredError("The tab that leads has no encryption.");
        }
        await loop.catchUp();
        await encrypter?.settle();
        if (await drain.flush()) await loop.catchUp().then(() => encrypter?.settle());
        // A client that only ever syncs once would stop before the budget's own turn came.
        return checkBudget();
      },
    };
  }
}
