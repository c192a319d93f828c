import * as z from "zod/mini";
import { isRoomEvent, isStateEvent, type Content, type RoomEvent, type StateEvent } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";
import { StorageError, type Table } from "./storage.js";

// This file is the stored format. A change to it needs a step in migrations.ts.

const text = z.string();
const number = z.number();
const maybeText = z.optional(text);
const maybeNumber = z.optional(number);
const maybeFlag = z.optional(z.boolean());
const content = z.custom<Content>(isObject);
const membership = z.enum(["join", "invite", "knock", "leave", "ban"]);

/** Events are checked by plain guards, which are some forty times faster than a schema. */
function listOf<T>(isItem: (item: unknown) => item is T): z.ZodMiniType<readonly T[]> {
  return z.custom<readonly T[]>((value) => Array.isArray(value) && value.every(isItem));
}

function mapOf<T>(isValue: (value: unknown) => boolean): z.ZodMiniType<ReadonlyMap<string, T>> {
  return z.custom<ReadonlyMap<string, T>>((value) => value instanceof Map && [...value.values()].every(isValue));
}

/** Tokens go into headers, and `fetch` quotes a header that it rejects. */
export const tokenSchema = text.check(z.regex(/^[!-~]+$/));

export const sessionSchema = z.object({
  homeserver: text.check(z.regex(/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i)),
  userId: text.check(z.regex(/^@[^:]*:./)),
  deviceId: text,
  accessToken: tokenSchema,
  refreshToken: maybeText,
  expiresAt: maybeNumber,
  oauth: z.optional(z.object({ issuer: text, clientId: text })),
  assertIdentity: maybeFlag,
});

const account = z.object({
  session: sessionSchema,
  status: z.enum(["signed-in", "soft-logout", "locked"]),
  /** New with each sign-in, and kept through refreshes. */
  login: text,
  /** When we got the access token, by our clock. */
  issuedAt: number,
});

const journal = z.object({
  commit: number,
  lastId: number,
  /** The addresses that each of the last few commits changed, newest last. `null` stands for all. */
  recent: listOf((entry): entry is readonly string[] | null => entry === null || Array.isArray(entry)),
});

const outboxEntry = z.object({
  roomId: text,
  order: number,
  key: text,
  type: text,
  content,
  timestamp: number,
  state: z.enum(["queued", "sending", "sent", "failed"]),
  /** Set once a request has left, so the server may have it: the newest ID in the database at that time. */
  attemptedAt: maybeNumber,
  eventId: maybeText,
  /** An event that looks like this one's echo, though the server has not said so. */
  likelyEcho: maybeText,
  /** Why it failed, or if it is `queued`, why it is on hold. */
  error: z.optional(z.object({ name: text, message: text, status: maybeNumber, errcode: maybeText })),
  /** An attachment that is still to go up. Its bytes are in `files`, under `key`. `file` is how they are encrypted. */
  upload: z.optional(z.object({ name: text, size: number, reserved: maybeText, file: z.optional(content) })),
});

const profile = z.object({ userId: text, displayName: maybeText, avatarUrl: maybeText, ambiguous: z.boolean() });
const counts = z.object({ notificationCount: number, highlightCount: number });

const summary = z.object({
  id: text,
  membership,
  /** The room's own name or alias. Without one, the name is made from the heroes when it is read. */
  name: maybeText,
  heroes: z.array(profile),
  memberCount: number,
  topic: maybeText,
  avatarUrl: maybeText,
  isDirect: z.boolean(),
  isSpace: z.boolean(),
  encryption: z.enum(["on", "off", "unknown"]),
  notificationCount: number,
  highlightCount: number,
  markedUnread: z.boolean(),
  lastActivity: number,
  inviter: maybeText,
  successor: maybeText,
  tags: z.optional(z.array(z.object({ name: text, order: maybeNumber }))),
  preview: z.optional(
    z.object({ eventId: text, type: text, sender: profile, timestamp: number, msgtype: maybeText, body: maybeText }),
  ),
});

const chunkInfo = z.object({
  id: number,
  size: number,
  /** Hashes of every event ID and key that the chunk holds or points at, so a search need not open every chunk. */
  marks: listOf((mark) => typeof mark === "number"),
  /** The token that pages back from the chunk's start. */
  from: maybeText,
  /** Events are missing before this chunk. `forward` pages into them from the older side. */
  gap: z.optional(z.object({ id: number, forward: maybeText })),
});

const paging = z.object({ pages: number, size: number });

const room = z.object({
  id: text,
  membership,
  /** New whenever the state starts afresh, so that a slow answer about the old state is not mixed in. */
  epoch: number,
  version: maybeNumber,
  heroes: z.optional(z.array(text)),
  joinedCount: maybeNumber,
  invitedCount: maybeNumber,
  hasAllMembers: z.boolean(),
  /** By thread root, and under `main`. */
  unread: mapOf<z.infer<typeof counts>>((value) => counts.safeParse(value).success),
  /** Unread highlights that only we can see, since they are encrypted. */
  mentions: z.optional(z.array(z.object({ eventId: text, thread: text, timestamp: number }))),
  accountData: mapOf<Content>(isObject),
  state: paging,
  receipts: paging,
  logs: z.array(z.object({ name: text, chunks: z.array(chunkInfo) })),
});

export interface Receipt {
  readonly eventId: string;
  readonly userId: string;
  readonly type: string;
  readonly thread?: string;
  readonly timestamp?: number;
}

const schemas = {
  journal,
  session: account,
  outbox: outboxEntry,
  files: z.custom<Blob>((value) => value instanceof Blob),
  /** `matrix-stores/crypto` has its own records here, and checks them itself. */
  encryption: content,
  /** The ID of a room that encryption has to look at. */
  undecrypted: text,
  /** `filling` names the first sync that is being written in slices. */
  sync: z.object({ token: maybeText, filling: maybeText }),
  accountData: content,
  summaries: summary,
  rooms: room,
  /** State events, and how many members hold each display name. */
  state: mapOf<StateEvent | number>((value) => typeof value === "number" || isStateEvent(value)),
  receipts: mapOf<Receipt>((value) => isObject(value) && typeof value.eventId === "string"),
  /** `senders` are the member events that came with a page. They name old senders, and are not current state. */
  chunks: z.object({ events: listOf<RoomEvent>(isRoomEvent), senders: listOf<StateEvent>(isStateEvent) }),
} satisfies Record<Table, z.ZodMiniType>;

export type Records = { [T in Table]: z.infer<(typeof schemas)[T]> };
export type Account = Records["session"];
export type OutboxEntry = Records["outbox"];
export type SummaryRecord = Records["summaries"];
export type RoomRecord = Records["rooms"];
export type Chunk = Records["chunks"];
export type ChunkInfo = z.infer<typeof chunkInfo>;
export type Paging = z.infer<typeof paging>;
export type UnreadCounts = z.infer<typeof counts>;

/** The key of the one record in `journal`, `session` and `sync`. */
export const ONLY = "";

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
  return schemas[table].safeParse(value).success;
}
