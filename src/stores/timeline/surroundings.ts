import { hasStateKey, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { foldName, type Naming, type Profile } from "../../protocol/names.js";
import { bundledThread, replyTargetOf, threadOf } from "../../protocol/relations.js";
import type { Reader } from "../../storage/ledger.js";
import type { Chunk, ChunkInfo, OutboxEntry, RoomRecord } from "../../storage/records.js";
import { readIgnoredUsers } from "../account-data.js";
import { readUserId } from "../context.js";
import { readOutbox } from "../echoes.js";
import { eventsOf, MAIN, RoomLog, runStart } from "../log/room-log.js";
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

/** What every look at a room's events starts from. */
export interface RoomBasis {
  readonly me: string;
  readonly room: RoomRecord | undefined;
  readonly log: RoomLog;
  readonly ignored: ReadonlySet<string>;
  readonly outbox: readonly OutboxEntry[];
}

/** Chunks that have been read already. */
type Shown = readonly (readonly [ChunkInfo, Chunk])[];

/** Asks for it all at once, so that a small room opens in one trip to storage. */
export async function readRoomBasis(reader: Reader, roomId: string): Promise<RoomBasis> {
  const [me, room, ignored, outbox] = await Promise.all([
    readUserId(reader),
    reader.get("rooms", roomId),
    readIgnoredUsers(reader),
    readOutbox(reader, roomId),
  ]);
  return { me, room, ignored, outbox, log: new RoomLog(reader, roomId, room) };
}

/** Reads what relates to the events of `shown`, and to the events with the IDs `wanted`, wherever it is stored. */
export async function readRelations(
  reader: Reader,
  roomId: string,
  wanted: readonly string[],
  shown: Shown = [],
): Promise<RoomBasis & { relations: Relations; chunks: readonly Chunk[] }> {
  const basis = await readRoomBasis(reader, roomId);
  const { me, room, log, ignored, outbox } = basis;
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
    ...events.flatMap((event) => [event.event_id, bundledThread(event)?.latest.event_id]),
    ...[...events, ...outbox].map(replyTargetOf),
  ]);
  // A thread's summary shows a reply, which may have been edited further off.
  await readMentioning((events) =>
    events.filter((event) => threadOf(event) !== undefined).map((event) => event.event_id),
  );
  const chunks = [...read.values()];
  const isEncrypted = outbox.length > 0 && (await reader.get("summaries", roomId))?.encryption === "on";
  const events = eventsOf(chunks);
  return {
    ...basis,
    chunks,
    relations: new Relations({ me, isEncrypted, version: room?.version, ignored, outbox, events }),
  };
}

export async function readSurroundings(
  reader: Reader,
  naming: Naming,
  roomId: string,
  wanted: readonly string[],
  shown: Shown = [],
): Promise<Surroundings> {
  const { me, room, log, relations, chunks } = await readRelations(reader, roomId, wanted, shown);
  const main = log.chunksOf(MAIN);
  const roots = eventsOf(chunks)
    .filter(bundledThread)
    .map((event) => event.event_id);
  const recent =
    roots.length > 0 ? await log.eventsIn(log.mentioning(roots, main.slice(runStart(main, main.length - 1)))) : [];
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
