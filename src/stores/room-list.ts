import { hasLeft } from "../log/membership.js";
import type { Membership } from "../protocol/events.js";
import { compact, compareText } from "../protocol/json.js";
import type { Naming } from "../protocol/names.js";
import { follow } from "../protocol/upgrades.js";
import { batched } from "../reactive/batch.js";
import { shareStructure } from "../reactive/immutable.js";
import { memoize } from "../protocol/memoize.js";
import { updateSorted } from "../reactive/sorted.js";
import type { Store } from "../reactive/store.js";
import { createWritable, type Writable } from "../reactive/writable.js";
import { SINGLETON_KEY, type SummaryRecord } from "../storage/records.js";
import { addressOf, type ChangeSet, type Reader } from "../storage/transaction.js";
import type { StoreContext } from "./context.js";

export interface RoomSummary {
  readonly id: string;
  readonly membership: Membership;
  readonly name: string;
  readonly topic?: string;
  /** An `mxc://` URI. A direct chat without one has the other person's. */
  readonly avatarUrl?: string;
  readonly isDirect: boolean;
  readonly isSpace: boolean;
  readonly encryption: "on" | "off" | "unknown";
  /** Threads included. */
  readonly notificationCount: number;
  readonly highlightCount: number;
  readonly markedUnread: boolean;
  /** Joined and invited, bots too. */
  readonly memberCount: number;
  /**
   * When its latest activity happened, and never in the future. Lists are sorted first by when that activity arrived.
   */
  readonly lastActivity: number;
  /**
   * Sliding sync shows the room ahead of `/sync`, and none of that is stored yet. Its counts, preview and place in the
   * list can still change. Missing otherwise.
   */
  readonly isProvisional?: boolean;
  /** Who invited us, while the invite is open. */
  readonly inviter?: string;
  /** The ID of the room that replaces this one. */
  readonly successor?: string;
  /** Missing when there are none. */
  readonly tags?: readonly { readonly name: string; readonly order?: number }[];
  readonly preview?: MessagePreview;
}

/** The latest message, as edited. Redacted ones are passed over. */
export interface MessagePreview {
  readonly eventId: string;
  readonly type: string;
  readonly sender: string;
  readonly senderName: string;
  readonly timestamp: number;
  readonly msgtype?: string;
  /** Its first 200 characters. */
  readonly body?: string;
}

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
/**
 * The order in which each room's latest activity arrived. It is not in the summary, since it means nothing to an app.
 */
const arrivals = new WeakMap<RoomSummary, number>();

/** Every room's summary, always in memory. A change costs only the rooms that it touches. */
export function createRoomList({ database, naming, report }: StoreContext): RoomList {
  const summaries = new Map<string, RoomSummary>();
  const summaryStores = new Map<string, Writable<RoomSummary | undefined>>();
  const list = createWritable<readonly RoomSummary[]>([], report);
  const known = createWritable(new KnownRooms(new Map()), report);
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
        const writable = createWritable<RoomSummary | undefined>(undefined, report);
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
  return summary !== undefined && !hasLeft(summary) && currentRoom(roomId, summaries) === roomId;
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

export function byActivity(a: RoomSummary, b: RoomSummary): number {
  return arrivalOf(b) - arrivalOf(a) || b.lastActivity - a.lastActivity || compareText(a.id, b.id);
}

function arrivalOf(summary: RoomSummary): number {
  return arrivals.get(summary) ?? 0;
}

/**
 * Reuses the unchanged parts of `previous`. A room whose arrival changed always gets a new object, because sorted lists
 * find the old entry by its old arrival.
 */
function mergeSummary(previous: RoomSummary | undefined, fresh: RoomSummary): RoomSummary {
  const shared = shareStructure(previous, fresh);
  if (arrivalOf(shared) === arrivalOf(fresh)) return shared;
  const next = { ...shared };
  arrivals.set(next, arrivalOf(fresh));
  return next;
}

/** Names are worded here and not when they are stored, so that a change of language needs no new sync. */
function toSummary(stored: SummaryRecord, naming: Naming): RoomSummary | undefined {
  const { heroes, preview, serviceCount = 0, arrival, isIgnored, ...record } = stored;
  if (isIgnored) return undefined;
  const others = record.memberCount - 1 - serviceCount;
  const summary = compact({
    ...record,
    name:
      record.name ??
      naming.room({
        heroes: heroes.map((hero) => naming.member(hero)),
        others: Math.max(0, others - heroes.length),
        empty: others <= 0,
      }),
    avatarUrl: record.avatarUrl ?? (record.isDirect && heroes.length === 1 ? heroes[0]?.avatarUrl : undefined),
    preview: preview && { ...preview, sender: preview.sender.userId, senderName: naming.member(preview.sender) },
  });
  if (arrival !== undefined) arrivals.set(summary, arrival);
  return summary;
}
