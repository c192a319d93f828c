import type { Subscription } from "rxjs";
import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { isTransient, toError } from "../../http/errors.js";
import { backoff, pause, withAbort } from "../../http/waiting.js";
import { isPollStart } from "../../protocol/polls.js";
import { abortSignalOf } from "../../reactive/observe.js";
import { query } from "../../reactive/query.js";
import type { Store } from "../../reactive/store.js";
import type { Writable } from "../../reactive/writable.js";
import { lazyStore } from "../../stores/context.js";
import { History, isWithheld } from "../../stores/timeline/history.js";
import type { ShownEvent, TimelineItem } from "../../stores/timeline/item.js";
import { markAsOpen } from "../../stores/timeline/reading.js";
import { fetchPollLog } from "./poll-log.js";
import { checkTarget, readPoll, type StoredPoll } from "./read-poll.js";
import type { Poll } from "./tally.js";

/** Whether an item, or a quoted event, starts a poll, under either of its names. It may have been deleted. */
export function isPoll(item: TimelineItem | ShownEvent): boolean {
  return "type" in item && !("stateKey" in item) && isPollStart(item);
}

/**
 * A poll and its live tally, by its key or event ID. `undefined` if it is deleted, malformed, undecrypted, or an ignored
 * user's. Votes that may lie in a gap are fetched, and it has not loaded until they are.
 */
export function poll$(room: Room, poll: string): Store<Poll | undefined> {
  checkTarget(poll);
  return memoizeWeaklyFor(room, ["poll", room.id, poll], (runtime) => {
    /** Once known, this is the event ID, since a key is forgotten when its event is evicted. */
    const target = { roomId: room.id, id: poll };
    return lazyStore<Poll | undefined>(runtime, undefined, (writable, subscription) =>
      watchPoll(runtime, target, writable, subscription),
    );
  });
}

function watchPoll(
  runtime: Runtime,
  target: { readonly roomId: string; id: string },
  writable: Writable<Poll | undefined>,
  subscription: Subscription,
): void {
  const { roomId } = target;
  const { sync$ } = runtime;
  const signal = abortSignalOf(subscription);
  let stored: StoredPoll | undefined;
  let shown: Poll | undefined;
  let failure: Error | undefined;
  let isFetching = false;
  /** Only for what was stored when the store opened. Otherwise each new vote would make it partial for a moment. */
  let isDecrypting = false;
  /** Aborted to end the loop's wait. */
  let waiting: AbortController | undefined;
  let attempts = 0;
  let open: Subscription | undefined;

  const show = (): void => {
    if (!stored?.lacks) failure = undefined;
    const isLoaded = failure !== undefined || !(isFetching || isDecrypting || stored?.lacks);
    // Eviction, a rejoin or the end of a head start can take the start event. The poll stays while that is fetched.
    if (stored?.lacks !== "start" || isWithheld(failure)) shown = stored?.tally?.poll;
    if (stored && !signal.aborted) writable.set(shown, isLoaded, failure);
  };
  const wait = (ms: number, until?: AbortSignal): Promise<void> =>
    withAbort([signal, until], (own) => pause(ms, (waiting = own).signal));

  async function fetchLacking({ id, lacks, gap }: StoredPoll): Promise<void> {
    const { status, error } = sync$.get();
    if (status === "offline" && error) throw error;
    // Otherwise a full cache would evict the votes as often as they are fetched.
    subscription.add((open ??= markAsOpen(runtime, roomId)));
    if (lacks === "start") await new History(runtime, roomId, signal).fetchEvent(id);
    else await fetchPollLog(runtime, { roomId, pollId: id, gap }, signal);
  }

  async function keepWhole(): Promise<void> {
    while (!signal.aborted) {
      const asked = stored;
      if (!asked?.lacks) {
        await wait(Infinity);
        continue;
      }
      const [wasLive, untilStop] = [sync$.get().status === "live", runtime.requests.signal];
      isFetching = true;
      failure = await fetchLacking(asked).then(() => undefined, toError);
      isFetching = false;
      const isStuck = lacksTheSame(asked, stored);
      if (isStuck) failure ??= new Error(`The server did not give the poll ${asked.id}.`);
      else failure = undefined;
      show();
      const isLive = sync$.get().status === "live";
      if (!isStuck || (isLive && !wasLive)) continue;
      const isRetried = isLive && isTransient(failure);
      if (isRetried) await wait(backoff(++attempts, failure), untilStop);
      if (!isRetried || untilStop.aborted) await wait(Infinity);
    }
  }

  async function awaitDecryption(): Promise<void> {
    isDecrypting = true;
    await Promise.allSettled([runtime.decrypted(signal)]);
    isDecrypting = false;
    show();
  }

  const publish = (next: StoredPoll): void => {
    const isSame = lacksTheSame(next, stored);
    if (!next.isPending) isDecrypting = false;
    // Asking for decryption would make a stopped client sync.
    else if (!stored && sync$.get().status !== "stopped") void awaitDecryption();
    stored = next;
    target.id = next.id;
    if (!isSame) {
      [failure, attempts] = [undefined, 0];
      waiting?.abort();
    }
    show();
  };
  subscription.add(runtime.database.watch(query((reader) => readPoll(reader, roomId, target.id, stored), publish)));
  subscription.add(runtime.decryptFirst(roomId));
  subscription.add(runtime.reconnects$.subscribe(() => waiting?.abort()));
  void keepWhole();
}

function lacksTheSame(a: StoredPoll, b: StoredPoll | undefined): boolean {
  return a.lacks === b?.lacks && a.gap === b?.gap && a.memberEventId === b?.memberEventId;
}
