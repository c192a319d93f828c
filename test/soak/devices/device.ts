import type { Draft, Session } from "matrix-stores";
import type { Exercise } from "../judges/head-start.js";
import type { Account } from "../servers.js";
import type { Platform } from "../story/story.js";
import type { Host, Tab } from "./host.js";
import type { Glitch } from "./rows.js";
import type { Wiretap } from "./wiretap.js";

/** A room or a thread in which a device has written a draft. */
export interface DraftPlace {
  readonly roomId: string;
  readonly thread?: string;
  /** The last save that resolved, and any later ones in which the tab died. */
  possible: (Draft | undefined)[];
  /** Every text that was saved here. */
  readonly texts: string[];
}

/** One sign-in, and its tabs. */
export class Device {
  tabs: Tab[] = [];
  /** Every session status that a living tab has shown since the sign-in. */
  readonly statuses = new Set<string>();
  readonly errors: string[] = [];
  readonly glitches: Glitch[] = [];
  /** The provisional records that it wrote to storage. */
  readonly leaks: string[] = [];
  /** When it last went from no tabs to one. */
  startedAt = 0;
  onHeadStart: (what: Exercise) => void = () => undefined;
  /** When each call that changes a room began and resolved. */
  readonly changes: { from: number; to: number }[] = [];
  /** What it has opened beside each room's own timeline. */
  readonly views: { roomId: string; around?: string; thread?: string }[] = [];
  readonly drafts: DraftPlace[] = [];
  /** When the server first had the user's signature of it. */
  trustedAt = Infinity;
  /** Settles with `trustedAt`, for a first device that the story did not wait for. */
  signing?: Promise<void>;
  /** It has set up recovery or recovered, and so uploads its keys. */
  hasBackup = false;
  /** How many reactions it has taken back. */
  retractions = 0;
  /** The user signed it out from another device. */
  isRetired = false;
  #turn = 0;
  #isSignedIn = false;
  /** Tabs are opened and killed one at a time. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly name: string,
    readonly on: Platform,
    readonly account: Account,
    readonly session: Session,
    readonly host: Host,
    readonly tap: Wiretap,
  ) {}

  /** Each tab in its turn. */
  async nextTab(): Promise<Tab | undefined> {
    await this.#queue;
    return this.tabs[this.#turn++ % this.tabs.length];
  }

  openTab(): Promise<void> {
    return this.#inTurn(() => this.#open());
  }

  /** Kills the oldest tab, which is the one that leads, and opens another. */
  replaceTab(): Promise<void> {
    return this.#inTurn(async () => {
      const tab = this.tabs.shift();
      if (!tab) return;
      // Stopping waits for locks that its other tabs may hold, and a real death does not.
      tab.kill().catch(() => undefined);
      await this.#open();
    });
  }

  switchOff(): Promise<void> {
    return this.#inTurn(() => ((this.tabs = []), this.host.powerOff()));
  }

  async dispose(): Promise<void> {
    await this.#inTurn(() => ((this.tabs = []), this.host.dispose()));
    this.tap.stop();
  }

  async #open(): Promise<void> {
    const isNew = !this.#isSignedIn;
    if (this.tabs.length === 0) this.startedAt = Date.now();
    const tab = await this.host.open((what, text) => {
      if (what === "error") this.errors.push(text);
      else if (what === "glitch") this.glitches.push(JSON.parse(text));
      else if (what === "leak") this.leaks.push(text);
      else if (what === "head start") this.onHeadStart(text as Exercise);
      else if (what === "provisional")
        this.onHeadStart(this.tap.syncedUpTo > 0 ? "rooms shown in a catch-up" : "rooms shown in a first sync");
      else if (text !== "restoring" && (!isNew || text === "signed-in" || this.statuses.size > 0))
        this.statuses.add(text);
    });
    if (isNew) await tab.app.signIn({ ...this.session, homeserver: this.tap.url });
    this.#isSignedIn = true;
    await tab.app.start();
    this.tabs.push(tab);
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => undefined);
    return done;
  }
}
