import type { Immutable } from "immer";
import * as z from "zod/mini";
import { isRoomEvent, isStateEvent } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";
import type { MediaEntry } from "./cached-media.js";
import {
  boolean,
  content,
  isNumber,
  isOptionalNumber,
  isOptionalString,
  isString,
  largeArray,
  MEMBERSHIPS,
  mapOf,
  number,
  optionalBoolean,
  optionalNumber,
  optionalString,
  string,
} from "./fields.js";
import { outboxEntry } from "./outbox-record.js";
import { account } from "./session-record.js";
import { StorageError, type Table } from "./storage.js";
import { isSummary, type SummaryRecord } from "./summary-record.js";

// This file and the `*-record.ts` files define the stored format. A change that old records do not satisfy needs
// a step in migrations.ts.

const journal = z.object({
  commit: number,
  lastId: number,
  /** A running estimate of the cache's size. Missing if an earlier release wrote last. */
  cacheBytes: optionalNumber,
  /** The records (as `table/key`) that each of the last few commits changed, newest last. `null` stands for all. */
  recent: largeArray((entry): entry is string[] | null => entry === null || Array.isArray(entry)),
});

const counts = z.object({ notificationCount: number, highlightCount: number });

const chunkInfo = z.object({
  id: number,
  size: number,
  /**
   * The chunk's index: hashes of each event ID and key that its events have or refer to. A search skips other chunks.
   */
  marks: largeArray(isNumber),
  /** The token that pages back from the chunk's start. */
  from: optionalString,
  /** Events are missing before this chunk. `forward` is the token that pages into them from the older side. */
  gap: z.optional(z.object({ id: number, forward: optionalString })),
});

export interface Receipt {
  readonly eventId: string;
  readonly userId: string;
  readonly type: string;
  readonly thread?: string;
  readonly timestamp?: number;
}

function isReceipt(value: unknown): value is Receipt {
  if (!isObject(value)) return false;
  const { eventId, userId, type, thread, timestamp } = value;
  return (
    isString(eventId) && isString(userId) && isString(type) && isOptionalString(thread) && isOptionalNumber(timestamp)
  );
}

const isStrings = (value: unknown): value is string[] => Array.isArray(value) && value.every(isString);

/** State events, and for each display name the users who have it. Format 1 stored only their number. */
const statePage = mapOf((value) => isNumber(value) || isStrings(value) || isStateEvent(value));
const receiptsPage = mapOf(isReceipt);
/**
 * `senders` are the member events that came with a page of history. They name past senders, and are not current state.
 */
const chunk = z.object({ events: largeArray(isRoomEvent), senders: largeArray(isStateEvent) });

/** Where a room's state or receipts are: spread over `pages` separate records, or in `entries` if `pages` is 0. */
export interface Paging<Page> {
  readonly pages: number;
  readonly size: number;
  readonly entries?: Page;
}

function paging<Page>(page: z.ZodMiniType<Page, Page>): z.ZodMiniType<Paging<Page>, Paging<Page>> {
  return z.object({ pages: number, size: number, entries: z.optional(page) });
}

const room = z.object({
  id: string,
  membership: z.enum(MEMBERSHIPS),
  /** Changes whenever the room's state is reset, so that a slow answer about the old state can be discarded. */
  epoch: number,
  /** Grows with each change of state, so that a large room need not be read to tell that there was none. */
  stateRevision: optionalNumber,
  version: optionalNumber,
  heroes: z.optional(z.array(string)),
  joinedCount: optionalNumber,
  invitedCount: optionalNumber,
  /** How many of the members in `state` are joined or invited. */
  knownMembers: optionalNumber,
  hasAllMembers: boolean,
  /** Only in memory, for a room that sliding sync shows ahead of `/sync`. */
  isProvisional: optionalBoolean,
  /** When history was last fetched. */
  pagedAt: optionalNumber,
  /** When a timeline of the room was last opened. */
  openedAt: optionalNumber,
  /** Unread counts by thread root. The main timeline's are under `main`. */
  unread: mapOf((value) => z.validate(counts, value)),
  /** Unread highlights that the server cannot count, since they are encrypted. */
  mentions: z.optional(z.array(z.object({ eventId: string, thread: string, timestamp: number }))),
  accountData: mapOf(isObject),
  state: paging(statePage),
  receipts: paging(receiptsPage),
  logs: z.array(z.object({ name: string, chunks: z.array(chunkInfo) })),
  /** The main log's last chunk, which is here and not in `chunks`. */
  tail: z.optional(z.object({ id: number, chunk })),
});

const schemas = {
  journal,
  session: account,
  outbox: outboxEntry,
  files: z.custom<Blob | MediaEntry>((value) => value instanceof Blob || (isObject(value) && isNumber(value.bytes))),
  /** `matrix-stores/crypto` has its own records here, and checks them itself. */
  encryption: content,
  /** The ID of a room that has events to decrypt. */
  undecrypted: string,
  /**
   * `filling` identifies the first sync that is being written in slices. A cache without a `format` is in format 1, and
   * `repairedUpTo` is the last room that its upgrade has reached. A second record has the `essential` bytes that the
   * budget last measured and cannot evict.
   */
  sync: z.object({
    token: optionalString,
    filling: optionalString,
    format: optionalNumber,
    /** The rules that the summaries were worked out by. A release that does not know the field drops it. */
    summaryRules: optionalNumber,
    repairedUpTo: optionalString,
    essential: optionalNumber,
  }),
  accountData: content,
  summaries: z.custom<SummaryRecord>(isSummary),
  rooms: room,
  state: statePage,
  receipts: receiptsPage,
  chunks: chunk,
} satisfies Record<Table, z.ZodMiniType>;

export type Records = { [T in Table]: T extends "files" ? Blob | MediaEntry : Immutable<z.infer<(typeof schemas)[T]>> };
export type Account = Records["session"];
export type OutboxEntry = Records["outbox"];
export type { SummaryRecord };
export type RoomRecord = Records["rooms"];
export type Chunk = Records["chunks"];
export type ChunkInfo = Immutable<z.infer<typeof chunkInfo>>;
export type UnreadCounts = Immutable<z.infer<typeof counts>>;

/** The key of the one record in `journal`, `session` and `sync`. */
export const SINGLETON_KEY = "";

/** The key of one of a room's many records; with no `part`, the prefix of them all. */
export function roomKey(roomId: string, part?: number): string {
  return `${roomId}\0${part === undefined ? "" : String(part).padStart(10, "0")}`;
}

export class DamagedRecordError extends StorageError {
  constructor(readonly table: Table) {
    super(`A stored record in "${table}" is damaged or missing.`, "damaged");
  }
}

/** Checks the value without parsing it, so the caller goes on with the same object, unknown fields included. */
export function isRecord<T extends Table>(table: T, value: unknown): value is Records[T] {
  // A start checks every summary, so those go straight to their guard.
  return table === "summaries" ? isSummary(value) : z.validate(schemas[table], value);
}
