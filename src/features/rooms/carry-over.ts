import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import { DIRECT, readUserId } from "../../log/account-data.js";
import { readRoomState } from "../../log/room-state.js";
import type { Content, StateEvent } from "../../protocol/events.js";
import { serverNameOf } from "../../protocol/identifier-grammar.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import { SPACE_CHILD, SPACE_PARENT, viaIn } from "../../protocol/spaces.js";
import { loaded } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { updateAccountData } from "../account/account-data.js";
import { readParents } from "../spaces/spaces.js";
import { withRoom } from "./direct-rooms.js";
import { permissions$ } from "./permissions.js";
import { updateRoomState } from "./room-state.js";

const JOIN_RULES = "m.room.join_rules";

/** One piece of state to change. */
interface Step {
  readonly roomId: string;
  readonly type: string;
  readonly stateKey: string;
  readonly change: (current: Content) => Content;
}

/** Marks the successor of a direct chat as one too. Not every server does that itself. */
export async function carryOverDirect(old: Room, successor: Room, signal: AbortSignal | undefined): Promise<void> {
  if (!old.summary$.get()?.isDirect) return;
  const change = (current: Content): Content =>
    Object.keys(current)
      .filter((userId) => arrayAt(current, userId).includes(old.id))
      .reduce((direct, userId) => withRoom(direct, userId, successor.id), current);
  await reported(old, signal, updateAccountData(runtimeOf(old).client(), DIRECT, change, { signal }));
}

/**
 * Moves the space links and join rules that involve `old` over to its successor, wherever the user has the power to.
 */
export async function carryOverLinks(old: Room, successor: Room, signal: AbortSignal | undefined): Promise<void> {
  const { database, client } = runtimeOf(old);
  const steps = await database.stored.read((reader) => readSteps(reader, old.id, successor.id));
  const failed = new Set<string>();
  for (const { roomId, type, stateKey, change } of steps) {
    // A room's steps depend on each other: its old parent is removed only once it has the new one.
    if (roomId !== successor.id && failed.has(roomId)) continue;
    const room = client().room(roomId);
    // The new room is not checked: sync may not have shown it yet, and its creator has power there.
    if (roomId !== successor.id && !(await loaded(permissions$(room))).canSetState(type, stateKey)) continue;
    if (!(await reported(old, signal, updateRoomState(room, type, change, { stateKey, signal })))) failed.add(roomId);
  }
}

/**
 * Resolves with whether `step` worked, and reports a failure. The upgrade has happened either way, so it must not
 * reject.
 */
async function reported(room: Room, signal: AbortSignal | undefined, step: Promise<void>): Promise<boolean> {
  try {
    await step;
    return true;
  } catch (cause) {
    signal?.throwIfAborted();
    const why = toError(cause).message;
    runtimeOf(room).report(new Error(`Not all of ${room.id} was carried over to its successor: ${why}`, { cause }));
    return false;
  }
}

async function readSteps(reader: Reader, oldId: string, newId: string): Promise<Step[]> {
  // Only our server is in the new room.
  const via = [serverNameOf(await readUserId(reader)) ?? []].flat();
  const eventIn = async (roomId: string, type: string, stateKey = ""): Promise<StateEvent | undefined> =>
    (await readRoomState(reader, roomId)).event(type, stateKey);
  const steps: Step[] = [];
  const link = (roomId: string, type: string, stateKey: string, content: Content): void =>
    void steps.push({ roomId, type, stateKey, change: (now) => (viaIn({ content: now }).length > 0 ? now : content) });

  for (const child of await (await readRoomState(reader, oldId)).events(SPACE_CHILD)) {
    if (viaIn(child).length > 0 && !(await eventIn(newId, SPACE_CHILD, child.state_key)))
      link(newId, SPACE_CHILD, child.state_key, child.content);
  }
  // Only valid parents are copied. Sent again by us, an invalid claim could become valid through our power level.
  for (const spaceId of await readParents(reader, oldId))
    link(newId, SPACE_PARENT, spaceId, (await eventIn(oldId, SPACE_PARENT, spaceId))?.content ?? {});

  const isSpace = (await reader.get("summaries", oldId))?.isSpace;
  for (const room of await reader.list("summaries", "")) {
    const { id } = room;
    if (room.membership !== "join" || id === oldId || id === newId || room.successor !== undefined) continue;
    // The old entry stays, for members who have yet to move.
    const entry = room.isSpace ? await eventIn(id, SPACE_CHILD, oldId) : undefined;
    if (viaIn(entry).length > 0) link(id, SPACE_CHILD, newId, { ...entry?.content, via });
    if (!isSpace) continue;
    if ((await readParents(reader, id)).includes(oldId)) {
      link(id, SPACE_PARENT, newId, { ...(await eventIn(id, SPACE_PARENT, oldId))?.content, via });
      steps.push({ roomId: id, type: SPACE_PARENT, stateKey: oldId, change: () => ({}) });
    }
    if (admits((await eventIn(id, JOIN_RULES))?.content, oldId)) {
      const change = (rules: Content): Content =>
        admits(rules, oldId) && !admits(rules, newId)
          ? { ...rules, allow: [...arrayAt(rules, "allow"), { type: "m.room_membership", room_id: newId }] }
          : rules;
      steps.push({ roomId: id, type: JOIN_RULES, stateKey: "", change });
    }
  }
  return steps;
}

function admits(rules: unknown, roomId: string): boolean {
  return arrayAt(rules, "allow").some(
    (condition) => stringAt(condition, "type") === "m.room_membership" && stringAt(condition, "room_id") === roomId,
  );
}
