import "fake-indexeddb/auto";
import { indexedDbStorage, memoryStorage } from "matrix-stores";
import { seeded, type Fault } from "../support/servers/faulty-proxy.js";
import { browserHost, type startSites } from "./devices/browser-host.js";
import { Device } from "./devices/device.js";
import { diskHost } from "./devices/disk-host.js";
import { nodeHost } from "./devices/node-host.js";
import { isSlidingSync, Wiretap } from "./devices/wiretap.js";
import type { Account, Server } from "./servers.js";
import type { Platform, Story } from "./story/story.js";

const NETWORK_FAULTS: Fault[] = ["drop-request", "drop-answer", "truncate", "delay", "429", "502"];

/** What a device was asked to send. */
export interface Send {
  readonly device: Device;
  readonly roomId: string;
  readonly kind:
    "message" | "reply" | "attachment" | "edit" | "reaction" | "redaction" | "poll" | "vote" | "poll edit" | "poll end";
  /** Found nowhere else, so it can be searched for. */
  readonly text?: string;
  /** The key or event ID of what it points at. */
  readonly target?: string;
  /** What a vote is for. */
  readonly answerIds?: readonly string[];
  readonly calledAt: number;
  /** The wiretap's `syncedUpTo` at the call. */
  readonly syncedUpTo: number;
  /** The device's `startedAt` at the call. */
  readonly startedAt: number;
  /** The transaction ID. Missing if the tab died in the call. */
  key?: string;
  /** The user took it back, or it failed with a cause and was discarded. */
  isWithdrawn?: boolean;
}

/** A poll that someone has begun: from a device, or else through the bare API. */
export interface StartedPoll {
  readonly roomId: string;
  readonly userId: string;
  readonly send?: Send;
  readonly eventId?: string;
  /** Those that it began with, for clients that cannot read it. */
  readonly answerIds: readonly string[];
}

export type Tally = Record<string, number>;

/** All that one story has made and done. */
export class World {
  readonly accounts = new Map<string, Account>();
  readonly devices = new Map<string, Device>();
  readonly roomIds = new Map<string, string>();
  readonly sends: Send[] = [];
  readonly polls: StartedPoll[] = [];
  /** The votes that were cast through the bare API, and not yet deleted. */
  readonly bareVotes: { roomId: string; userId: string; eventId: string }[] = [];
  readonly tally: Tally = {};
  isCalm = false;
  #texts = 0;
  readonly #counted = new Set<string>();
  readonly #random: () => number;

  constructor(
    readonly story: Story,
    readonly server: Server,
    readonly sites: () => ReturnType<typeof startSites>,
  ) {
    this.#random = seeded(story.seed);
  }

  /** Those that are still signed in and run the build under test. */
  get ours(): Device[] {
    return [...this.devices.values()].filter(({ on, isRetired }) => on !== "js-sdk" && !isRetired);
  }

  count(what: string, amount = 1): void {
    this.tally[what] = (this.tally[what] ?? 0) + amount;
  }

  /** For a check that is repeated until things have settled. */
  countOnce(what: string, which: string): void {
    if (!this.#counted.has(what + which)) this.count(what);
    this.#counted.add(what + which);
  }

  countFault(what: string): void {
    this.count("faults");
    this.count(`faults: ${what}`);
  }

  newText(): string {
    return `text ${++this.#texts} of the story`;
  }

  async account(name: string): Promise<Account> {
    if (!this.accounts.has(name))
      this.accounts.set(name, { ...(await this.server.addUser(name)), everIgnored: new Set() });
    return this.accounts.get(name);
  }

  async addDevice(name: string, account: Account, on: Platform, syncHeldUntil = 0): Promise<Device> {
    const isPeer = on === "js-sdk";
    const tap = await Wiretap.start(this.server.url, (path) => (isPeer ? undefined : this.#chooseFault(tap, path)));
    tap.syncHeldUntil = syncHeldUntil;
    const host =
      isPeer || on === "chromium"
        ? browserHost((await this.sites())[on])
        : on === "disk"
          ? diskHost()
          : nodeHost(on === "memory" ? memoryStorage() : indexedDbStorage(), (text) => device.leaks.push(text));
    const device = new Device(
      name,
      on,
      account,
      isPeer ? account.session : await this.server.signIn(account),
      host,
      tap,
    );
    this.devices.set(name, device);
    this.count(`devices: ${on}`);
    device.onHeadStart = (what) => this.count(`head start: ${what}`);
    tap.onAnswer = ({ path, status }) => {
      const awaitsSync = Date.now() < tap.syncHeldUntil && tap.syncedUpTo < device.startedAt;
      if (awaitsSync && status === 200 && path.includes("/send/")) device.onHeadStart("sends that went");
      if (status === 401) this.count("requests that met an expired token or a challenge");
      // A new page takes a second to load, so a browser is killed less often.
      const killRate = isPeer ? 0 : this.story.killRate / (on === "chromium" ? 3 : 1);
      // Before it reads the answer, or while it stores and decrypts it.
      if (this.#random() < killRate) setTimeout(() => this.#kill(device), Math.max(0, this.#random() * 40 - 20));
    };
    await device.openTab();
    return device;
  }

  /** A line for each request that the server answered, in the order in which they were made. */
  wire(): string {
    return [...this.devices.values()]
      .flatMap(({ name, tap }) => tap.answers.map((exchange) => ({ device: name, ...exchange })))
      .sort((a, b) => a.askedAt - b.askedAt)
      .map((line) => `${JSON.stringify({ ...line, body: String(line.body), answer: String(line.answer) })}\n`)
      .join("");
  }

  /** Ends the faults, and switches every device on. */
  async calm(): Promise<void> {
    this.isCalm = true;
    for (const device of this.ours) {
      device.tap.syncDelayMs = device.tap.syncHeldUntil = device.tap.cutOffUntil = 0;
      if (!(await device.nextTab())) await device.openTab();
    }
    await Promise.all(this.ours.map(({ signing }) => signing));
  }

  async dispose(): Promise<void> {
    this.isCalm = true;
    await Promise.all([...this.devices.values()].map((device) => device.dispose()));
  }

  #kill(device: Device): void {
    if (this.isCalm || device.tabs.length === 0) return;
    this.countFault("tab killed");
    device.replaceTab().catch((error: Error) => device.errors.push(`A new tab did not start: ${error.message}`));
  }

  #chooseFault(tap: Wiretap, path: string): Fault | undefined {
    this.count("requests");
    const isSliding = isSlidingSync(path);
    if (isSliding) this.count("head start: sliding sync requests");
    const isDoomed = isSliding && tap.slidingFaults > 0 && tap.slidingFaults-- > 0;
    if (this.isCalm || (!isDoomed && this.#random() >= this.story.faultRate)) return undefined;
    if (isSliding) this.count("head start: sliding sync requests spoiled");
    const fault = NETWORK_FAULTS[Math.floor(this.#random() * NETWORK_FAULTS.length)];
    this.countFault(fault);
    return fault;
  }
}
