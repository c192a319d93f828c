import { upgradeRoom as upgradeCall } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { readRoomState } from "../../log/room-state.js";
import { checkServerNames, checkUserId, serverNameOf } from "../../protocol/identifier-grammar.js";
import { at } from "../../protocol/json.js";
import { predecessorIn, successorIn } from "../../protocol/upgrades.js";
import { loaded, type Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { queryStore } from "../../stores/context.js";
import { fetchCapabilities } from "../account/capabilities.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";
import { carryOverDirect, carryOverLinks } from "./carry-over.js";
import { waitForRoom, joinRoom, type JoinOptions } from "./joining.js";

export interface UpgradeOptions extends ActionOptions {
  /** Default: the server's default for new rooms. */
  readonly version?: string;
  /** From room version 12. The old room's creators are not carried over unless they are named here. */
  readonly additionalCreators?: readonly string[];
}

export interface RelatedRoom {
  readonly id: string;
  /** What `joinRoom` and `previewRoom` need. */
  readonly via: readonly string[];
}

/** Each list is nearest first, as far as the stored rooms tell, and stops before the first repeat. */
export interface Lineage {
  readonly predecessors: readonly RelatedRoom[];
  readonly successors: readonly RelatedRoom[];
}

const TOMBSTONE = "m.room.tombstone";

export function lineage$(room: Room): Store<Lineage> {
  return memoizeWeaklyFor(room, ["lineage", room.id], (runtime) =>
    queryStore<Lineage>(runtime, { predecessors: [], successors: [] }, async (reader) => ({
      predecessors: await walk(reader, room.id, "m.room.create", predecessorIn),
      successors: await walk(reader, room.id, TOMBSTONE, successorIn),
    })),
  );
}

async function walk(
  reader: Reader,
  start: string,
  type: string,
  nextIn: (content: unknown) => string | undefined,
): Promise<RelatedRoom[]> {
  const found: RelatedRoom[] = [];
  const seen = new Set([start]);
  for (const roomId of seen) {
    const event = await (await readRoomState(reader, roomId)).event(type);
    const id = nextIn(event?.content);
    if (!event || id === undefined || seen.has(id)) break;
    seen.add(id);
    found.push({ id, via: [serverNameOf(event.sender) ?? []].flat() });
  }
  return found;
}

/**
 * Replaces a room with a new one, and resolves with that. Wherever the user may, the new room takes the old one's place
 * in spaces. The other members have to join it themselves.
 */
export async function upgradeRoom(room: Room, options: UpgradeOptions = {}): Promise<Room> {
  // A version that is passed in place of the options would otherwise be ignored, and an upgrade cannot be undone.
  const version: unknown = typeof options === "object" ? options.version : null;
  if (version !== undefined && typeof version !== "string")
    throw new TypeError('A room version must be a string, given as upgradeRoom(room, { version: "12" }).');
  const { signal } = options;
  const client = runtimeOf(room).client();
  const body = {
    additional_creators: options.additionalCreators?.map(checkUserId),
    new_version: version ?? (await fetchCapabilities(room, { signal })).roomVersions.default,
  };
  const answer = await client.request(upgradeCall({ roomId: room.id, body }), { signal });
  const successor = await waitForRoom(client, { room_id: at(answer, "replacement_room") }, ["join"], signal);
  await waitForSync(room.summary$, (summary) => summary?.successor === successor.id, { handle: room, signal });
  await carryOverDirect(room, successor, signal);
  await carryOverLinks(room, successor, signal);
  return successor;
}

/** Joins the room that replaces this one, through the server of whoever upgraded it. */
export async function joinSuccessor(room: Room, options: JoinOptions = {}): Promise<Room> {
  const [next] = (await loaded(lineage$(room))).successors;
  if (!next) throw new Error(`${room.id} has not been replaced. Check its summary's successor first.`);
  const via = [...next.via, ...checkServerNames(options.via)];
  const successor = await joinRoom(runtimeOf(room).client(), next.id, { ...options, via });
  await carryOverDirect(room, successor, options.signal);
  return successor;
}
