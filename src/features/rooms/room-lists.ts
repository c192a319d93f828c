import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { compareText } from "../../protocol/json.js";
import { derived } from "../../reactive/derived.js";
import type { Compare } from "../../reactive/sorted.js";
import type { Store } from "../../reactive/store.js";
import { filterRooms } from "../../stores/filtered-list.js";
import { byActivity, type RoomSummary } from "../../stores/room-summary.js";
import { createSpaceGraph, descendantsOf, edgesOf, type SpaceGraph } from "../../stores/space-graph.js";

/** A room must meet every condition that is given. `false` asks for the opposite. */
export interface RoomFilter {
  /** The ID of a joined space. Its subspaces' rooms count too. */
  readonly space?: string;
  readonly isSpace?: boolean;
  readonly direct?: boolean;
  readonly favourite?: boolean;
  /** With notifications, or marked as unread. */
  readonly unread?: boolean;
  readonly tag?: string;
  readonly membership?: "join" | "invite" | "knock";
  /** Each of its words must be somewhere in the name. Case and accents are ignored. */
  readonly text?: string;
  /** Default: `"activity"`. `"tag"` is the user's own order within `tag`, or within the favourites. */
  readonly sort?: "activity" | "name" | "tag";
}

const FAVOURITE = "m.favourite";

/** A part of `rooms$`. It emits only when one of its own rooms changes. */
export function filteredRooms$(client: Client, filter: RoomFilter = {}): Store<readonly RoomSummary[]> {
  const { space, isSpace, direct, favourite, unread, tag, membership, text = "", sort = "activity" } = filter;
  const key = ["rooms", space, isSpace, direct, favourite, unread, tag, membership, text, sort];
  return memoizeWeaklyFor(client, key, ({ report, roomList }) => {
    const words = fold(text).split(/\s+/).filter(Boolean);
    const agrees = <T>(wanted: T | undefined, actual: T): boolean => wanted === undefined || wanted === actual;
    const matches = (room: RoomSummary): boolean =>
      agrees(isSpace, room.isSpace) &&
      agrees(direct, room.isDirect) &&
      agrees(membership, room.membership) &&
      agrees(unread, room.notificationCount > 0 || room.markedUnread) &&
      agrees(favourite, tagOf(room, FAVOURITE) !== undefined) &&
      (tag === undefined || tagOf(room, tag) !== undefined) &&
      words.every((word) => fold(room.name).includes(word));
    const compare = sort === "name" ? byName() : sort === "tag" ? byOrderIn(tag ?? FAVOURITE) : byActivity;
    if (space === undefined) {
      const update = filterRooms(matches, compare);
      return derived(report, [roomList.rooms$], update, (_, next) => next);
    }

    const inSpace$ = derived(report, [spaceGraph$(client), roomList.knownRooms$], (graph, { summaries }) => [
      ...descendantsOf(space, edgesOf(graph, summaries)),
    ]);
    let last: { readonly ids: readonly string[]; readonly update: ReturnType<typeof filterRooms> } | undefined;
    const compute = (rooms: readonly RoomSummary[], ids: readonly string[]): readonly RoomSummary[] => {
      if (last?.ids !== ids) {
        const inSpace = new Set(ids);
        last = { ids, update: filterRooms((room) => inSpace.has(room.id) && matches(room), compare) };
      }
      return last.update(rooms);
    };
    return derived(report, [roomList.rooms$, inSpace$], compute, unlessSame);
  });
}

export function spaceGraph$(client: Client): Store<SpaceGraph> {
  return memoizeWeaklyFor(client, ["space-graph"], createSpaceGraph);
}

function unlessSame<T>(previous: readonly T[], next: readonly T[]): readonly T[] {
  return previous.length === next.length && previous.every((item, index) => item === next[index]) ? previous : next;
}

function fold(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();
}

function tagOf(room: RoomSummary, name: string): { readonly order?: number } | undefined {
  return room.tags?.find((tag) => tag.name === name);
}

function byName(): Compare<RoomSummary> {
  const collator = new Intl.Collator(undefined, { numeric: true });
  return (a, b) => collator.compare(a.name, b.name) || compareText(a.id, b.id);
}

function byOrderIn(tag: string): Compare<RoomSummary> {
  const order = (room: RoomSummary): number => tagOf(room, tag)?.order ?? Number.MAX_VALUE;
  return (a, b) => order(a) - order(b) || byActivity(a, b);
}
