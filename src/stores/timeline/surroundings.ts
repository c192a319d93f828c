import { hasStateKey, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { foldName, type Naming, type Profile } from "../../protocol/names.js";
import { bundledThread, replyTargetOf, threadOf } from "../../protocol/relations.js";
import type { Reader } from "../../storage/ledger.js";
import type { Chunk, RoomRecord } from "../../storage/records.js";
import { readIgnoredUsers } from "../account-data.js";
import { readUserId } from "../context.js";
import { readOutbox } from "../echoes.js";
import { MAIN, RoomLog, runStart } from "../log/room-log.js";
import { MEMBER, RoomState } from "../room-state.js";
import { Relations } from "./relations.js";

/** All that it takes to show some events. */
export interface Surroundings {
  readonly me: string;
  readonly room: RoomRecord | undefined;
  readonly relations: Relations;
  readonly naming: Naming;
  readonly profiles: ReadonlyMap<string, Profile>;
  /** The events since which the main log has no gap. */
  readonly sinceLastGap: ReadonlySet<string>;
}

/** Reads what relates to the events of `shown`, and to the events with the IDs `wanted`, wherever it is stored. */
export async function readRelations(
  reader: Reader,
  roomId: string,
  wanted: readonly string[],
  shown: readonly Chunk[] = [],
): Promise<{ relations: Relations; chunks: readonly Chunk[] }> {
  const [me, room, ignored, outbox] = await Promise.all([
    readUserId(reader),
    reader.get("rooms", roomId),
    readIgnoredUsers(reader),
    readOutbox(reader, roomId),
  ]);
  const log = new RoomLog(reader, roomId, room);
  const events = shown.flatMap((chunk) => chunk.events);
  const ids = [
    ...wanted,
    ...events.flatMap((event) => [event.event_id, bundledThread(event)?.latest.event_id]),
    ...[...events, ...outbox].map(replyTargetOf),
  ].filter((id) => id !== undefined);
  const nearby = await Promise.all(log.mentioning(ids).map((info) => log.read(info)));
  // A thread's summary shows a reply, which may have been edited further off.
  const replies = nearby.flatMap((chunk) => chunk.events).filter((event) => threadOf(event) !== undefined);
  const further = await Promise.all(
    log.mentioning(replies.map((event) => event.event_id)).map((info) => log.read(info)),
  );
  const chunks = [...new Set([...shown, ...nearby, ...further])];
  const all = chunks.flatMap((chunk) => chunk.events);
  const isEncrypted = outbox.length > 0 && (await reader.get("summaries", roomId))?.encryption === "on";
  return {
    chunks,
    relations: new Relations({ me, isEncrypted, version: room?.version, ignored, outbox, events: all }),
  };
}

export async function readSurroundings(
  reader: Reader,
  naming: Naming,
  roomId: string,
  wanted: readonly string[],
  shown: readonly Chunk[] = [],
): Promise<Surroundings> {
  const { relations, chunks } = await readRelations(reader, roomId, wanted, shown);
  const [me, room] = await Promise.all([readUserId(reader), reader.get("rooms", roomId)]);
  const log = new RoomLog(reader, roomId, room);
  const main = log.chunksOf(MAIN);
  const events = chunks.flatMap((chunk) => chunk.events);
  const roots = events.filter(bundledThread).map((event) => event.event_id);
  const recent = await log.eventsIn(log.mentioning(roots, main.slice(runStart(main, main.length - 1))));
  return {
    me,
    room,
    relations,
    naming,
    profiles: await readProfiles(new RoomState(reader, roomId, room), me, chunks),
    sinceLastGap: new Set(recent.map((event) => event.event_id)),
  };
}

async function readProfiles(state: RoomState, me: string, chunks: readonly Chunk[]): Promise<Map<string, Profile>> {
  const fallbacks = new Map<string, StateEvent | undefined>([[me, undefined]]);
  const meet = (userId: string | undefined, member?: StateEvent): void => {
    if (userId === undefined) return;
    const known = fallbacks.get(userId);
    const isBetter = member && (member.origin_server_ts ?? 0) >= (known?.origin_server_ts ?? 0) && foldName(member);
    fallbacks.set(userId, isBetter ? member : known);
  };
  const isMember = (event: RoomEvent): event is RoomEvent & StateEvent => event.type === MEMBER && hasStateKey(event);
  for (const { events, senders } of chunks) {
    for (const member of [...senders, ...events.filter(isMember)]) meet(member.state_key, member);
    for (const event of events) {
      meet(event.sender);
      meet(bundledThread(event)?.latest.sender);
    }
  }
  const profiles = await Promise.all(Array.from(fallbacks, ([userId, fallback]) => state.profile(userId, fallback)));
  return new Map(profiles.map((profile) => [profile.userId, profile]));
}
