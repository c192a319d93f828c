import { Observable, share, type Subscription } from "rxjs";
import type { Client, Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { runtimeOf, type Runtime } from "../../client/runtime.js";
import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { readPushContext } from "../../log/push-context.js";
import { readReceipts } from "../../log/receipts.js";
import { MEMBER, RoomState } from "../../log/room-state.js";
import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { compact, stringAt } from "../../protocol/json.js";
import { pollQuestion } from "../../protocol/polls.js";
import { evaluatePushRules, type PushContext, type PushOutcome } from "../../protocol/push-rules.js";
import { threadOf } from "../../protocol/relations.js";
import { memoize } from "../../protocol/memoize.js";
import { toStream } from "../../reactive/stream.js";
import { SINGLETON_KEY, type RoomRecord } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { changedRooms } from "../../stores/room-list.js";
import type { Broadcast } from "../../sync/broadcast.js";
import { isServerNotice, SERVER_NOTICE_TAG } from "../account/server-notices.js";

/** An event that the user's push rules want them told of. */
export interface RoomNotification extends Omit<PushOutcome, "notify"> {
  readonly roomId: string;
  readonly roomName: string;
  /** An invite has no ID or time. */
  readonly event: RoomEvent | StateEvent;
  readonly senderName: string;
  /** A message's plain text. */
  readonly body?: string;
}

/** New events and invites that notify, in every tab. Nothing comes from a first sync, the cache or paging. */
export function notifications$(client: Client): Observable<RoomNotification> {
  return memoizeFor(client, ["notifications"], (runtime) => {
    const source = new Observable<RoomNotification>((subscriber) => {
      const emit = (found: readonly Found[]): void => {
        for (const one of found)
          subscriber.next({ ...one, roomName: runtime.roomList.summary$(one.roomId).get()?.name ?? one.roomId });
      };
      subscriber.add(followEvents(runtime, emit));
      subscriber.add(followInvites(runtime, emit));
    });
    return toStream(source.pipe(share()), runtime.report);
  });
}

/** What `evaluatePushRules` needs for this room, as it is now. */
export function pushContext(room: Room): Promise<PushContext> {
  return runtimeOf(room).database.stored.read(async (reader) => {
    const record = await reader.get("rooms", room.id);
    return readPushContext(reader, record ?? { id: room.id }, new RoomState(reader, room.id, record));
  });
}

type Found = Omit<RoomNotification, "roomName">;
type Emit = (found: readonly Found[]) => void;

function followEvents(runtime: Runtime, emit: Emit): Subscription {
  return runtime.broadcasts$.subscribe(({ events = [] }) => {
    if (events.length === 0) return;
    // Reads run in order, and this one is queued before `syncOnce` can end.
    runtime.database.stored.read((reader) => readNotifications(reader, runtime, events)).then(emit, runtime.report);
  });
}

async function readNotifications(
  reader: Reader,
  runtime: Runtime,
  incoming: NonNullable<Broadcast["events"]>,
): Promise<Found[]> {
  const byRoom = new Map<string, RoomEvent[]>();
  for (const { roomId, event } of incoming) memoize(byRoom, roomId, (): RoomEvent[] => []).push(event);
  const found = Array.from(byRoom, async ([roomId, events]) => {
    const room = await reader.get("rooms", roomId);
    return room?.membership === "join"
      ? notificationsFor(reader, runtime, room, await unreadOf(reader, room, events))
      : [];
  });
  return (await Promise.all(found)).flat();
}

/** Drops the events that are read already: a catch-up brings them together with the receipts from our other devices. */
async function unreadOf(reader: Reader, room: RoomRecord, events: readonly RoomEvent[]): Promise<RoomEvent[]> {
  const me = await readUserId(reader);
  const reads = (await readReceipts(reader, room))
    .filter(({ userId }) => userId === me)
    .map(({ eventId, thread }) => ({ thread, upTo: events.findIndex((event) => event.event_id === eventId) }));
  return events.filter((event, index) => {
    const within = threadOf(event) ?? "main";
    return !reads.some(({ thread, upTo }) => index <= upTo && (thread ?? within) === within);
  });
}

/** An invite is in no timeline, so it is noticed by the room's membership. */
function followInvites(runtime: Runtime, emit: Emit): () => void {
  let invited = new Set<string>();
  /** The login ID as of the last commit, if its first sync was complete. Invites from a first sync do not notify. */
  let synced: string | undefined;

  const read = async (reader: Reader, ids: readonly string[] | undefined): Promise<() => void> => {
    const login =
      (await reader.get("sync", SINGLETON_KEY))?.token && (await reader.get("session", SINGLETON_KEY))?.login;
    const summaries = await (ids
      ? Promise.all(ids.map((id) => reader.get("summaries", id)))
      : reader.list("summaries", ""));
    const now = summaries.flatMap((summary) => (summary?.membership === "invite" ? summary.id : []));
    const found: Found[] = [];
    for (const id of login && login === synced ? now.filter((id) => !invited.has(id)) : []) {
      const room = await reader.get("rooms", id);
      const invite = await new RoomState(reader, id, room).event(MEMBER, await readUserId(reader));
      if (room && invite) found.push(...(await notificationsFor(reader, runtime, room, [invite])));
    }
    return () => {
      synced = login;
      if (!ids) invited = new Set();
      for (const id of ids ?? []) invited.delete(id);
      for (const id of now) invited.add(id);
      // The emission waits until every store shows the commit.
      queueMicrotask(() => emit(found));
    };
  };
  return runtime.database.stored.watch((reader, changes) => {
    const ids = changedRooms(changes);
    return ids?.length === 0 && synced ? undefined : read(reader, ids);
  });
}

async function notificationsFor(
  reader: Reader,
  runtime: Runtime,
  room: RoomRecord,
  events: readonly (RoomEvent | StateEvent)[],
): Promise<Found[]> {
  const state = new RoomState(reader, room.id, room);
  const [context, ignored] = await Promise.all([readPushContext(reader, room, state), readIgnoredUsers(reader)]);
  const summary = await reader.get("summaries", room.id);
  const isOfficial = summary?.tags?.some(({ name }) => name === SERVER_NOTICE_TAG);
  const found: Found[] = [];
  for (const event of events) {
    if (summary?.isIgnored || ignored.has(event.sender) || (isServerNotice(event) && !isOfficial)) continue;
    const { notify, ...outcome } = evaluatePushRules(event, context);
    if (!notify) continue;
    const senderName = runtime.naming.member(await state.profile(event.sender));
    const body = stringAt(event.content, "body") ?? pollQuestion(event.content);
    found.push(compact({ ...outcome, roomId: room.id, event, senderName, body }));
  }
  return found;
}
