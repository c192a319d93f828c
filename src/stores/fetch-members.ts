import { getMembersByRoom } from "../api/index.js";
import { invalidAnswer } from "../http/errors.js";
import { abortable, nextTask } from "../http/waiting.js";
import { readUserId } from "../log/account-data.js";
import { Decoder } from "../log/decoder.js";
import { PAGES_PER_TASK, pagesFor, slicesOf } from "../log/paged-map.js";
import type { Reducer } from "../log/reduce.js";
import { copySenderProfiles } from "../log/reducers/absence.js";
import { correctMembers, indexNames } from "../log/reducers/state.js";
import { eventKey, MEMBER, membersOn, nameKeysOf, RoomState } from "../log/room-state.js";
import { updateRoom } from "../log/update-room.js";
import { membershipOf, previousMembershipOf, type StateEvent } from "../protocol/events.js";
import { at, isEqual } from "../protocol/json.js";
import type { Database } from "../reactive/database.js";
import { memoize } from "../protocol/memoize.js";
import { SINGLETON_KEY, type RoomRecord } from "../storage/records.js";
import type { StoreContext } from "./context.js";

/** Member events by user ID. */
type Members = ReadonlyMap<string, StateEvent>;

interface SharedRequest {
  readonly done: Promise<void>;
  readonly controller: AbortController;
  callers: number;
}

const EVENTS_PER_TASK = 2000;
/** How deep a member event lies in the answer's JSON, so that each can be parsed alone. */
const EVENT_DEPTH = 2;

/** The open requests, by their room's `epoch`, which no two rooms share. */
const sharedRequests = new WeakMap<Database, Map<number, SharedRequest>>();

export function lacksMembers(room: RoomRecord | undefined): room is RoomRecord {
  return room?.membership === "join" && !room.hasAllMembers;
}

/** Makes the stored members those that the server has. Calls that overlap share one request. */
export async function fetchMembers(context: StoreContext, roomId: string, signal?: AbortSignal): Promise<void> {
  const { database } = context;
  const room = await database.read((reader) => reader.get("rooms", roomId));
  if (!lacksMembers(room)) return;
  signal?.throwIfAborted();
  const open = memoize(sharedRequests, database.stored, () => new Map<number, SharedRequest>());
  const shared = memoize(open, room.epoch, (): SharedRequest => {
    const controller = new AbortController();
    return { controller, callers: 0, done: replaceMembers(context, room, controller.signal) };
  });
  shared.callers++;
  try {
    await abortable(shared.done, signal);
  } finally {
    if (--shared.callers === 0) {
      open.delete(room.epoch);
      shared.controller.abort();
    }
  }
}

/**
 * The list is asked for as of our sync token, and sync reports every change after that. So the answer outranks what was
 * stored when the token was read, and whatever sync has stored since outranks the answer.
 *
 * Synapse answers with the state after the last event before the token. If that event was sent at the same moment as a
 * ban, it is on a branch that lacks the ban. At any sign of that, the list is asked for as it is now.
 */
async function replaceMembers(context: StoreContext, room: RoomRecord, signal: AbortSignal): Promise<void> {
  const { database, report } = context;
  const roomId = room.id;
  const snapshot = await readSnapshot(database, room);
  if (!snapshot) return;
  const ask = async (token: string | undefined): Promise<Changes> => {
    const answer = await context.request(getMembersByRoom({ roomId, at: token }), { signal, partsAt: EVENT_DEPTH });
    const chunk = at(answer, "chunk");
    // Taking such an answer for the whole list would leave members out for good.
    if (!Array.isArray(chunk)) throw invalidAnswer("A member list", "chunk");
    return compare(chunk, new Decoder(roomId, snapshot.me, report), snapshot);
  };
  let changes = await ask(snapshot.token);
  if (snapshot.token !== undefined && changes.contradictsSync) changes = await ask(undefined);
  for (const [count, step] of stepsFor(changes, snapshot).entries()) {
    if (count > 0) await nextTask();
    signal.throwIfAborted();
    const isWanted = await database.write(async (writer) => {
      if (!stillLacks(await writer.get("rooms", roomId), room)) return false;
      await updateRoom(writer, roomId, step);
      return true;
    });
    if (!isWanted) return;
  }
}

function stillLacks(now: RoomRecord | undefined, before: RoomRecord): now is RoomRecord {
  return now?.epoch === before.epoch && !now.hasAllMembers;
}

/** What was stored when the request was made. */
interface Snapshot {
  readonly me: string;
  readonly token: string | undefined;
  readonly members: Members;
  /** The number of entries in the room's state. */
  readonly size: number;
}

/** The token is read last, so a member who changes while the pages are read counts as changed by sync. */
async function readSnapshot(database: Database, room: RoomRecord): Promise<Snapshot | undefined> {
  const members = new Map<string, StateEvent>();
  let [next, pages] = [0, room.state.pages];
  for (;;) {
    const outcome = await database.read(async (reader): Promise<Snapshot | "more" | undefined> => {
      const now = await reader.get("rooms", room.id);
      if (!stillLacks(now, room)) return undefined;
      if (now.state.pages !== pages) [next, pages] = [0, now.state.pages];
      for (const page of await new RoomState(reader, room.id, now).pages(next, next + PAGES_PER_TASK))
        for (const member of membersOn(page)) members.set(member.state_key, member);
      if ((next += PAGES_PER_TASK) < pages) return "more";
      const [me, position] = await Promise.all([readUserId(reader), reader.get("sync", SINGLETON_KEY)]);
      const token = now.isProvisional || endsOutOfOrder(now) ? undefined : position?.token;
      return { me, token, members, size: now.state.size };
    });
    if (outcome !== "more") return outcome;
    await nextTask();
  }
}

/** An event that reaches the server late is on an old branch of the room. */
function endsOutOfOrder({ tail }: RoomRecord): boolean {
  const stamps = tail?.chunk.events.map((event) => event.origin_server_ts) ?? [];
  return stamps.some((stamp) => stamp > (stamps.at(-1) ?? 0));
}

/** How the server's list differs from ours. Both maps are keyed as the room's state is. */
interface Changes {
  /** `undefined` for a member whom the server does not have. */
  readonly members: ReadonlyMap<string, readonly [userId: string, event: StateEvent | undefined]>;
  readonly names: ReadonlyMap<string, readonly string[]>;
  /** How many entries the state gains, at most. */
  readonly growth: number;
  /** It gives someone another membership than sync did. */
  readonly contradictsSync: boolean;
}

async function compare(chunk: readonly unknown[], decoder: Decoder, snapshot: Snapshot): Promise<Changes> {
  const members = new Map<string, [string, StateEvent | undefined]>();
  const names = new Map<string, string[]>();
  const listed = new Set<string>();
  let growth = 0;
  for (let from = 0; from < chunk.length; from += EVENTS_PER_TASK) {
    for (const event of decoder.state(chunk.slice(from, from + EVENTS_PER_TASK))) {
      if (event.type !== MEMBER) continue;
      const userId = event.state_key;
      const known = snapshot.members.get(userId);
      listed.add(userId);
      // The user's own coming and going is for sync to bring, since all of the room's state may start afresh with it.
      const isOwnMove =
        userId === snapshot.me &&
        [membershipOf(event), previousMembershipOf(event) ?? "join"].some((one) => one !== "join");
      if (isEqual(known, event) || (known && (isOwnMove || isOlderProfile(event, known)))) continue;
      members.set(eventKey(MEMBER, userId), [userId, event]);
      const keys = nameKeysOf(event);
      for (const key of keys) if (!names.get(key)?.push(userId)) names.set(key, [userId]);
      if (!known) growth += 1 + keys.length;
    }
    if (chunk.length > EVENTS_PER_TASK) await nextTask();
  }
  // A list without the user, who is joined, is not whole, and so proves nobody's absence.
  for (const [userId, known] of listed.has(snapshot.me) ? snapshot.members : []) {
    const isGone = !listed.has(userId) && ["join", "invite", "knock"].includes(membershipOf(known) ?? "");
    if (isGone) members.set(eventKey(MEMBER, userId), [userId, undefined]);
  }
  const contradictsSync = [...members.values()].some(
    ([userId, event]) =>
      snapshot.members.has(userId) && membershipOf(snapshot.members.get(userId)) !== membershipOf(event),
  );
  return { members, names, growth, contradictsSync };
}

function isOlderProfile(event: StateEvent, known: StateEvent): boolean {
  const isSameMembership = membershipOf(event) === membershipOf(known);
  return isSameMembership && (event.origin_server_ts ?? Infinity) < (known.origin_server_ts ?? 0);
}

/** Each step writes a few pages. Names go first, since an index that says too much does no harm. */
function stepsFor({ members, names, growth }: Changes, snapshot: Snapshot): Reducer<unknown>[] {
  const size = snapshot.size + growth;
  const steps: Reducer<unknown>[] = [
    (records) => (records.state = records.state.withRoomFor(size)),
    ...slicesOf(names, size).map(
      (slice): Reducer<void> =>
        (records) =>
          indexNames(records, slice),
    ),
    ...slicesOf(members, size).map((slice): Reducer<void> => (records) => {
      if (slice.some(([, [, event]]) => !event)) copySenderProfiles(records);
      correctMembers(
        records,
        slice.map(([, [userId, event]]) => ({ userId, event, expected: snapshot.members.get(userId) })),
      );
    }),
    (records) => (records.room.hasAllMembers = true),
  ];
  return pagesFor(size) > PAGES_PER_TASK ? steps : [(records) => steps.forEach((step) => step(records))];
}
