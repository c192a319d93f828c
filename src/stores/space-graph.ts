import { readRoomState } from "../log/room-state.js";
import { compareText, isEqual } from "../protocol/json.js";
import { childrenIn, SPACE_CHILD, type SpaceChild } from "../protocol/spaces.js";
import { query } from "../reactive/query.js";
import type { Store } from "../reactive/store.js";
import type { ChangeSet, Reader } from "../storage/transaction.js";
import { lazyStore, type StoreContext } from "./context.js";
import { changedRooms, currentRoom, type Summaries } from "./room-list.js";

/** Each joined space with its children. */
export type SpaceGraph = readonly { readonly id: string; readonly children: readonly SpaceChild[] }[];

export async function readChildren(reader: Reader, spaceId: string): Promise<SpaceChild[]> {
  return childrenIn(await (await readRoomState(reader, spaceId)).events(SPACE_CHILD));
}

/** The joined spaces are tracked from the summaries that change, so that a message does not re-read every summary. */
export function createSpaceGraph(context: StoreContext): Store<SpaceGraph> {
  return lazyStore<SpaceGraph>(context, [], (writable, subscription) => {
    let shown: readonly string[] = [];
    let wanted = shown;
    const graph = query(
      (reader) => Promise.all(wanted.map(async (id) => ({ id, children: await readChildren(reader, id) }))),
      (value) => writable.set(value),
      () => !isEqual(shown, wanted),
    );
    const unwatch = context.database.watch(async (reader, changes) => {
      const spaces = (wanted = await joinedSpaces(reader, changes, shown));
      const publish = await graph(reader, changes);
      return () => {
        shown = spaces;
        publish?.();
      };
    });
    subscription.add(unwatch);
  });
}

async function joinedSpaces(reader: Reader, changes: ChangeSet, before: readonly string[]): Promise<string[]> {
  const ids = changedRooms(changes);
  const records = await (ids
    ? Promise.all(ids.map((id) => reader.get("summaries", id)))
    : reader.list("summaries", ""));
  const fresh = records.flatMap((record) => (record?.isSpace && record.membership === "join" ? record.id : []));
  return [...before.filter((id) => ids && !ids.includes(id)), ...fresh].sort(compareText);
}

/** The IDs of each space's children. An upgraded child is replaced by its successor, once that is joined. */
export function edgesOf(graph: SpaceGraph, summaries: Summaries): Map<string, readonly string[]> {
  return new Map(
    graph.map(({ id, children }) => [id, [...new Set(children.map((child) => currentRoom(child.id, summaries)))]]),
  );
}

/** Everything below a space, at any depth. */
export function descendantsOf(spaceId: string, edges: ReadonlyMap<string, readonly string[]>): Set<string> {
  const found = new Set([spaceId]);
  for (const id of found) for (const child of edges.get(id) ?? []) found.add(child);
  found.delete(spaceId);
  return found;
}
