import { isRoomEvent, isStateEvent, type Content } from "../protocol/events.js";
import {
  flag,
  listOf,
  mapOf,
  maybe,
  number,
  oneOf,
  shape,
  text,
  type Guard,
  type Guarded,
} from "../protocol/guards.js";
import { isObject } from "../protocol/json.js";
import { outboxEntry } from "./outbox-record.js";
import { account } from "./session-record.js";
import { StorageError, type Table } from "./storage.js";

// This file is the stored format. A change to it needs a step in migrations.ts.

const maybeText = maybe(text);
const maybeNumber = maybe(number);
const content: Guard<Content> = isObject;
const membership = oneOf("join", "invite", "knock", "leave", "ban");

const journal = shape({
  commit: number,
  lastId: number,
  /** The addresses that each of the last few commits changed, newest last. `null` stands for all. */
  recent: listOf((entry): entry is readonly string[] | null => entry === null || Array.isArray(entry)),
});

const profile = shape({ userId: text, displayName: maybeText, avatarUrl: maybeText, ambiguous: flag });
const counts = shape({ notificationCount: number, highlightCount: number });

const summary = shape({
  id: text,
  membership,
  /** The room's own name or alias. Without one, the name is made from the heroes when it is read. */
  name: maybeText,
  heroes: listOf(profile),
  memberCount: number,
  /** How many of those are bots that the room is not named for. */
  serviceCount: maybeNumber,
  topic: maybeText,
  avatarUrl: maybeText,
  isDirect: flag,
  isSpace: flag,
  encryption: oneOf("on", "off", "unknown"),
  notificationCount: number,
  highlightCount: number,
  markedUnread: flag,
  lastActivity: number,
  /** Higher for a later response with news of the room. A first sync gives none. */
  arrival: maybeNumber,
  /** It is, or only ever was, an invite from an ignored user. */
  isIgnored: maybe(flag),
  inviter: maybeText,
  successor: maybeText,
  tags: maybe(listOf(shape({ name: text, order: maybeNumber }))),
  preview: maybe(
    shape({ eventId: text, type: text, sender: profile, timestamp: number, msgtype: maybeText, body: maybeText }),
  ),
});

const chunkInfo = shape({
  id: number,
  size: number,
  /** Hashes of every event ID and key that the chunk holds or points at, so a search need not open every chunk. */
  marks: listOf(number),
  /** The token that pages back from the chunk's start. */
  from: maybeText,
  /** Events are missing before this chunk. `forward` pages into them from the older side. */
  gap: maybe(shape({ id: number, forward: maybeText })),
});

const receipt = shape({ eventId: text, userId: text, type: text, thread: maybeText, timestamp: maybeNumber });

const holders = listOf(text);
/** State events, and who holds each display name. Format 1 has only how many do. */
const statePage = mapOf((value) => number(value) || holders(value) || isStateEvent(value));
const receiptsPage = mapOf(receipt);
/** `senders` are the member events that came with a page. They name old senders, and are not current state. */
const chunk = shape({ events: listOf(isRoomEvent), senders: listOf(isStateEvent) });

/** Where one of a room's maps is: over `pages` records of their own, or with none of those, here in `entries`. */
export interface Paging<Page> {
  readonly pages: number;
  readonly size: number;
  readonly entries?: Page;
}

function paging<Page>(page: Guard<Page>): Guard<Paging<Page>> {
  return shape({ pages: number, size: number, entries: maybe(page) }) as Guard<Paging<Page>>;
}

const room = shape({
  id: text,
  membership,
  /** New whenever the state starts afresh, so that a slow answer about the old state is not mixed in. */
  epoch: number,
  /** Grows with each change of state, so that a large room need not be read to tell that there was none. */
  stateRevision: maybeNumber,
  version: maybeNumber,
  heroes: maybe(listOf(text)),
  joinedCount: maybeNumber,
  invitedCount: maybeNumber,
  /** How many of the members in `state` are joined or invited. */
  knownMembers: maybeNumber,
  hasAllMembers: flag,
  /** When history was last fetched. */
  pagedAt: maybeNumber,
  /** By thread root, and under `main`. */
  unread: mapOf(counts),
  /** Unread highlights that only we can see, since they are encrypted. */
  mentions: maybe(listOf(shape({ eventId: text, thread: text, timestamp: number }))),
  accountData: mapOf(content),
  state: paging(statePage),
  receipts: paging(receiptsPage),
  logs: listOf(shape({ name: text, chunks: listOf(chunkInfo) })),
  /** The main log's last chunk, which is here and not in `chunks`. */
  tail: maybe(shape({ id: number, chunk })),
});

const guards = {
  journal,
  session: account,
  outbox: outboxEntry,
  files: (value: unknown) => value instanceof Blob,
  /** `matrix-stores/crypto` has its own records here, and checks them itself. */
  encryption: content,
  /** The ID of a room that encryption has to look at. */
  undecrypted: text,
  /**
   * `filling` names the first sync that is being written in slices. A cache without a `format` is in format 1, and
   * `repairedUpTo` is the last room that its upgrade has reached.
   */
  sync: shape({ token: maybeText, filling: maybeText, format: maybeNumber, repairedUpTo: maybeText }),
  accountData: content,
  summaries: summary,
  rooms: room,
  state: statePage,
  receipts: receiptsPage,
  chunks: chunk,
} satisfies Record<Table, Guard<unknown>>;

export type Records = { [T in Table]: Guarded<(typeof guards)[T]> };
export type Account = Records["session"];
export type OutboxEntry = Records["outbox"];
export type SummaryRecord = Records["summaries"];
export type RoomRecord = Records["rooms"];
export type Chunk = Records["chunks"];
export type ChunkInfo = Guarded<typeof chunkInfo>;
export type Receipt = Guarded<typeof receipt>;
export type UnreadCounts = Guarded<typeof counts>;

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

export function isRecord<T extends Table>(table: T, value: unknown): value is Records[T] {
  return guards[table](value);
}
