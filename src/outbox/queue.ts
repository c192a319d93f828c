import { SignedOutError } from "../auth/errors.js";
import { readUserId } from "../log/account-data.js";
import { deleteEntry, localEvent, putEntry, readOutbox, retarget, targetsIn } from "../log/echoes.js";
import { readRoomLog } from "../log/room-log.js";
import { MAX_DEPTH, type Content, type RoomEvent } from "../protocol/events.js";
import { isKey, newKey } from "../protocol/identifiers.js";
import { compact, isDeeperThan, isObject, objectAt } from "../protocol/json.js";
import { isAggregated, isVote } from "../protocol/relations.js";
import type { Database } from "../reactive/database.js";
import type { OutboxEntry } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";

const LARGEST_EVENT = 65_536;
/** The least that a server adds to an event: IDs, hashes and a signature. */
const ENVELOPE = 600;
/** What encryption adds, besides a third for base64. */
const MEGOLM_ENVELOPE = 350;

/** The event was not queued. */
export class EventTooLargeError extends Error {
  override readonly name = "EventTooLargeError";
}

/** A room's outbox within one transaction. */
export class RoomQueue {
  private constructor(
    readonly writer: Writer,
    readonly roomId: string,
    readonly me: string,
  ) {}

  /** Calls take effect in the order they are made, and resolve once they are on the disk. */
  static change<T>(database: Database, roomId: string, work: (queue: RoomQueue) => Promise<T>): Promise<T> {
    return database.write(async (writer) => {
      const me = await readUserId(writer);
      if (!me) throw new SignedOutError();
      return work(new RoomQueue(writer, roomId, me));
    }, "durable");
  }

  async entry(target: string): Promise<OutboxEntry | undefined> {
    return (await readOutbox(this.writer, this.roomId)).find(
      ({ key, eventId }) => key === target || eventId === target,
    );
  }

  /** A stored or unsent event, by its ID or key. */
  async event(target: string): Promise<RoomEvent | undefined> {
    const entry = await this.entry(target);
    return entry ? localEvent(entry, this.me) : (await readRoomLog(this.writer, this.roomId)).find(target);
  }

  /** The target's event ID, or its key while it has none. */
  async resolve(target: unknown): Promise<string> {
    if (typeof target === "string" && target.startsWith("$")) return target;
    const event = typeof target === "string" ? await this.event(target) : undefined;
    if (event) return event.event_id;
    throw new Error(`${String(target)} is neither an event ID nor the key of an item in ${this.roomId}.`);
  }

  async add(
    type: string,
    content: Content,
    attachment?: Pick<OutboxEntry, "upload" | "isSizeChecked">,
  ): Promise<string> {
    checkSize(type, content, (await this.writer.get("summaries", this.roomId))?.encryption === "on");
    const ids = new Map<string, string>();
    for (const key of targetsIn({ type, content }).filter(isKey)) ids.set(key, await this.resolve(key));
    const entry: OutboxEntry = compact({
      roomId: this.roomId,
      order: this.writer.nextId(),
      key: newKey(),
      type,
      content: retarget({ type, content }, (target) => ids.get(target) ?? target),
      timestamp: Date.now(),
      state: "queued",
      ...attachment,
    });
    putEntry(this.writer, entry);
    return entry.key;
  }

  /** Removes a refused entry if a redaction of it is queued, which means that the user has already discarded it. */
  async removeIfDiscarded(refused: OutboxEntry): Promise<boolean> {
    const isDiscarded = (await readOutbox(this.writer, this.roomId)).some(
      (entry) => entry.type === "m.room.redaction" && targetsIn(entry).includes(refused.key),
    );
    if (isDiscarded) await this.remove(refused);
    return isDiscarded;
  }

  /** Removes an entry with its edits, reactions and votes. A reply is the user's own words, so it only loses its quote. */
  async remove(removed: OutboxEntry): Promise<void> {
    deleteEntry(this.writer, removed);
    for (const { key } of await readOutbox(this.writer, this.roomId)) {
      const entry = await this.entry(key);
      if (!entry || !targetsIn(entry).includes(removed.key)) continue;
      const event = localEvent(entry, this.me);
      if (isAggregated(event) || isVote(event)) await this.remove(entry);
      else putEntry(this.writer, { ...entry, content: withoutTarget(entry.content, removed.key) });
    }
  }
}

/** Whether the server cannot have the event: no request has been sent, or the last was refused. */
export function isSafeToRemove(entry: OutboxEntry): boolean {
  return entry.attemptedAt === undefined || entry.state === "failed";
}

function withoutTarget(content: Content, key: string): Content {
  const relation = objectAt(content, "m.relates_to");
  const staysInThread = relation?.event_id !== undefined && relation.event_id !== key;
  const rest = staysInThread ? { rel_type: relation.rel_type, event_id: relation.event_id } : undefined;
  return copyContent({ ...content, "m.relates_to": rest });
}

/** Copies content through JSON, which detaches it from the caller's object and from any framework's proxies. */
export function copyContent(content: unknown): Content {
  let copy: unknown;
  try {
    copy = isObject(content) ? JSON.parse(JSON.stringify(content)) : undefined;
  } catch (cause) {
    throw new TypeError("The content cannot be written as JSON.", { cause });
  }
  if (!isObject(copy)) throw new TypeError("The content must be an object.");
  if (isDeeperThan(copy, MAX_DEPTH - 1)) throw new TypeError(`The content is nested ${MAX_DEPTH} or more levels deep.`);
  return copy;
}

/** Rounds a file's duration and dimensions. Media elements give fractions, which servers refuse in an event. */
export function withWholeNumbers(info: Content | undefined): Content {
  const whole: Record<string, unknown> = { ...info };
  for (const key of ["duration", "w", "h"]) if (typeof whole[key] === "number") whole[key] = Math.round(whole[key]);
  if (isObject(whole.thumbnail_info)) whole.thumbnail_info = withWholeNumbers(whole.thumbnail_info);
  return whole;
}

export function checkSize(type: unknown, content: Content, isEncrypted = false): void {
  const bytes = (text: string): number => new TextEncoder().encode(text).length;
  if (typeof type !== "string" || /^\.{0,2}$/.test(type))
    throw new TypeError(`"${String(type)}" is not an event type.`);
  if (bytes(type) > 255) throw new EventTooLargeError("The event's type is too large: the limit is 255 bytes.");
  const plain = bytes(JSON.stringify(content)) + bytes(type);
  const size = ENVELOPE + (isEncrypted ? Math.ceil((plain * 4) / 3) + MEGOLM_ENVELOPE : plain);
  if (size <= LARGEST_EVENT) return;
  throw new EventTooLargeError(`The event is too large: about ${size} bytes, and the size limit is ${LARGEST_EVENT}.`);
}
