import type { RoomEvent } from "../protocol/events.js";
import { isRedacted, relationOf } from "../protocol/relations.js";
import { uniqueEvents } from "./reducers/chunks.js";
import { chunksOf, eventsIn, idsOf, lastRun, mentioning, threadLog, type Logs } from "./room-log.js";

/** What a page of a thread covers. */
export interface Coverage {
  readonly ids: ReadonlySet<string>;
  /** The time of its oldest event, or `-Infinity` if it reaches the thread's start. */
  readonly since: number;
  /** It has the edits of the replies, and the reactions to them. */
  readonly isRecursive: boolean;
}

/** The stored events of a thread that a page should have had, and that may have been deleted in a gap unseen. */
export function missedBy(records: Logs, rootId: string, gapId: number, page: Coverage): RoomEvent[] {
  const childrenOf = (ids: ReadonlySet<string>): RoomEvent[] =>
    eventsIn(records, mentioning(records, ids)).filter(
      (event) => ids.has(event.event_id) || ids.has(relationOf(event)?.target ?? ""),
    );
  let related = childrenOf(new Set([rootId]));
  if (page.isRecursive) related = childrenOf(new Set([rootId, ...idsOf(related)]));

  const chunks = chunksOf(records, threadLog(rootId));
  const newer = chunks.slice(
    Math.max(
      0,
      chunks.findIndex((info) => info.gap?.id === gapId),
    ),
  );
  const ids = idsOf(related);
  const current = eventsIn(records, mentioning(records, ids, [...newer, ...lastRun(records)]));
  const sure = new Set([...page.ids, ...current.map((event) => event.event_id)]);
  return uniqueEvents(related).filter(
    (event) =>
      !sure.has(event.event_id) &&
      !isRedacted(event) &&
      (event.event_id === rootId ? page.since === -Infinity : event.origin_server_ts >= page.since),
  );
}
