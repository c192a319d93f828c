import { filter, pairwise, Subject, type Observable } from "rxjs";
import type { RoomEvent } from "../protocol/events.js";
import { batched } from "../reactive/batch.js";
import type { Logger } from "../reactive/reporter.js";
import type { Report, Store } from "../reactive/store.js";
import { toStream } from "../reactive/stream.js";
import { createLoadedWritable } from "../reactive/writable.js";
import type { SyncStatus } from "../stores/context.js";
import { Typing } from "../stores/typing.js";
import type { Broadcast } from "./broadcast.js";

/** The stores and streams for what sync reports but never stores. Each tab has its own, fed by the leading tab. */
export interface LiveStores {
  readonly sync$: Store<SyncStatus>;
  readonly reconnects$: Observable<unknown>;
  readonly events$: Observable<{ readonly roomId: string; readonly event: RoomEvent }>;
  readonly broadcasts$: Observable<Broadcast>;
  readonly typing: Typing;
  readonly showStatus: (status: SyncStatus) => void;
  readonly showBroadcast: (broadcast: Broadcast) => void;
  /** What a tab that opens now has missed. */
  readonly currentBroadcast: () => Broadcast;
}

export function createLiveStores(report: Report, logger: Logger | undefined): LiveStores {
  const sync = createLoadedWritable<SyncStatus>({ status: "stopped" }, report);
  const events = new Subject<{ readonly roomId: string; readonly event: RoomEvent }>();
  const broadcasts = new Subject<Broadcast>();
  const typing = new Typing(report);
  const reconnects$ = sync.store.pipe(
    pairwise(),
    filter(([before, now]) => before.status !== "live" && now.status === "live"),
  );
  return {
    sync$: sync.store,
    reconnects$: toStream(reconnects$, report),
    events$: toStream(events, report),
    broadcasts$: toStream(broadcasts, report),
    typing,
    showStatus(status) {
      logger?.debug?.(`Sync is ${status.status}. ${status.error?.message ?? ""}`.trim());
      batched(() => {
        if (status.status !== "live") typing.clear();
        sync.set(status);
      });
    },
    showBroadcast(broadcast) {
      batched(() => broadcast.typing?.forEach(([roomId, userIds]) => typing.set(roomId, userIds)));
      for (const event of broadcast.events ?? []) events.next(event);
      broadcasts.next(broadcast);
    },
    currentBroadcast: () => ({ typing: typing.all() }),
  };
}
