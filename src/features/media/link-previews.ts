import {
  defer,
  distinctUntilChanged,
  EMPTY,
  map,
  merge,
  Observable,
  of,
  retry,
  share,
  startWith,
  switchMap,
} from "rxjs";
import { getRoomStateWithKey } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { hasErrcode, toError } from "../../http/errors.js";
import { backoff, pause } from "../../http/waiting.js";
import { ENCRYPTION_STATE, hasPendingChange } from "../../outbox/pending-changes.js";
import { memoize } from "../../protocol/memoize.js";
import { observe } from "../../reactive/observe.js";
import { query } from "../../reactive/query.js";
import type { Store } from "../../reactive/store.js";
import { createWritable } from "../../reactive/writable.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { pageOf } from "./links.js";
import type { LinkPreview } from "./preview-answer.js";
import { PreviewCache } from "./preview-cache.js";

/**
 * `"withheld"`: the server was not asked, since the room is or may be encrypted. `"none"`: there is no preview to be
 * had. `"failed"`: the server could not be asked just now, and will be again.
 */
export type LinkPreviewState =
  | { readonly status: "loading" | "withheld" | "none"; readonly preview?: undefined; readonly error?: undefined }
  | { readonly status: "ready"; readonly preview: LinkPreview; readonly error?: undefined }
  | { readonly status: "failed"; readonly preview?: undefined; readonly error: Error };

export interface LinkPreviewOptions {
  /** Asks in an encrypted room too, which tells the homeserver the link. Leave that choice to the user. */
  readonly evenIfEncrypted?: boolean;
}

/** After this many failures in a row, only sync's return brings another try. */
const TIMED_RETRIES = 3;

const LOADING: LinkPreviewState = { status: "loading" };
const NONE: LinkPreviewState = { status: "none" };
const WITHHELD: LinkPreviewState = { status: "withheld" };

/** What the homeserver finds at a link that is shown in a room. Anything but an `http` or `https` page has `"none"`. */
export function linkPreview$(room: Room, url: string, options: LinkPreviewOptions = {}): Store<LinkPreviewState> {
  if (typeof url !== "string") throw new TypeError(`A link must be a string, but it is ${typeof url}.`);
  const page = pageOf(url);
  const evenIfEncrypted = options.evenIfEncrypted === true;
  return memoizeWeaklyFor(room, ["link-preview", room.id, page, evenIfEncrypted], (runtime) => {
    const show = (state: LinkPreviewState): void => writable.set(state, state !== LOADING, state.error);
    const permit$ = new Observable<Permit>((subscriber) =>
      runtime.database.watch(
        query(
          (reader) => readPermit(reader, room.id, evenIfEncrypted),
          (permit) => subscriber.next(permit),
        ),
      ),
    );
    const state$ = permit$.pipe(
      distinctUntilChanged((a, b) => a.login === b.login && a.isAllowed === b.isAllowed),
      switchMap(({ login, isAllowed }) => {
        if (page === undefined || login === undefined) return of(NONE);
        if (!isAllowed) return of(WITHHELD);
        const cache = cacheOf(room, login);
        const answer$ = cache
          .preview$(page)
          .pipe(map((preview): LinkPreviewState => (preview ? { status: "ready", preview } : NONE)));
        return defer(() => (evenIfEncrypted || cache.knows(page) ? of(true) : isStillUnencrypted$(room))).pipe(
          switchMap((mayAsk) => (mayAsk ? answer$ : of(WITHHELD))),
          retry({
            delay: (error: unknown, failures) => {
              show({ status: "failed", error: toError(error) });
              return nextTry$(runtime, failures, error);
            },
          }),
          startWith(LOADING),
        );
      }),
    );
    const loader$ = runtime.keepAlive.loader((subscription) => {
      subscription.add(state$.subscribe(show));
      return () => writable.reset();
    });
    const writable = createWritable(LOADING, runtime.report, { loader$ });
    return writable.store;
  });
}

/** Whose server to ask, and whether it may learn the room's links. */
interface Permit {
  readonly login: string | undefined;
  readonly isAllowed: boolean;
}

async function readPermit(reader: Reader, roomId: string, evenIfEncrypted: boolean): Promise<Permit> {
  const login = (await reader.get("session", SINGLETON_KEY))?.login;
  if (evenIfEncrypted) return { login, isAllowed: true };
  const isOff = (await reader.get("summaries", roomId))?.encryption === "off";
  return { login, isAllowed: isOff && !(await hasPendingChange(reader, roomId)) };
}

/**
 * Until sync is live, the room may have been encrypted since it was stored, and a link that was queued or typed
 * meanwhile will go encrypted. So the server is asked about the room first.
 */
function isStillUnencrypted$(room: Room): Observable<boolean> {
  return memoizeWeaklyFor(room, ["still-unencrypted", room.id], ({ database, request, sync$ }) =>
    observe(async (signal) => {
      if (sync$.get().status !== "live") {
        const call = getRoomStateWithKey({ roomId: room.id, eventType: ENCRYPTION_STATE, stateKey: "" });
        try {
          await request(call, { signal, retries: 0 });
          return false;
        } catch (error) {
          if (!hasErrcode(error, "M_NOT_FOUND")) throw error;
        }
      }
      return (await database.read((reader) => readPermit(reader, room.id, false))).isAllowed;
    }).pipe(share()),
  );
}

function nextTry$({ reconnects$, keepAlive }: Runtime, failures: number, error: unknown): Observable<unknown> {
  const wait$ = observe((signal) => pause(backoff(failures, error), signal));
  return merge(reconnects$, failures > TIMED_RETRIES ? EMPTY : keepAlive.whileRunning(wait$));
}

function cacheOf(room: Room, login: string): PreviewCache {
  return memoizeFor(room, ["link-previews"], ({ credentials, request }) => {
    const caches = new Map<string, PreviewCache>();
    credentials.session$.subscribe(({ status }) => status === "signed-out" && caches.clear());
    return (current: string) => {
      if (!caches.has(current)) caches.clear();
      return memoize(caches, current, () => new PreviewCache(request));
    };
  })(login);
}
