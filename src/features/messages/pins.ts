import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import type { Content } from "../../protocol/events.js";
import { checkEventId, isEventId } from "../../protocol/identifier-grammar.js";
import { arrayAt } from "../../protocol/json.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { updateRoomState } from "../rooms/room-state.js";
import type { ActionOptions } from "../wait-for-sync.js";

const PINS = "m.room.pinned_events";

/** Event IDs, in the order they were pinned. */
export function pinnedEvents$(room: Room): Store<readonly string[]> {
  return memoizeWeaklyFor(room, ["pins", room.id], ({ report }) =>
    derived(report, [room.state$(PINS)], (event) => [...new Set(arrayAt(event?.content, "pinned").filter(isEventId))]),
  );
}

export function pinEvent(room: Room, eventId: string, options?: ActionOptions): Promise<void> {
  return setPinned(room, eventId, true, options);
}

export function unpinEvent(room: Room, eventId: string, options?: ActionOptions): Promise<void> {
  return setPinned(room, eventId, false, options);
}

async function setPinned(room: Room, eventId: string, isPinned: boolean, options?: ActionOptions): Promise<void> {
  checkEventId(eventId);
  const change = (current: Content): Content => {
    const pinned = arrayAt(current, "pinned");
    if (pinned.includes(eventId) === isPinned) return current;
    return { ...current, pinned: isPinned ? [...pinned, eventId] : pinned.filter((id) => id !== eventId) };
  };
  await updateRoomState(room, PINS, change, options);
}
