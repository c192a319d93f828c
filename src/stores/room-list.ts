import type { Membership } from "../protocol/events.js";
import { compact, compareText } from "../protocol/json.js";
import type { Naming } from "../protocol/names.js";
import { addressOf, type Changes, type Reader } from "../storage/ledger.js";
import type { SummaryRecord } from "../storage/records.js";
import type { StoreContext } from "./context.js";
import { updateSorted } from "./sorted.js";
import { createCell, once, share, type Cell, type Store } from "./store.js";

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
  /** Joined and invited. */
  readonly memberCount: number;
  readonly lastActivity: number;
  /** Who invited us, while the invite is open. */
  readonly inviter?: string;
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

export interface RoomList {
  readonly rooms$: Store<readonly RoomSummary[]>;
  summary$(roomId: string): Store<RoomSummary | undefined>;
}

const PREFIX = addressOf("summaries", "");

/** Every room's summary, always in memory. A change costs only the rooms that it touches. */
export function createRoomList({ database, naming, report }: StoreContext): RoomList {
  const summaries = new Map<string, RoomSummary>();
  const cells = new Map<string, Cell<RoomSummary | undefined>>();
  const list = createCell<readonly RoomSummary[]>([], report);
  let isLoaded = false;

  const publish = (changed: ReadonlyMap<string, RoomSummary | undefined>): void => {
    const removed: RoomSummary[] = [];
    const added: RoomSummary[] = [];
    for (const [id, fresh] of changed) {
      const previous = summaries.get(id);
      const next = share(previous, fresh);
      cells.get(id)?.set(next);
      if (next === previous) continue;
      if (next) summaries.set(id, next);
      else summaries.delete(id);
      if (previous && isListed(previous)) removed.push(previous);
      if (next && isListed(next)) added.push(next);
    }
    isLoaded = true;
    list.set(updateSorted(list.store.get(), removed, added, byActivity));
  };

  const read = async (reader: Reader, ids: string[] | undefined): Promise<() => void> => {
    const records = await (ids
      ? Promise.all(ids.map((id) => reader.get("summaries", id)))
      : reader.list("summaries", ""));
    return () => {
      const changed = new Map<string, RoomSummary | undefined>();
      for (const id of ids ?? [...summaries.keys(), ...cells.keys()]) changed.set(id, undefined);
      for (const record of records) if (record) changed.set(record.id, present(record, naming));
      publish(changed);
    };
  };

  database.watch((reader, changes) => {
    const ids = changedRooms(changes);
    return ids?.length === 0 ? undefined : read(reader, ids);
  });

  return {
    rooms$: list.store,
    summary$: (roomId) =>
      once(cells, roomId, () => {
        const cell = createCell<RoomSummary | undefined>(undefined, report);
        cell.set(summaries.get(roomId), isLoaded);
        return cell;
      }).store,
  };
}

function changedRooms(changes: Changes): string[] | undefined {
  if (changes === "all") return undefined;
  return [...changes].filter((address) => address.startsWith(PREFIX)).map((address) => address.slice(PREFIX.length));
}

function isListed({ membership }: RoomSummary): boolean {
  return membership !== "leave" && membership !== "ban";
}

export function byActivity(a: RoomSummary, b: RoomSummary): number {
  return b.lastActivity - a.lastActivity || compareText(a.id, b.id);
}

/** Names are put into words here and not when stored, so that a change of language needs no new sync. */
function present({ heroes, preview, ...record }: SummaryRecord, naming: Naming): RoomSummary {
  const others = record.memberCount - 1;
  return compact({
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
}
