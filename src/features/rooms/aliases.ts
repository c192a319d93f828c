import { deleteRoomAlias, getRoomIdByAlias, setRoomAlias } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { ConnectionError, hasErrcode, MatrixError } from "../../http/errors.js";
import type { Content } from "../../protocol/events.js";
import {
  checkRoomAlias,
  isRoomAlias,
  isRoomId,
  isServerName,
  serverNameOf,
} from "../../protocol/identifier-grammar.js";
import { arrayAt, at, compact, stringAt, stringsAt } from "../../protocol/json.js";
import { derived } from "../../reactive/derived.js";
import { loaded, type Store } from "../../reactive/store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { permissions$ } from "./permissions.js";
import { updateRoomState } from "./room-state.js";

/** The aliases that the room's state lists. An alias can have moved to another room since. */
export interface RoomAliases {
  readonly main?: string;
  readonly others: readonly string[];
}

export interface AliasOptions extends ActionOptions {
  /** Where the room lists it. Default: as `"main"` if there is none, else as `"other"`. `false` leaves it unlisted. */
  readonly publish?: "main" | "other" | false;
}

const ALIASES = "m.room.canonical_alias";

export function roomAliases$(room: Room): Store<RoomAliases> {
  return memoizeWeaklyFor(room, ["aliases", room.id], ({ report }) =>
    derived(report, [room.state$(ALIASES)], (event) => {
      const main = at(event?.content, "alias");
      const others = arrayAt(event?.content, "alt_aliases").filter(isRoomAlias);
      return compact({ main: isRoomAlias(main) ? main : undefined, others });
    }),
  );
}

export async function resolveAlias(
  handle: Client | Room,
  alias: string,
  { signal }: ActionOptions = {},
): Promise<{ readonly roomId: string; readonly via: readonly string[] }> {
  const answer = await runtimeOf(handle).request(getRoomIdByAlias({ roomAlias: checkRoomAlias(alias) }), { signal });
  const roomId = at(answer, "room_id");
  if (!isRoomId(roomId)) throw new ConnectionError(`The server's answer for ${alias} has no room_id.`, "unreadable");
  return { roomId, via: arrayAt(answer, "servers").filter(isServerName) };
}

/** Creates the alias, unless it already leads to this room, and lists it in the room's state. */
export async function addAlias(room: Room, alias: string, { publish, signal }: AliasOptions = {}): Promise<void> {
  const call = setRoomAlias({ roomAlias: checkRoomAlias(alias), body: { room_id: room.id } });
  try {
    await runtimeOf(room).request(call, { signal });
  } catch (error) {
    const existing = error instanceof MatrixError && (await resolveAlias(room, alias, { signal }).catch(() => false));
    if (at(existing, "roomId") !== room.id) throw error;
  }
  if (publish === false) return;
  const change = (current: Content): Content => {
    const main = stringAt(current, "alias") || undefined;
    const isMain = publish ? publish === "main" : main === undefined || main === alias;
    const rest = without(current, alias);
    const others = stringsAt(rest, "alt_aliases");
    if (!isMain) return { ...rest, alt_aliases: [...others, alias] };
    return { ...rest, alias, alt_aliases: main && main !== alias ? [...new Set([...others, main])] : others };
  };
  await updateRoomState(room, ALIASES, change, { signal });
}

/** Takes the alias off the room's list where the user may, and deletes it if it is ours and still leads here. */
export async function removeAlias(room: Room, alias: string, { signal }: ActionOptions = {}): Promise<void> {
  const target = await resolveAlias(room, alias, { signal }).catch((error: unknown) => {
    if (!hasErrcode(error, "M_NOT_FOUND")) throw error;
  });
  const { request, credentials } = runtimeOf(room);
  const isDeletable =
    target?.roomId === room.id && serverNameOf(alias) === serverNameOf(credentials.account?.session.userId ?? "");
  // Whoever made an alias may delete it, even without the power to change the room's state.
  if (!isDeletable || (await loaded(permissions$(room))).canSetState(ALIASES)) {
    await updateRoomState(room, ALIASES, (current) => without(current, alias), { signal });
  }
  if (isDeletable) await request(deleteRoomAlias({ roomAlias: alias }), { signal });
}

function without(content: Content, alias: string): Content {
  const others = stringsAt(content, "alt_aliases");
  return {
    ...content,
    ...(content.alias === alias && { alias: undefined }),
    ...(others.includes(alias) && { alt_aliases: others.filter((other) => other !== alias) }),
  };
}
