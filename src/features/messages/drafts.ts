import * as z from "zod/mini";
import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { readOutbox } from "../../log/echoes.js";
import { readRoomLog } from "../../log/room-log.js";
import { RoomQueue } from "../../outbox/queue.js";
import { isKey } from "../../protocol/identifiers.js";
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
  /** The ID of the thread's root. */
  readonly thread?: string;
}

type Target = z.infer<typeof draftRecord>["replyTo"];

/** Resolves once it is on disk. A draft with no text, that neither replies nor edits, is deleted. */
export async function saveDraft(room: Room, draft: Draft): Promise<void> {
  if (!isObject(draft) || typeof draft.text !== "string") throw new TypeError("A draft is { text }, with a string.");
  const { text, replyTo, editing, thread } = draft;
  checkTargets({ replyTo, editing, thread });
  const key = draftKey(room.id, thread);
  await RoomQueue.change(runtimeOf(room).database, room.id, async (queue) => {
    const { writer } = queue;
    if (!text && !replyTo && !editing) return writer.delete("encryption", key);
    const earlier = await readDraft(writer, key);
    const target = async (given: string | undefined, before: Target): Promise<Target> => {
      const id = given && isKey(given) ? (await queue.event(given))?.event_id : undefined;
      if (id && !isKey(id)) return { given: given as string, eventId: id };
      return before?.given === given ? before : given ? { given } : undefined;
    };
    const targets = {
      replyTo: await target(replyTo, earlier?.replyTo),
      editing: await target(editing, earlier?.editing),
    };
    writer.put("encryption", key, compact({ key, text, ...targets }));
  });
}

export function draft$(room: Room, { thread }: Pick<Draft, "thread"> = {}): Store<Draft | undefined> {
  checkTargets({ thread });
  return memoizeWeaklyFor(room, ["draft", room.id, thread], (runtime) =>
    queryStore<Draft | undefined>({ ...runtime, firstSync: undefined }, undefined, async (reader) => {
      const record = await readDraft(reader, draftKey(room.id, thread));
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

async function readDraft(reader: Reader, key: string): Promise<z.infer<typeof draftRecord> | undefined> {
  return z.safeParse(draftRecord, await reader.get("encryption", key)).data;
}

/** The target as it was given, or its event ID once nothing has that key any more. */
async function usable(reader: Reader, roomId: string, target: Target): Promise<string | undefined> {
  if (!target?.eventId) return target?.given;
  const [log, outbox] = await Promise.all([readRoomLog(reader, roomId), readOutbox(reader, roomId)]);
  const isKnown = outbox.some(({ key }) => key === target.given) || (await log.find(target.given));
  return isKnown ? target.given : target.eventId;
}
