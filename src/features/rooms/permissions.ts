import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { readUserId } from "../../log/account-data.js";
import { readRoomState } from "../../log/room-state.js";
import type { Content } from "../../protocol/events.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { entriesAt, isObject } from "../../protocol/json.js";
import { permissionsOf, type Permissions, type PermissionContext } from "../../protocol/permissions.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { updateRoomState } from "./room-state.js";

export type Levels<K extends string = string> = { readonly [key in K]?: number | null };

/** In the shape of `m.room.power_levels`. What is left out stays, and `null` goes back to the default. */
export interface PowerLevelChanges extends Levels<
  "ban" | "kick" | "invite" | "redact" | "events_default" | "state_default" | "users_default"
> {
  readonly users?: Levels;
  readonly events?: Levels;
  readonly notifications?: Levels;
}

export function permissions$(room: Room): Store<Permissions> {
  return memoizeWeaklyFor(room, ["permissions", room.id], (runtime) => {
    const outside = { me: "", isJoined: false, isEncrypted: false, create: undefined, levels: undefined };
    // The query gives plain data, which can be compared, so that a message or a join does not make new functions.
    const context$ = queryStore<PermissionContext>(runtime, outside, async (reader) => {
      const summary = await reader.get("summaries", room.id);
      if (!summary) return outside;
      return {
        ...(await (await readRoomState(reader, room.id)).power()),
        me: await readUserId(reader),
        isJoined: summary?.membership === "join",
        isEncrypted: summary?.encryption === "on",
      };
    });
    // Functions are compared by identity, and new ones would pass for a value that has loaded.
    const none = permissionsOf(outside);
    return derived(runtime.report, [context$], (context) => (context.me ? permissionsOf(context) : none));
  });
}

/** `null` puts the user back at the room's default. */
export function setPowerLevel(
  room: Room,
  userId: string,
  level: number | null,
  options?: ActionOptions,
): Promise<void> {
  return setPowerLevels(room, { users: { [userId]: level } }, options);
}

export async function setPowerLevels(room: Room, changes: PowerLevelChanges, options?: ActionOptions): Promise<void> {
  const given: unknown = changes;
  if (!isObject(given)) throw new TypeError("Give the power levels to change as an object, such as { invite: 50 }.");
  const { users, events, notifications, ...plain } = changes;
  Object.keys(users ?? {}).forEach(checkUserId);
  const groups = Object.entries({ users, events, notifications }).filter(([, levels]) => levels);
  const change = (current: Content): Content => ({
    ...withLevels(current, plain),
    ...Object.fromEntries(groups.map(([name, levels]) => [name, withLevels(current[name], levels)])),
  });
  await updateRoomState(room, "m.room.power_levels", change, options);
}

function withLevels(current: unknown, changes: Levels = {}): Content {
  const levels = new Map(entriesAt(current));
  for (const [key, level] of Object.entries(changes)) {
    if (level === null) levels.delete(key);
    else if (Number.isSafeInteger(level)) levels.set(key, level);
    else if (level !== undefined) throw new TypeError(`The power level for ${key} must be an integer, not ${level}.`);
  }
  return Object.fromEntries(levels);
}
