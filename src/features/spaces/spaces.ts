import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { readUserId } from "../../log/account-data.js";
import { readRoomState } from "../../log/room-state.js";
import { checkRoomId, checkServerNames, serverNameOf } from "../../protocol/identifier-grammar.js";
import { at, compact, compareText } from "../../protocol/json.js";
import { permissionsOf } from "../../protocol/permissions.js";
import { isSpaceOrder, SPACE_CHILD, SPACE_PARENT, viaIn, type SpaceChild } from "../../protocol/spaces.js";
import { loaded, type Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { queryStore } from "../../stores/context.js";
import { readChildren } from "../../stores/space-graph.js";
import { viaServers } from "../rooms/permalinks.js";
import { permissions$ } from "../rooms/permissions.js";
import { setRoomState } from "../rooms/room-state.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface SpaceChildOptions extends ActionOptions {
  /** Default: chosen from the child's members. Pass it for a room that the user is not in. */
  readonly via?: readonly string[];
  /** Up to 50 printable ASCII characters, by which children are sorted. */
  readonly order?: string;
  readonly suggested?: boolean;
  /** Marks the space as the child's main one. */
  readonly canonical?: boolean;
}

/** Every child of a joined space, in the space's order, whether or not the user is in it. */
export function spaceChildren$(space: Room): Store<readonly SpaceChild[]> {
  return memoizeWeaklyFor(space, ["space-children", space.id], (runtime) =>
    queryStore<readonly SpaceChild[]>(runtime, [], (reader) => readChildren(reader, space.id)),
  );
}

/**
 * The IDs of the joined spaces that a room names as its parents, the main one first. A space counts only if it lists
 * the room, or if the sender of the claim has the power to add it.
 */
export function parentSpaces$(room: Room): Store<readonly string[]> {
  return memoizeWeaklyFor(room, ["space-parents", room.id], (runtime) =>
    queryStore<readonly string[]>(runtime, [], (reader) => readParents(reader, room.id)),
  );
}

export async function readParents(reader: Reader, roomId: string, { canonicalOnly = false } = {}): Promise<string[]> {
  const parents: { id: string; rank: number }[] = [];
  for (const claim of await (await readRoomState(reader, roomId)).events(SPACE_PARENT)) {
    if (canonicalOnly && at(claim.content, "canonical") !== true) continue;
    const id = claim.state_key;
    const summary = await reader.get("summaries", id);
    if (viaIn(claim).length === 0 || !summary?.isSpace || summary.membership !== "join") continue;
    const space = await readRoomState(reader, id);
    const claimant = permissionsOf({ ...(await space.power()), me: claim.sender, isJoined: true, isEncrypted: false });
    if (viaIn(await space.event(SPACE_CHILD, roomId)).length > 0 || claimant.canSetState(SPACE_CHILD, roomId)) {
      parents.push({ id, rank: at(claim.content, "canonical") === true ? 0 : 1 });
    }
  }
  return parents.sort((a, b) => a.rank - b.rank || compareText(a.id, b.id)).map(({ id }) => id);
}

/** Adds a room, or replaces its entry. Where the user may, the room is made to point back at the space. */
export async function addToSpace(space: Room, roomId: string, options: SpaceChildOptions = {}): Promise<void> {
  const { order, suggested, canonical, signal } = options;
  const child = runtimeOf(space).client().room(checkRoomId(roomId));
  if (child.id === space.id) throw new TypeError("A space cannot be put in itself.");
  if (order !== undefined && !isSpaceOrder(order)) {
    throw new TypeError(`"${String(order)}" is not a valid order. Use 1 to 50 printable ASCII characters.`);
  }
  if (space.summary$.get()?.isSpace === false && (await loaded(space.state$("m.room.create"))))
    throw new TypeError(`${space.id} is not a space. The space comes first, and then the room's ID.`);
  const given = checkServerNames(options.via);
  const via = given.length > 0 ? given : await linkServers(child, signal);
  await setRoomState(space, SPACE_CHILD, compact({ via, order, suggested }), { stateKey: roomId, signal });
  if (!(await loaded(permissions$(child))).canSetState(SPACE_PARENT, space.id)) return;
  const parent = compact({ via: await linkServers(space, signal), canonical });
  await setRoomState(child, SPACE_PARENT, parent, { stateKey: space.id, signal });
}

export async function removeFromSpace(space: Room, roomId: string, { signal }: ActionOptions = {}): Promise<void> {
  const child = runtimeOf(space).client().room(checkRoomId(roomId));
  await setRoomState(space, SPACE_CHILD, {}, { stateKey: roomId, signal });
  const [claim, may] = await Promise.all([loaded(child.state$(SPACE_PARENT, space.id)), loaded(permissions$(child))]);
  if (viaIn(claim).length > 0 && may.canSetState(SPACE_PARENT, space.id)) {
    await setRoomState(child, SPACE_PARENT, {}, { stateKey: space.id, signal });
  }
}

/** The `via` servers for a space link. A link without any is invalid, so our own server is the fallback. */
async function linkServers(room: Room, signal: AbortSignal | undefined): Promise<string[]> {
  const chosen = await viaServers(room, { signal });
  const own = serverNameOf(await runtimeOf(room).database.read(readUserId));
  return chosen.length > 0 || !own ? chosen : [own];
}
