import { readUserId } from "../../log/account-data.js";
import { MAIN, RoomLog } from "../../log/room-log.js";
import { MEMBER, RoomState } from "../../log/room-state.js";
import { isMemberEvent, membershipOf, previousMembershipOf, type RoomEvent } from "../../protocol/events.js";
import { SINGLETON_KEY, type RoomRecord } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { readSyncTime, type Place, type Position } from "./records.js";

/** The events that follow a position, oldest first. */
export interface Batch {
  readonly events: readonly RoomEvent[];
  /** Where they start, if that had to be found out. */
  readonly start?: Partial<Position>;
  /** What changes in the position once they are all dealt with. */
  readonly end: Partial<Position>;
}

/** A room as sync has stored it. */
export interface StoredRoom {
  readonly me: string;
  readonly end: Place;
  /** The last few stored events with no gap among them. */
  readonly newest: readonly RoomEvent[];
  readonly invite?: RoomEvent;
}

/** Differs whenever sync has brought the room something to handle. */
export function revisionOf(room: RoomRecord | undefined): string {
  const { epoch, stateRevision, membership, tail } = { ...room };
  return [epoch, stateRevision, membership, tail?.id, tail?.chunk.events.at(-1)?.event_id].join();
}

/** `undefined` while the cache is being filled. */
export async function readStoredRoom(reader: Reader, roomId: string): Promise<StoredRoom | undefined> {
  const [sync, time, me, room] = await Promise.all([
    reader.get("sync", SINGLETON_KEY),
    readSyncTime(reader),
    readUserId(reader),
    reader.get("rooms", roomId),
  ]);
  if (sync?.token === undefined) return undefined;
  const newest = room?.tail?.chunk.events ?? [];
  const { membership = "leave" } = { ...room };
  const end = { from: sync.token, time, after: newest.at(-1)?.event_id, membership, revision: revisionOf(room) };
  const own = membership === "invite" ? await new RoomState(reader, roomId, room).event(MEMBER, me) : undefined;
  // The spec lets a server strip an invite of its ID and time.
  const invite = own && {
    event_id: `~invite-${room?.epoch}-${room?.stateRevision}`,
    origin_server_ts: Date.now(),
    ...own,
  };
  return { me, end, newest, invite };
}

/** Whether the user is outside the room, and may not read it. */
export function isOutside({ membership }: Place): boolean {
  return membership === "invite" || membership === "knock";
}

/** These events, and then the invite if there is one, are all that is left. */
export function lastBatch({ end, invite }: StoredRoom, events: readonly RoomEvent[] = []): Batch {
  return { events: invite ? [...events, invite] : events, end: { ...end, until: undefined } };
}

/** The next stored events, up to a chunk of them. `undefined` if the cache cannot tell what comes next. */
export async function cachedBatch(reader: Reader, position: Position, room: StoredRoom): Promise<Batch | undefined> {
  const { roomId, after, membership, until } = position;
  // Around a join, the cache also has events from before the position.
  if (membership !== "join") return isOutside(room.end) ? lastBatch(room) : undefined;
  if (after === undefined || until) return undefined;
  const log = new RoomLog(reader, roomId, await reader.get("rooms", roomId));
  const index = (await log.locate(MAIN, [after])).get(after);
  if (index === undefined) return undefined;

  const chunks = log.chunksOf(MAIN).slice(index);
  for (const [n, info] of chunks.entries()) {
    if (n > 0 && info.gap) return undefined;
    const all = (await log.read(info)).events;
    const events = all.slice(all.findIndex((event) => event.event_id === after) + 1);
    const next = chunks[n + 1];
    if (!next) return lastBatch(room, events);
    if (events.length > 0) return { events, end: { from: (next.gap ? next.gap.forward : next.from) ?? position.from } };
  }
  return undefined;
}

/**
 * What the cache has of the events that the server refuses to give, as it does after a ban. `since` is the position's
 * time by the server's clock.
 */
export async function salvagedBatch(
  reader: Reader,
  position: Position,
  room: StoredRoom,
  since: number,
): Promise<Batch & { readonly hasGap: boolean }> {
  const { roomId, after, membership } = position;
  const log = new RoomLog(reader, roomId, await reader.get("rooms", roomId));
  const stored = await log.eventsIn(log.chunksOf(MAIN));
  // Later events may have been stored meanwhile.
  const events = stored.slice(0, stored.findIndex((event) => event.event_id === room.end.after) + 1 || undefined);
  const hasGap = log.chunksOf(MAIN).some((info) => info.gap);
  const known = events.findIndex((event) => event.event_id === after);
  const rest = events.slice(known + 1);
  if (membership === undefined || (membership === "join" && known < 0 && (hasGap || after !== undefined))) {
    const recent = rest.filter((event) => event.origin_server_ts >= since);
    return { ...lastBatch(room, recent), start: { membership: membershipBefore(recent, room) }, hasGap };
  }
  if (membership === "join") return { ...lastBatch(room, rest), hasGap };

  const own = rest.filter((event) => isMemberEvent(event, room.me));
  const join = own.findLast((event) => membershipOf(event) === "join" && membershipBefore([event], room) !== "join");
  const entered = join ? rest.slice(rest.indexOf(join)) : rest;
  const before = membershipBefore(entered, room);
  return {
    ...lastBatch(room, join || before === "join" ? entered : own.slice(-1)),
    start: { membership: before },
    hasGap,
  };
}

/** The user's membership ahead of `events`, which reach to the room's end. */
export function membershipBefore(events: readonly RoomEvent[], { me, end }: StoredRoom): string | undefined {
  const own = events.find((event) => isMemberEvent(event, me));
  return own ? (previousMembershipOf(own) ?? "leave") : end.membership;
}
