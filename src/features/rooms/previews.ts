import { getRoomSummary, getSpaceHierarchy } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient } from "../../client/runtime.js";
import { ConnectionError } from "../../http/errors.js";
import { path } from "../../protocol/call.js";
import { isRoomId } from "../../protocol/identifier-grammar.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import { roomAddress } from "../../protocol/links.js";
import { previewIn, type RoomPreview } from "../../protocol/room-preview.js";
import { childrenIn, type SpaceChild } from "../../protocol/spaces.js";
import { createPagedList, type PagedList } from "../../stores/paged-list.js";
import { firstSupported, unstable } from "../older-endpoints.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { resolveAlias } from "./aliases.js";

export interface HierarchyRoom extends RoomPreview {
  /** In order. Each one's `via` is what joining it takes. */
  readonly children: readonly SpaceChild[];
}

export interface HierarchyOptions {
  readonly suggestedOnly?: boolean;
  /** `1` gives the space and its own children. */
  readonly maxDepth?: number;
  readonly pageSize?: number;
}

/** Looks at a room before joining it. `target` is what `joinRoom` takes. */
export async function previewRoom(
  client: Client,
  target: string,
  { via, signal }: ActionOptions & { readonly via?: readonly string[] } = {},
): Promise<RoomPreview> {
  checkClient(client);
  const address = roomAddress(target, via);
  const { roomIdOrAlias: name } = address;
  const call = getRoomSummary(address);
  // Before Matrix 1.15, a server has the summary at an unstable path, or only as the first entry of the room's
  // hierarchy.
  const summary = await firstSupported<unknown>(
    () => client.request(call, { signal }),
    () => client.request(unstable(call, path`im.nheko.summary/summary/${name}`), { signal }),
    () => client.request(unstable(call, path`im.nheko.summary/rooms/${name}/summary`), { signal }),
    async () => {
      const roomId = isRoomId(name) ? name : (await resolveAlias(client, name, { signal })).roomId;
      return arrayAt(await client.request(getSpaceHierarchy({ roomId, max_depth: 0 }), { signal }), "rooms")[0];
    },
  );
  const preview = previewIn(summary);
  if (!preview) throw new ConnectionError(`The server's summary of ${target} has no room_id.`, "unreadable");
  return preview;
}

/** The space itself and then the rooms below it that the user may see, joined or not, depth first. */
export function spaceHierarchy(space: Room, options: HierarchyOptions = {}): PagedList<HierarchyRoom> {
  const { suggestedOnly, maxDepth, pageSize = 50 } = options;
  const parameters = { roomId: space.id, suggested_only: suggestedOnly, max_depth: maxDepth, limit: pageSize };
  return memoizeWeaklyFor(space, ["hierarchy", parameters], (runtime) =>
    createPagedList<HierarchyRoom>(
      runtime,
      async (from, signal) => {
        const page = await runtime.request(getSpaceHierarchy({ ...parameters, from }), { signal });
        const items = arrayAt(page, "rooms").flatMap((room) => {
          const preview = previewIn(room);
          return preview ? { ...preview, children: childrenIn(arrayAt(room, "children_state")) } : [];
        });
        return { items, next: stringAt(page, "next_batch") || undefined };
      },
      ({ id }) => id,
    ),
  );
}
