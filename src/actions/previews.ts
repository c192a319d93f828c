import { getRoomSummary, getSpaceHierarchy } from "../api/index.js";
import type { Client } from "../client.js";
import { ConnectionError } from "../http/errors.js";
import { arrayAt, stringAt } from "../protocol/json.js";
import { roomAddress } from "../protocol/links.js";
import { previewIn, type RoomPreview } from "../protocol/room-preview.js";
import { childrenIn, type SpaceChild } from "../protocol/spaces.js";
import type { Room } from "../room.js";
import { createPagedList, type PagedList } from "../stores/paged-list.js";
import type { ActionOptions } from "./settled.js";
import { sharedFor } from "./shared.js";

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
  const preview = previewIn(await client.request(getRoomSummary(roomAddress(target, via)), { signal }));
  if (!preview) throw new ConnectionError(`The server's summary of ${target} has no room_id.`, "unreadable");
  return preview;
}

/** The space itself and then the rooms below it that the user may see, joined or not, depth first. */
export function spaceHierarchy(space: Room, options: HierarchyOptions = {}): PagedList<HierarchyRoom> {
  const { suggestedOnly, maxDepth, pageSize = 50 } = options;
  const parameters = { roomId: space.id, suggested_only: suggestedOnly, max_depth: maxDepth, limit: pageSize };
  return sharedFor(space, ["hierarchy", parameters], (runtime) =>
    createPagedList<HierarchyRoom>(
      runtime,
      async (from, signal) => {
        const page = await runtime.request(getSpaceHierarchy({ ...parameters, from }), { signal });
        const items = arrayAt(page, "rooms").flatMap((room) => {
          const preview = previewIn(room);
          return preview ? { ...preview, children: childrenIn(arrayAt(room, "children_state")) } : [];
        });
        return { items, next: stringAt(page, "next_batch") };
      },
      ({ id }) => id,
    ),
  );
}
