import { BehaviorSubject, NEVER, Observable, share, switchMap, type Subscription, type TeardownLogic } from "rxjs";
import { pause } from "../http/waiting.js";
import { observe } from "./observe.js";

/** Long enough for a UI to remount or a user to switch back, short enough that memory follows what is watched. */
const KEEP_ALIVE_MS = 3000;

/** RxJS's `timer` runs on `setInterval`, which a test that fakes only `setTimeout` could not advance. */
const delay$ = /* @__PURE__ */ observe((signal) => pause(KEEP_ALIVE_MS, signal));

/** Keeps a client's lazy stores loaded while they have subscribers, and for a moment after. */
export class KeepAlive {
  readonly #isRunning$ = new BehaviorSubject(false);
  /** A stopped client has no timers, so an unwatched store stays loaded until the client runs again. */
  readonly #expiry$ = this.whileRunning(delay$);

  /**
   * The first subscriber of the result calls `load`. A moment after the last has left, whatever `load` added to its
   * subscription is torn down, and then what it returned.
   */
  loader(load: (subscription: Subscription) => TeardownLogic): Observable<never> {
    return new Observable<never>(load).pipe(share({ resetOnRefCountZero: () => this.#expiry$ }));
  }

  /** Subscribes to `source$` each time the client starts to run, and unsubscribes when it stops. */
  whileRunning<T>(source$: Observable<T>): Observable<T> {
    return this.#isRunning$.pipe(switchMap((isRunning) => (isRunning ? source$ : NEVER)));
  }

  setRunning(isRunning: boolean): void {
    this.#isRunning$.next(isRunning);
  }
}
