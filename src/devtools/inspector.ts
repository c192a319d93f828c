import { Subject, Subscription } from "rxjs";
import type { Runtime } from "../client/runtime.js";
import { LiveStores, type StoreSnapshot } from "./live-stores.js";
import { Peers } from "./peers.js";
import { Recorder } from "./recorder.js";
import { Secrets } from "./secrets.js";
import { Traffic, type SyncSample } from "./traffic.js";

/** What the watched stores showed at one moment. */
export interface Frame {
  readonly at: number;
  readonly stores: readonly StoreSnapshot[];
}

export interface ReportedError {
  readonly at: number;
  readonly text: string;
}

/** How many sync responses and errors are listed. */
const LOG_LENGTH = 100;
/** Values share what did not change, so a frame is small. */
const MAX_FRAMES = 1000;
/** Nothing announces a new subscriber, so they are looked for this often. The leader is asked for then too. */
const SCAN_MS = 500;

/** Gathers what the panel shows. While it is closed and not recording, this only logs sync responses and errors. */
export class Inspector {
  readonly changes$ = new Subject<void>();
  readonly secrets: Secrets;
  readonly peers: Peers;
  /** The newest first. */
  syncs: readonly SyncSample[] = [];
  errors: readonly ReportedError[] = [];
  now: Frame = { at: Date.now(), stores: [] };
  /** Of the last recording, the oldest first. */
  frames: readonly Frame[] = [];
  recorder: Recorder | undefined;
  isRecording = false;
  #isOpen = false;
  #isScanDue = false;
  #scanner: ReturnType<typeof setInterval> | undefined;
  readonly #stores: LiveStores;
  readonly #traffic: Traffic;
  readonly #subscription = new Subscription();

  constructor(readonly runtime: Runtime) {
    this.secrets = new Secrets(runtime.credentials);
    this.#stores = new LiveStores(runtime, this.secrets, () => this.#scanSoon());
    this.#traffic = new Traffic((sample) => {
      this.#addSync(sample);
      this.peers.post({ kind: "sync", sample });
    });
    this.peers = new Peers(runtime.database.connection, {
      isLeader: () => runtime.runner().isLeader,
      isOffline: () => this.isOffline,
      setOffline: (isOffline) => this.#setOffline(isOffline),
      addSync: (sample) => this.#addSync(sample),
    });
    runtime.network.intercept = this.#traffic.intercept;
    // The poll that is open did not pass through us, so it could be neither measured nor cut.
    runtime.runner().interrupt();
    this.#subscription.add(
      runtime.client().errors$.subscribe(({ name, message }) => {
        const error = { at: Date.now(), text: this.secrets.text(`${name}: ${message}`) };
        this.errors = [error, ...this.errors].slice(0, LOG_LENGTH);
        this.changes$.next();
      }),
    );
  }

  get isOffline(): boolean {
    return this.#traffic.isOffline;
  }

  /** For every tab that has the devtools. */
  setOffline(isOffline: boolean): void {
    this.#setOffline(isOffline);
    this.peers.post({ kind: "offline", isOffline });
  }

  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    this.#updateScanner();
  }

  setRecording(isRecording: boolean): void {
    this.recorder?.stop();
    if (isRecording) [this.recorder, this.frames] = [new Recorder(this.runtime, this.secrets), []];
    this.isRecording = isRecording;
    this.#updateScanner();
  }

  close(): void {
    this.#isOpen = false;
    this.setRecording(false);
    this.#setOffline(false);
    this.runtime.network.intercept = undefined;
    this.peers.close();
    this.#subscription.unsubscribe();
  }

  #setOffline(isOffline: boolean): void {
    const isBack = this.isOffline && !isOffline;
    this.#traffic.isOffline = isOffline;
    if (isBack) this.runtime.runner().interrupt();
    this.changes$.next();
  }

  #addSync(sample: SyncSample): void {
    this.syncs = [sample, ...this.syncs].slice(0, LOG_LENGTH);
    this.changes$.next();
  }

  #updateScanner(): void {
    const tick = (): void => {
      if (!this.runtime.runner().isLeader) this.peers.post({ kind: "hello", isNew: false });
      this.#scan();
    };
    clearInterval(this.#scanner);
    this.#scanner = this.#isOpen || this.isRecording ? setInterval(tick, SCAN_MS) : undefined;
    if (this.#scanner) tick();
    else this.#stores.release();
  }

  /** Stores that change together make one frame. */
  #scanSoon(): void {
    if (this.#isScanDue) return;
    this.#isScanDue = true;
    queueMicrotask(() => {
      this.#isScanDue = false;
      if (this.#scanner) this.#scan();
    });
  }

  #scan(): void {
    this.now = { at: Date.now(), stores: this.#stores.snapshot() };
    if (this.isRecording && changedIn(this.now, this.frames.at(-1)).size > 0)
      this.frames = [...this.frames, this.now].slice(-MAX_FRAMES);
    this.changes$.next();
  }
}

/** The IDs of the stores that show something else than in the frame before. */
export function changedIn(frame: Frame, before: Frame | undefined): Set<string> {
  const states = new Map(before?.stores.map(({ id, state }) => [id, state]));
  return new Set(frame.stores.flatMap(({ id, state }) => (states.get(id) === state ? [] : id)));
}
