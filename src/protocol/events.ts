import { at, isDeeperThan, isObject, objectAt, stringAt, type JsonObject } from "./json.js";

export type Content = JsonObject;

/** An event as the server sent it, less `room_id` and `unsigned.age`, which is wrong once stored. */
export interface RoomEvent {
  readonly event_id: string;
  readonly type: string;
  readonly sender: string;
  readonly origin_server_ts: number;
  readonly content: Content;
  readonly state_key?: string;
  readonly redacts?: string;
  readonly unsigned?: JsonObject;
  /**
   * Added by this library, and never taken from the server. If the event could be decrypted, `type` and `content` are
   * the plaintext.
   */
  readonly encryption?: EventEncryption;
}

export const ENCRYPTED = "m.room.encrypted";

/** How sure we are that an event is from its sender. */
export type SenderTrust = "verified" | "cross-signed" | "unsigned-device" | "identity-changed" | "unproven";

/** `pending` means that no attempt has been made, which stays so in a client without encryption. */
export type Unreadable = "pending" | "no-key" | "withheld" | "before-join" | "untrusted-device" | "invalid";

export interface EventEncryption {
  /** The ciphertext: the content of the `m.room.encrypted` event. Missing while the event is unsent. */
  readonly sealed?: Content;
  /** Missing until it has been decrypted. */
  readonly trust?: SenderTrust;
  /** The user who shared the key with us. We have only their word for who the sender is. */
  readonly sharedBy?: string;
  readonly unreadable?: Exclude<Unreadable, "pending">;
}

/** The ciphertext (the content of `m.room.encrypted`), if the event was encrypted and has not been redacted. */
export function encryptedContent(event: RoomEvent): Content | undefined {
  const isEncrypted = event.type === ENCRYPTED && event.state_key === undefined && !isEmpty(event.content);
  return event.encryption?.sealed ?? (isEncrypted && !event.encryption ? event.content : undefined);
}

/** Passes the events that the server bundled with this one through `change`. */
export function mapBundled<T extends RoomEvent | StateEvent>(event: T, change: (bundled: RoomEvent) => RoomEvent): T {
  const relations = objectAt(event.unsigned, "m.relations");
  if (!relations) return event;
  const [edit, thread] = [relations["m.replace"], objectAt(relations, "m.thread")];
  const latest = thread?.latest_event;
  return withUnsigned(event, {
    "m.relations": {
      ...relations,
      ...(isRoomEvent(edit) && { "m.replace": change(edit) }),
      ...(isRoomEvent(latest) && { "m.thread": { ...thread, latest_event: change(latest) } }),
    },
  });
}

/** A state event. In the stripped state of an invite or a knock, it has no ID or timestamp. */
export interface StateEvent extends Omit<RoomEvent, "event_id" | "origin_server_ts" | "state_key"> {
  readonly state_key: string;
  readonly event_id?: string;
  readonly origin_server_ts?: number;
}

export type Membership = "join" | "invite" | "knock" | "leave" | "ban";

/** Something from the server was skipped, in whole or in part. */
export class InvalidEventError extends Error {
  override readonly name = "InvalidEventError";
}

/** The deepest nesting allowed: far above real content, and far below what overflows a structured clone's stack. */
export const MAX_DEPTH = 128;

export function hasStateKey(event: RoomEvent): event is RoomEvent & StateEvent {
  return event.state_key !== undefined;
}

export function isRoomEvent(value: unknown): value is RoomEvent {
  return envelopeFault(value) === undefined && identityFault(value) === undefined;
}

export function isStateEvent(value: unknown): value is StateEvent {
  return envelopeFault(value) === undefined && (value as JsonObject).state_key !== undefined;
}

export type EventKind = "timeline" | "state" | "data" | "sent";

/** Why this cannot be used as an event, if it cannot. */
export function eventFault(value: unknown, kind: EventKind): string | undefined {
  if (kind === "sent") return envelopeFault(value) ?? depthFault(value);
  if (kind === "data") return bodyFault(value) ?? depthFault(value);
  if (kind === "state" && isObject(value) && value.state_key === undefined) return "it has no state_key";
  const fault = envelopeFault(value) ?? (kind === "timeline" ? identityFault(value) : undefined);
  return fault ?? depthFault(value) ?? textFault(value as RoomEvent);
}

function bodyFault(value: unknown): string | undefined {
  if (!isObject(value)) return "it is not an object";
  if (typeof value.type !== "string") return "its type is not a string";
  return isObject(value.content) ? undefined : "its content is not an object";
}

function envelopeFault(value: unknown): string | undefined {
  const fault = bodyFault(value);
  if (fault) return fault;
  const { sender, state_key: stateKey } = value as JsonObject;
  if (typeof sender !== "string") return "its sender is not a string";
  return stateKey === undefined || typeof stateKey === "string" ? undefined : "its state_key is not a string";
}

function identityFault(value: unknown): string | undefined {
  const { event_id: id, origin_server_ts: time } = value as JsonObject;
  if (!id || typeof id !== "string") return "it has no event_id";
  return Number.isFinite(time) ? undefined : "its origin_server_ts is not a number";
}

function depthFault(value: unknown): string | undefined {
  return isDeeperThan(value, MAX_DEPTH) ? `it is nested more than ${MAX_DEPTH} levels deep` : undefined;
}

/** Checks the fields that apps show as text. Empty content is allowed, since a redaction or a removal leaves that. */
function textFault({ type, content }: RoomEvent): string | undefined {
  if (type === "m.room.message") {
    return typeof content.body === "string" || isEmpty(content) ? undefined : "its body is not a string";
  }
  const field = type === "m.room.name" ? "name" : type === "m.room.topic" ? "topic" : undefined;
  return field && typeof (at(content, field) ?? "") !== "string" ? `its ${field} is not a string` : undefined;
}

export function isEmpty(content: Content): boolean {
  return Object.keys(content).length === 0;
}

/** The fields we keep of an event that has passed `eventFault`. Only our own can have a transaction ID. */
export function normalizeEvent<T extends RoomEvent | StateEvent>(event: T, me: string): T {
  const { type, sender, content, event_id: id, origin_server_ts: time, state_key: stateKey, redacts } = event;
  const normalized: Record<string, unknown> = { type, sender, content };
  if (typeof id === "string") normalized.event_id = id;
  if (Number.isFinite(time)) normalized.origin_server_ts = time;
  if (stateKey !== undefined) normalized.state_key = stateKey;
  if (typeof redacts === "string") normalized.redacts = redacts;
  const keys = isObject(event.unsigned) ? Object.keys(event.unsigned) : [];
  const kept = keys.filter((key) => key !== "age" && (key !== "transaction_id" || sender === me));
  if (kept.length === 0) return normalized as T;
  normalized.unsigned = Object.fromEntries(kept.map((key) => [key, event.unsigned?.[key]]));
  return mapBundled(normalized as T, (bundled) => normalizeEvent(bundled, me));
}

export function withUnsigned<T extends RoomEvent | StateEvent>(event: T, fields: JsonObject): T {
  return { ...event, unsigned: { ...event.unsigned, ...fields } };
}

export function membershipOf(event: StateEvent | RoomEvent | undefined): string | undefined {
  return stringAt(event?.content, "membership");
}

/** `undefined` if there was none, or the server does not say. */
export function previousMembershipOf(event: StateEvent | RoomEvent): string | undefined {
  return stringAt(event.unsigned, "prev_content", "membership");
}

export function isMemberEvent(event: StateEvent | RoomEvent, userId: string): boolean {
  return event.type === "m.room.member" && event.state_key === userId;
}

export function isCreation(event: StateEvent | RoomEvent): boolean {
  return event.type === "m.room.create" && event.state_key === "";
}

/** The user's entry into a room, as against a change of their profile. */
export function isOwnJoin(event: RoomEvent, me: string): boolean {
  return isMemberEvent(event, me) && membershipOf(event) === "join" && previousMembershipOf(event) !== "join";
}
