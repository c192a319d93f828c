import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { gapOfEcho, openEcho, readOutbox, withReasons } from "../../log/echoes.js";
import type { IgnoredUsers } from "../../log/ignored-users.js";
import { eventsOf, MAIN, RoomLog, threadLog } from "../../log/room-log.js";
import { MEMBER, RoomState } from "../../log/room-state.js";
import { hasStateKey, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { keyOf } from "../../protocol/identifiers.js";
import { foldName, lastNamed, type Naming, type Profile } from "../../protocol/names.js";
import type { PowerState } from "../../protocol/power-levels.js";
import { bundledThread, replyTargetOf, threadOf } from "../../protocol/relations.js";
import { isNoticeRoom } from "../../protocol/server-notices.js";
import type { Chunk, ChunkInfo, OutboxEntry, RoomRecord } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { Relations } from "./relations.js";

/** Everything besides the event itself that is needed to build its timeline item. */
export interface ItemContext {
  readonly me: string;
  readonly room: RoomRecord | undefined;
  readonly relations: Relations;
  readonly outbox: readonly OutboxEntry[];
  readonly naming: Naming;
  readonly profiles: ReadonlyMap<string, Profile>;
  readonly power: PowerState;
  readonly ignored: ReadonlySet<string>;
  /** The IDs of the events that come after the main log's last gap. */
  readonly sinceLastGap: ReadonlySet<string>;
  /** Whether every reply to this root is stored. */
  readonly hasWholeThread: (rootId: string) => boolean;
}

/** The records that every read of a room's events starts from. */
export interface RoomSnapshot {
  readonly me: string;
  readonly room: RoomRecord | undefined;
  readonly log: RoomLog;
  readonly ignored: IgnoredUsers;
  readonly outbox: readonly OutboxEntry[];
}

/** Chunks that have been read already. */
type Shown = readonly (readonly [ChunkInfo, Chunk])[];

/** Requests the records together, so that a small room opens in one round trip to storage. */
export async function readRoomSnapshot(reader: Reader, roomId: string): Promise<RoomSnapshot> {
  const [me, room, ignored, outbox] = await Promise.all([
    readUserId(reader),
    reader.get("rooms", roomId),
    readIgnoredUsers(reader),
    readOutbox(reader, roomId),
  ]);
  return { me, room, ignored, outbox, log: new RoomLog(reader, roomId, room) };
}

/** Reads the events that relate to those in `shown` or to the IDs in `wanted`, from whichever chunks have them. */
export async function readRelations(
  reader: Reader,
  roomId: string,
  wanted: readonly string[],
  shown: Shown = [],
  lastOutbox: readonly OutboxEntry[] = [],
): Promise<RoomSnapshot & { relations: Relations; read: ReadonlyMap<ChunkInfo, Chunk> }> {
  const snapshot = await readRoomSnapshot(reader, roomId);
  const { me, room, log, ignored } = snapshot;
  const outbox = room?.isProvisional ? withConfirmed(snapshot.outbox, lastOutbox) : snapshot.outbox;
  const read = new Map(shown);
  const readMentioning = async (idsIn: (events: RoomEvent[]) => (string | undefined)[]): Promise<void> => {
    const unread = log.allChunks().filter((info) => !read.has(info));
    if (unread.length === 0) return;
    const ids = idsIn(eventsOf([...read.values()])).filter((id) => id !== undefined);
    const found = await Promise.all(
      log.mentioning(ids, unread).map(async (info) => [info, await log.read(info)] as const),
    );
    for (const [info, chunk] of found) read.set(info, chunk);
  };
  await readMentioning((events) => [
    ...wanted,
    ...outbox.flatMap((entry) => [entry.eventId, room?.isProvisional ? entry.key : undefined]),
    ...events.flatMap((event) => [event.event_id, bundledThread(event)?.latest.event_id]),
    ...[...events, ...outbox].map(replyTargetOf),
  ]);
  // A thread's summary shows its latest reply, whose edits may be in yet other chunks.
  await readMentioning((events) =>
    events.filter((event) => threadOf(event) !== undefined).map((event) => event.event_id),
  );
  const isEncrypted = outbox.length > 0 && (await reader.get("summaries", roomId))?.encryption === "on";
  let events = eventsOf([...read.values()]);
  if (room?.isProvisional && outbox.length > 0) {
    const entries = new Map(outbox.map((entry) => [entry.key, entry]));
    events = events.map((event) => openEcho(event, entries.get(keyOf(event))));
  }
  // An entry whose echo is provisional stays in the outbox, and must not show twice.
  const echoed = new Set(room?.isProvisional ? events.map(keyOf) : []);
  const relations = new Relations({
    me,
    isEncrypted,
    version: room?.version,
    ignored,
    isNoticeRoom: isNoticeRoom(room?.accountData),
    outbox: withReasons(outbox).filter(({ key }) => !echoed.has(key)),
    timesInGaps: await readTimesInGaps(log, outbox),
    events,
  });
  return { ...snapshot, outbox, read, relations };
}

/** Sync deletes an entry when it stores the echo, which a provisional room that lies over the stored one may lack. */
function withConfirmed(outbox: readonly OutboxEntry[], last: readonly OutboxEntry[]): readonly OutboxEntry[] {
  const keys = new Set(outbox.map(({ key }) => key));
  // One whose answer was lost is `queued` again.
  const isConfirmed = ({ key, state, attemptedAt }: OutboxEntry): boolean =>
    attemptedAt !== undefined && state !== "failed" && !keys.has(key);
  return [...last.filter(isConfirmed), ...outbox];
}

/**
 * Estimates when each outbox entry whose remote echo is in a gap was sent. Our clock may be wrong, so its time is
 * clamped between the events on either side of the gap.
 */
async function readTimesInGaps(log: RoomLog, outbox: readonly OutboxEntry[]): Promise<Map<string, number>> {
  const main = log.chunksOf(MAIN);
  const timeIn = async (info: ChunkInfo | undefined, end: 0 | -1): Promise<number | undefined> =>
    info && (await log.read(info)).events.at(end)?.origin_server_ts;
  const hasEvents = (info: ChunkInfo): boolean => info.size > 0;
  const times = new Map<string, number>();
  for (const entry of outbox) {
    const index = gapOfEcho(entry, main);
    if (index < 0) continue;
    const before = (await timeIn(main.slice(0, index).findLast(hasEvents), -1)) ?? -Infinity;
    const after = (await timeIn(main.slice(index).find(hasEvents), 0)) ?? Infinity;
    times.set(entry.key, Math.min(Math.max(entry.timestamp, before + 0.5), after - 0.5));
  }
  return times;
}

export async function readItemContext(
  reader: Reader,
  naming: Naming,
  roomId: string,
  wanted: readonly string[],
  shown: Shown = [],
  lastOutbox?: readonly OutboxEntry[],
): Promise<ItemContext> {
  const { me, room, log, ignored, outbox, relations, read } = await readRelations(
    reader,
    roomId,
    wanted,
    shown,
    lastOutbox,
  );
  const state = new RoomState(reader, roomId, room);
  const [profiles, power] = await Promise.all([readProfiles(state, me, [...read.values()]), state.power()]);
  const recent = new Set(log.lastRun().map((info) => info.id));
  const sinceLastGap = new Set(
    [...read].flatMap(([{ id }, { events }]) => (recent.has(id) ? events.map((event) => event.event_id) : [])),
  );
  const hasWholeThread = (rootId: string): boolean => {
    const chunks = log.chunksOf(threadLog(rootId));
    return sinceLastGap.has(rootId) || (chunks.length > 0 && !chunks.some((info) => info.gap));
  };
  return { me, room, relations, outbox, naming, profiles, power, ignored, sinceLastGap, hasWholeThread };
}

async function readProfiles(state: RoomState, me: string, chunks: readonly Chunk[]): Promise<Map<string, Profile>> {
  const fallbacks = new Map<string, StateEvent | undefined>([[me, undefined]]);
  const addUser = (userId: string | undefined, event?: StateEvent): void => {
    if (userId === undefined) return;
    const member = lastNamed(event);
    const known = fallbacks.get(userId);
    const isBetter = member && (member.origin_server_ts ?? 0) >= (known?.origin_server_ts ?? 0) && foldName(member);
    fallbacks.set(userId, isBetter ? member : known);
  };
  const isMember = (event: RoomEvent): event is RoomEvent & StateEvent => event.type === MEMBER && hasStateKey(event);
  for (const { events, senders } of chunks) {
    for (const member of [...senders, ...events.filter(isMember)]) addUser(member.state_key, member);
    for (const event of events) {
      addUser(event.sender);
      addUser(bundledThread(event)?.latest.sender);
    }
  }
  const profiles = await Promise.all(Array.from(fallbacks, ([userId, fallback]) => state.profile(userId, fallback)));
  return new Map(profiles.map((profile) => [profile.userId, profile]));
}
