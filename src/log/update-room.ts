import { compact, isEqual } from "../protocol/json.js";
import { dropMedia } from "../storage/cached-media.js";
import { estimateSize } from "../storage/estimate-size.js";
import { roomKey, type OutboxEntry, type Paging, type RoomRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { DIRECT, readIgnoredUsers, readUserId } from "./account-data.js";
import { deleteEntry, putEntry } from "./echoes.js";
import { withLoading } from "./load-room.js";
import type { PagedMap } from "./paged-map.js";
import { reduce, type Reducer } from "./reduce.js";
import { chunksOf, MAIN } from "./room-log.js";
import { recordsOf, AccountContext, type RoomRecords } from "./room-records.js";
import { summarize } from "./summary/summarize.js";

/** What a caller that writes many rooms knows already, so that it is not read for each. */
export interface Preloaded {
  readonly isNew?: boolean;
  readonly outbox?: readonly OutboxEntry[];
  /** The room is provisional, or the reducer makes it so. */
  readonly isProvisional?: boolean;
}

/** Provisional rooms take their IDs from here, below every stored one, since storage is not told of them. */
const provisionalIds = { lastId: -(2 ** 48), nextId: (): number => ++provisionalIds.lastId };

/** What the estimate counts for an entry of state, or an event of a new room. Walking those would slow a first sync. */
const TYPICAL_BYTES = 600;

/** The one way to change a room: load its records, apply a reducer, work out its summary, and save what changed. */
export async function updateRoom<T>(
  writer: Writer,
  roomId: string,
  reducer: Reducer<T>,
  preloaded: Preloaded = {},
): Promise<T> {
  const [account, stored, summary] = await Promise.all([
    readAccountContext(writer),
    preloaded.isNew ? undefined : writer.get("rooms", roomId),
    preloaded.isNew ? undefined : writer.get("summaries", roomId),
  ]);
  const ids = preloaded.isProvisional || stored?.isProvisional ? provisionalIds : writer;
  const loaded = recordsOf(account, roomId, stored ? 0 : ids.nextId(), stored, summary);

  const [before, after, result] = await withLoading(writer, roomId, (outbox = preloaded.outbox) => {
    // The ID counter is read afresh for each run, since other rooms take IDs while this one waits for storage.
    const base = { ...loaded, outbox, lastId: ids.lastId };
    const [next, outcome] = reduce(base, reducer);
    while (ids.lastId < next.lastId) ids.nextId();
    return [base, next, outcome] as const;
  });

  saveOutbox(writer, before.outbox ?? [], after.outbox ?? []);
  if (after.needsDecryption) writer.put("undecrypted", roomId, roomId);
  else if (after.needsDecryption === false) writer.delete("undecrypted", roomId);
  if (!after.exists && !stored) return result;
  if (ids === writer) for (const uri of after.redactedMedia ?? []) await dropMedia(writer, `${uri} `);
  const next = after.exists ? await withLoading(writer, roomId, () => summarize(after, before)) : undefined;
  const room = saveParts(writer, before, after, stored);
  if (!next) for (const table of ["rooms", "summaries"] as const) writer.delete(table, roomId);
  if (next && !isEqual(room, stored)) writer.put("rooms", roomId, room);
  if (next && !isEqual(next, summary)) writer.put("summaries", roomId, next);
  return result;
}

async function readAccountContext(writer: Writer): Promise<AccountContext> {
  const [me, ignored, direct] = await Promise.all([
    readUserId(writer),
    readIgnoredUsers(writer),
    writer.get("accountData", DIRECT),
  ]);
  return new AccountContext(me, ignored, direct);
}

function saveOutbox(writer: Writer, before: readonly OutboxEntry[], after: readonly OutboxEntry[]): void {
  for (const entry of before) if (!after.some(({ key }) => key === entry.key)) deleteEntry(writer, entry);
  for (const entry of after) if (!before.includes(entry)) putEntry(writer, entry);
}

/** Saves the chunks and pages that have records of their own, and gives the room's record, which holds the rest. */
function saveParts(
  writer: Writer,
  before: RoomRecords,
  after: RoomRecords,
  stored: RoomRecord | undefined,
): RoomRecord {
  const { room, state, receipts, logs, chunks } = after;
  // Every new message changes both the room's record and the main log's last chunk, so that chunk is stored in it.
  const lastId = chunksOf(after, MAIN).at(-1)?.id;
  let tail: RoomRecord["tail"];
  for (const [id, chunk] of new Map([
    ...(stored?.tail ? [[stored.tail.id, stored.tail.chunk] as const] : []),
    ...chunks.edits,
  ])) {
    if (!chunk) writer.delete("chunks", roomKey(room.id, id));
    else if (id === lastId) tail = { id, chunk };
    else {
      writer.put("chunks", roomKey(room.id, id), chunk);
      writer.cacheBytes += estimateSize(chunk);
    }
  }
  const added = tail?.chunk.events.slice(tail.id === stored?.tail?.id ? stored.tail.chunk.events.length : 0) ?? [];
  writer.cacheBytes += stored ? estimateSize(added) : TYPICAL_BYTES * added.length;
  writer.cacheBytes += TYPICAL_BYTES * Math.max(0, state.size - before.state.size);
  const savePages = <V>(
    table: "state" | "receipts",
    old: PagedMap<V>,
    map: PagedMap<V>,
  ): Paging<ReadonlyMap<string, V>> => {
    const { storedPages: pages, size, overlay } = map;
    for (let page = pages; page < old.storedPages; page++) writer.delete(table, roomKey(room.id, page));
    if (pages === 0) return compact({ pages, size, entries: size > 0 ? overlay.get(0) : undefined });
    for (const [page, entries] of overlay.edits) writer.put(table, roomKey(room.id, page), entries as never);
    return { pages, size };
  };
  // A stored record has no undefined fields, and would otherwise never equal this one.
  return compact({
    ...room,
    stateRevision: state === before.state ? stored?.stateRevision : (stored?.stateRevision ?? 0) + 1,
    state: savePages("state", before.state, state),
    receipts: savePages("receipts", before.receipts, receipts),
    logs: Array.from(logs.byName, ([name, infos]) => ({ name, chunks: infos })),
    tail,
  });
}
