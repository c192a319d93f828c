import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { hasLeft } from "../../log/membership.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import type { Summaries } from "../../stores/room-list.js";
import type { RoomSummary } from "../../stores/room-summary.js";
import { descendantsOf, edgesOf, type SpaceGraph } from "../../stores/space-graph.js";
import { filteredRooms$, spaceGraph$ } from "../rooms/room-lists.js";

export interface SpaceNode {
  readonly id: string;
  readonly summary: RoomSummary;
  /** Its joined subspaces, in the space's own order. */
  readonly spaces: readonly SpaceNode[];
  /** Its other children that are in `rooms$`, in the space's own order. */
  readonly roomIds: readonly string[];
}

/** The joined spaces, the outermost by name. Each appears at most once under a root, so loops do no harm. */
export function spaceTree$(client: Client): Store<readonly SpaceNode[]> {
  return memoizeWeaklyFor(client, ["space-tree"], ({ report, roomList }) => {
    const spaces$ = filteredRooms$(client, { isSpace: true, membership: "join", sort: "name" });
    return derived(report, [spaces$, spaceGraph$(client), roomList.knownRooms$], (spaces, graph, { summaries }) =>
      buildTree(spaces, graph, summaries),
    );
  });
}

function buildTree(joined: readonly RoomSummary[], graph: SpaceGraph, summaries: Summaries): SpaceNode[] {
  const spaces = new Map(joined.map((space) => [space.id, space]));
  const edges = edgesOf(
    graph.filter(({ id }) => spaces.has(id)),
    summaries,
  );
  const nodeOf = (summary: RoomSummary, placed: Set<string>): SpaceNode => {
    const children = edges.get(summary.id) ?? [];
    // Subspaces are claimed before the recursion, so that each appears under this space and not under a sibling.
    const subspaces = children.flatMap((id) => (placed.has(id) ? [] : (spaces.get(id) ?? [])));
    for (const { id } of subspaces) placed.add(id);
    return {
      id: summary.id,
      summary,
      spaces: subspaces.map((subspace) => nodeOf(subspace, placed)),
      roomIds: children.filter((id) => {
        const room = summaries.get(id);
        return room && !hasLeft(room) && !spaces.has(id);
      }),
    };
  };
  const roots = rootsOf([...spaces.keys()], edges);
  return joined.filter(({ id }) => roots.has(id)).map((root) => nodeOf(root, new Set([root.id])));
}

/** Spaces that are in no other, and the first of each loop that nothing outside it leads to. */
function rootsOf(ids: readonly string[], edges: ReadonlyMap<string, readonly string[]>): Set<string> {
  const roots = new Set<string>();
  const reached = new Set<string>();
  for (const id of ids) {
    if (reached.has(id)) continue;
    for (const below of descendantsOf(id, edges)) {
      reached.add(below);
      roots.delete(below);
    }
    roots.add(id);
  }
  return roots;
}
