import * as z from "zod/mini";
import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { localEvent, readOutbox } from "../../log/echoes.js";
import { readRoomLog } from "../../log/room-log.js";
import { RoomQueue } from "../../outbox/queue.js";
import type { RoomEvent } from "../../protocol/events.js";
import { isKey, keyOf } from "../../protocol/identifiers.js";
import { compact, isObject } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { draftKey, draftRecord } from "../../storage/draft-record.js";
import type { Reader } from "../../storage/transaction.js";
import { queryStore } from "../../stores/context.js";

/** What the user has written and not sent. A room has one, and so has each of its threads. */
export interface Draft {
  readonly text: string;
  /** The key or ID of the event that it replies to. */
  readonly replyTo?: string;
  /** The key or ID of the message that it edits. */
  readonly editing?: string;
  /** The key or ID of the thread's root. */
  readonly thread?: string;
}

type Target = z.infer<typeof draftRecord>["replyTo"];

/** Resolves once it is on disk. A draft with no text, that neither replies nor edits, is deleted. */
export async function saveDraft(room: Room, draft: Draft): Promise<void> {
  if (!isObject(draft) || typeof draft.text !== "string") throw new TypeError("A draft is { text }, with a string.");
  const { text, replyTo, editing, thread } = draft;
  checkTargets({ replyTo, editing, thread });
  await RoomQueue.change(runtimeOf(room).database, room.id, async ({ writer }) => {
    const keys = await keysOf(writer, room.id, thread);
    const earlier = await readDraft(writer, keys);
    if (earlier) writer.delete("encryption", earlier.key);
    if (!text && !replyTo && !editing) return;
    const target = async (given: string | undefined, before: Target): Promise<Target> => {
      const id = given && isKey(given) ? (await findEvent(writer, room.id, given))?.event_id : undefined;
      if (id) return { given: given as string, eventId: id };
      return before?.given === given ? before : given ? { given } : undefined;
    };
    const targets = {
      replyTo: await target(replyTo, earlier?.replyTo),
      editing: await target(editing, earlier?.editing),
    };
    const [key] = keys;
    writer.put("encryption", key, compact({ key, text, ...targets }));
  });
}

export function draft$(room: Room, options: Pick<Draft, "thread"> = {}): Store<Draft | undefined> {
  if (!isObject(options)) throw new TypeError("A thread's draft is named by { thread }.");
  const { thread } = options;
  checkTargets({ thread });
  return memoizeWeaklyFor(room, ["draft", room.id, thread], (runtime) =>
    queryStore<Draft | undefined>({ ...runtime, firstSync: undefined }, undefined, async (reader) => {
      const record = await readDraft(reader, await keysOf(reader, room.id, thread));
      if (!record) return undefined;
      const [replyTo, editing] = await Promise.all([
        usable(reader, room.id, record.replyTo),
        usable(reader, room.id, record.editing),
      ]);
      return compact({ text: record.text, replyTo, editing, thread });
    }),
  );
}

function checkTargets(targets: Record<string, unknown>): void {
  for (const [name, target] of Object.entries(targets))
    if (target !== undefined && (typeof target !== "string" || target === ""))
      throw new TypeError(`A draft's ${name} must be an item's key or an event ID.`);
}

/** A stored or unsent event, by its ID or key. */
async function findEvent(reader: Reader, roomId: string, target: string): Promise<RoomEvent | undefined> {
  const entry = (await readOutbox(reader, roomId)).find(({ key, eventId }) => key === target || eventId === target);
  return entry ? localEvent(entry, "") : (await readRoomLog(reader, roomId)).find(target);
}

/** The record key for a draft, and then the one that it had if it was saved before its thread's root was sent. */
async function keysOf(reader: Reader, roomId: string, thread: string | undefined): Promise<[string, ...string[]]> {
  const root = thread === undefined ? undefined : await findEvent(reader, roomId, thread);
  return root ? [draftKey(roomId, root.event_id), draftKey(roomId, keyOf(root))] : [draftKey(roomId, thread)];
}

async function readDraft(reader: Reader, keys: readonly string[]): Promise<z.infer<typeof draftRecord> | undefined> {
  const records = await Promise.all(keys.map((key) => reader.get("encryption", key)));
  return z.safeParse(draftRecord, records.find(Boolean)).data;
}

/** The target as it was given. Once nothing has that key any more, its event ID, or nothing if it had none. */
async function usable(reader: Reader, roomId: string, target: Target): Promise<string | undefined> {
  if (!target?.eventId || (await findEvent(reader, roomId, target.given))) return target?.given;
  return isKey(target.eventId) ? undefined : target.eventId;
}
