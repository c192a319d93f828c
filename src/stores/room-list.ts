import { hasLeft } from "../log/membership.js";
import { follow } from "../protocol/upgrades.js";
import { batched } from "../reactive/batch.js";
import { memoize } from "../protocol/memoize.js";
import { updateSorted } from "../reactive/sorted.js";
import type { Store } from "../reactive/store.js";
import { createWritable, type Writable } from "../reactive/writable.js";
import { SINGLETON_KEY, type SummaryRecord } from "../storage/records.js";
import { addressOf, type ChangeSet, type Reader } from "../storage/transaction.js";
import type { StoreContext } from "./context.js";
import { byActivity, mergeSummary, toSummary, type RoomSummary } from "./room-summary.js";

export type Summaries = ReadonlyMap<string, RoomSummary>;

/**
 * Every room's summary, whether or not it is in `rooms$`. The map changes in place, since copying it would make each
 * change cost as much as all rooms. This is a class so that stores do not freeze it, and must never reach an app.
 */
class KnownRooms {
  constructor(readonly summaries: Summaries) {}
}

export interface RoomList {
  /** Emits when a membership, a successor or a room outside `rooms$` changes. */
  readonly knownRooms$: Store<KnownRooms>;
  readonly rooms$: Store<readonly RoomSummary[]>;
  summary$(roomId: string): Store<RoomSummary | undefined>;
  /** Shows these provisional summaries until stored ones replace them, or until the next call withdraws them. */
  showProvisional(records: readonly SummaryRecord[]): void;
}

const PREFIX = addressOf("summaries", "");

/** Every room's summary, always in memory. A change costs only the rooms that it touches. */
export function createRoomList({ database, naming, report, firstSync }: StoreContext): RoomList {
  const summaries = new Map<string, RoomSummary>();
  const summaryStores = new Map<string, Writable<RoomSummary | undefined>>();
  const list = createWritable<readonly RoomSummary[]>([], report, { firstSync });
  const known = createWritable(new KnownRooms(new Map()), report, { firstSync });
  const listed = new Map<string, RoomSummary | undefined>();
  const upgraded = new Set<string>();
  const provisional = new Set<string>();
  let isLoaded = false;
  /** Only sliding sync has listed rooms so far. */
  let isPartial = false;

  const publish = (changed: ReadonlyMap<string, RoomSummary | undefined>): void => {
    let hasKnownChanged = !isLoaded;
    for (const [id, fresh] of changed) {
      const previous = summaries.get(id);
      const next = fresh && mergeSummary(previous, fresh);
      summaryStores.get(id)?.replace(next);
      if (next === previous) continue;
      if (next) summaries.set(id, next);
      else summaries.delete(id);
      if (next?.successor) upgraded.add(id);
      hasKnownChanged ||=
        !listed.get(id) || previous?.membership !== next?.membership || previous?.successor !== next?.successor;
    }
    const removed: RoomSummary[] = [];
    const added: RoomSummary[] = [];
    // Joining or leaving one room can hide or bring back those that it replaces.
    for (const id of [...changed.keys(), ...(hasKnownChanged ? upgraded : [])]) {
      const [before, after] = [listed.get(id), isListed(id, summaries) ? summaries.get(id) : undefined];
      if (before === after) continue;
      listed.set(id, after);
      if (before) removed.push(before);
      if (after) added.push(after);
    }
    isLoaded = true;
    list.replace(updateSorted(list.store.get(), removed, added, byActivity), !isPartial);
    if (hasKnownChanged) known.replace(new KnownRooms(summaries));
  };

  const read = async (reader: Reader, ids: string[] | undefined): Promise<() => void> => {
    const records = await (ids
      ? Promise.all(ids.map((id) => reader.get("summaries", id)))
      : reader.list("summaries", ""));
    const hasProvisional = records.some((record) => record?.isProvisional);
    const mayBePartial = provisional.size === 0 && (hasProvisional || isPartial);
    const isUnsynced = mayBePartial && !(await reader.get("sync", SINGLETON_KEY))?.token;
    return () => {
      const changed = new Map<string, RoomSummary | undefined>();
      for (const id of ids ?? [...summaries.keys(), ...summaryStores.keys()])
        if (!provisional.has(id)) changed.set(id, undefined);
      const staysProvisional = ({ id, isProvisional }: RoomSummary): unknown => isProvisional && !changed.has(id);
      for (const record of records) {
        if (!record) continue;
        provisional.delete(record.id);
        changed.set(record.id, toSummary(record, naming));
      }
      isPartial = isUnsynced && (hasProvisional || [...summaries.values()].some(staysProvisional));
      publish(changed);
    };
  };

  database.watch((reader, changes) => {
    const ids = changedRooms(changes);
    return ids?.length === 0 && !isPartial ? undefined : read(reader, ids);
  });

  return {
    knownRooms$: known.store,
    rooms$: list.store,
    showProvisional(records) {
      const changed = new Map<string, RoomSummary | undefined>(Array.from(provisional, (id) => [id, undefined]));
      provisional.clear();
      isPartial &&= records.length === 0;
      for (const record of records) {
        if (summaries.has(record.id)) continue;
        provisional.add(record.id);
        changed.set(record.id, toSummary(record, naming));
      }
      batched(() => publish(changed));
    },
    summary$: (roomId) =>
      memoize(summaryStores, roomId, () => {
        const writable = createWritable<RoomSummary | undefined>(undefined, report, { firstSync });
        writable.replace(summaries.get(roomId), isLoaded);
        return writable;
      }).store,
  };
}

export function changedRooms(changes: ChangeSet): string[] | undefined {
  if (changes === "all") return undefined;
  return [...changes].filter((address) => address.startsWith(PREFIX)).map((address) => address.slice(PREFIX.length));
}

function isListed(roomId: string, summaries: Summaries): boolean {
  const summary = summaries.get(roomId);
  return (
    summary !== undefined && !hasLeft(summary) && (!summary.successor || currentRoom(roomId, summaries) === roomId)
  );
}

/**
 * The newest joined room that replaces this one, or else itself. Rooms whose upgrades form a loop do not replace each
 * other.
 */
export function currentRoom(roomId: string, summaries: Summaries): string {
  const later = follow(roomId, (id) => summaries.get(id)?.successor);
  if (later.includes(roomId)) return roomId;
  return later.findLast((id) => summaries.get(id)?.membership === "join") ?? roomId;
}
