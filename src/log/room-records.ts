import type { Draft } from "immer";
import type { Viewer } from "../protocol/activity.js";
import type { Content } from "../protocol/events.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import { immer } from "../reactive/immer.js";
import type { OutboxEntry, Receipt, RoomRecord } from "../storage/records.js";
import type { SummaryRecord } from "../storage/summary-record.js";
import { IgnoredUsers } from "./ignored-users.js";
import { PagedMap } from "./paged-map.js";
import { logsOf, type Logs } from "./room-log.js";
import type { State } from "./room-state.js";

/** What the reducers need to know of the account. It is a class so that immer does not draft it. */
export class AccountContext {
  constructor(
    readonly me: string,
    readonly ignored = new IgnoredUsers(),
    /** The content of `m.direct`. */
    readonly direct?: Content,
  ) {}
}

/** All that is stored of one room, as a value. Its chunks, pages and outbox are loaded when a reducer needs them. */
export interface RoomRecords extends Logs {
  readonly account: AccountContext;
  /** False for a room that is not stored, or is to be deleted. */
  readonly exists: boolean;
  readonly room: Omit<RoomRecord, "state" | "receipts" | "logs" | "tail">;
  readonly state: State;
  readonly receipts: PagedMap<Receipt>;
  /** As last worked out. `summary/summarize.ts` brings it up to date after each reducer. */
  readonly summary?: SummaryRecord;
  /** The room's place in the room list. */
  readonly rank: Pick<SummaryRecord, "lastActivity" | "arrival">;
  readonly outbox?: readonly OutboxEntry[];
  /** Whether encryption has work to do in the room. Missing unless a reducer has set it. */
  readonly needsDecryption?: boolean;
  /** A reducer has stored a receipt of the user's. */
  readonly hasOwnReceipt?: boolean;
  /** The `mxc://` URIs in the events that a reducer has redacted, whose cached files go too. */
  readonly redactedMedia?: readonly string[];
  /** The database's counter of IDs. */
  readonly lastId: number;
}

/** The fields that a reducer replaces as a whole, and never changes in place. */
type Whole = "account" | "logs" | "chunks" | "state" | "receipts" | "summary";

/** What a reducer changes. */
export type RoomDraft = Draft<Omit<RoomRecords, Whole>> & {
  -readonly [K in keyof Pick<RoomRecords, Whole>]: RoomRecords[K];
};

/** The records that a reducer starts from. A room that is not `stored` starts empty, with `lastId` as its epoch. */
export function recordsOf(
  account: AccountContext,
  id: string,
  lastId: number,
  stored?: RoomRecord,
  summary?: SummaryRecord,
): RoomRecords {
  const { state, receipts, logs, tail, ...rest }: Partial<RoomRecord> = stored ?? {};
  const room = stored ? (rest as RoomRecords["room"]) : emptyRoom(id, lastId);
  return {
    account,
    exists: stored !== undefined,
    room,
    ...logsOf(stored),
    state: PagedMap.of("state", state),
    receipts: PagedMap.of("receipts", receipts),
    summary,
    rank: { lastActivity: summary?.lastActivity ?? 0, arrival: summary?.arrival },
    lastId,
  };
}

export function emptyRoom(id: string, epoch: number): RoomDraft["room"] {
  return {
    id,
    epoch,
    membership: "leave",
    hasAllMembers: false,
    knownMembers: 0,
    unread: new Map(),
    accountData: new Map(),
  };
}

export function viewerOf({ account: { me, ignored }, room }: RoomRecords): Viewer {
  return { me, ignored, showsNotices: isNoticeRoom(undrafted(room.accountData)) };
}

/** A number that is larger than every one before it, in any room. */
export function nextId(records: RoomDraft): number {
  return ++records.lastId;
}

/** A value from a draft that can be kept, or read without the cost of proxies. */
export function undrafted<T>(value: T): T {
  return immer.isDraft(value) ? immer.current(value as Draft<T>) : value;
}
