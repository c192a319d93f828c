import { withAbort } from "../http/waiting.js";
import { OutboxDrain } from "../outbox/drain.js";
import type { Account } from "../storage/records.js";
import type { StoreContext } from "../stores/context.js";
import { SyncLoop } from "./loop.js";
import { Tabs, type Leader, type TabsHost } from "./tabs.js";

export interface RunnerHost extends StoreContext, TabsHost {
  readonly fetch: typeof fetch | undefined;
}

interface Run {
  readonly login: string;
  readonly controller: AbortController;
}

/** Keeps the background work in line with what is wanted: syncing and sending go on only while started and signed in. */
export class Runner {
  private readonly tabs: Tabs;
  private account: Account | undefined;
  private isStarted = false;
  private catchUps = 0;
  private suspensions = 0;
  private run: Run | undefined;
  private loop: SyncLoop | undefined;
  private ended = Promise.resolve();
  private stopListening: (() => void) | undefined;

  constructor(private readonly host: RunnerHost) {
    this.tabs = new Tabs(host);
  }

  setAccount(account: Account | undefined): void {
    // A poll that was open when the account was locked would hide the unlocking until it ended.
    if (account?.status === "locked" && this.account?.status === "signed-in") this.loop?.interrupt();
    this.account = account;
    void this.reconcile();
  }

  setStarted(started: boolean): Promise<void> {
    this.isStarted = started;
    if (started) this.loop?.wake();
    return this.reconcile();
  }

  /** Runs for as long as it takes to catch up and flush the outbox, or until `signal` aborts. */
  async once(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    this.catchUps++;
    try {
      void this.reconcile();
      const { run } = this;
      if (!run) return;
      await withAbort([signal, run.controller.signal], (either) =>
        this.tabs.settle(either.signal).catch((error: unknown) => {
          if (!either.signal.aborted) throw error;
        }),
      );
    } finally {
      this.catchUps--;
      await this.reconcile();
    }
  }

  /** Does `work` with syncing and sending held off. */
  async suspended(work: () => Promise<void>): Promise<void> {
    this.suspensions++;
    try {
      await this.reconcile();
      await work();
    } finally {
      this.suspensions--;
      await this.reconcile();
    }
  }

  private get isActive(): boolean {
    return this.isStarted || this.catchUps > 0;
  }

  async reconcile(): Promise<void> {
    const { host, tabs, isActive } = this;
    if (isActive && !this.stopListening) {
      this.stopListening = tabs.listen();
      host.lingering.setRunning(true);
      void host.database.keepOpen(true);
    } else if (!isActive && this.stopListening) {
      this.stopListening();
      this.stopListening = undefined;
      host.lingering.setRunning(false);
    }

    const account =
      isActive && this.suspensions === 0 && this.account?.status !== "soft-logout" ? this.account : undefined;
    if (this.run?.login !== account?.login) {
      this.run?.controller.abort();
      this.run = account && { login: account.login, controller: new AbortController() };
      const signal = this.run?.controller.signal;
      if (account && signal) {
        this.ended = this.ended.then(() => tabs.compete(signal, (term) => this.lead(account, term)));
      }
      host.showStatus({ status: account ? "catching-up" : "stopped" });
    }
    if (this.run) return;
    await this.ended;
    if (!this.isActive) await host.database.keepOpen(false);
  }

  private lead(account: Account, signal: AbortSignal): Leader {
    const { host, tabs } = this;
    const loop = (this.loop = new SyncLoop({
      ...host,
      account,
      keepsPolling: () => this.isStarted,
      setStatus: (status) => signal.aborted || tabs.shareStatus(status),
      announce: (news) => tabs.shareNews(signal.aborted ? { ...news, typing: [] } : news),
    }));
    const drain = new OutboxDrain({
      ...host,
      onWaiting: () => loop.wake(),
      onProgress: (key, sent) => tabs.shareNews({ uploads: [[key, sent]] }),
    });
    return {
      running: Promise.all([loop.run(signal), drain.run(signal)]).then(() => undefined),
      async settle() {
        await loop.catchUp();
        if (await drain.flush()) await loop.catchUp();
      },
    };
  }
}
