import { updateSorted, type Compare } from "../reactive/sorted.js";
import { byActivity, type RoomSummary } from "./room-summary.js";

type Rooms = readonly RoomSummary[];

/** Returns a function that filters and sorts each value of `rooms$`. It tests and moves only the rooms that changed. */
export function filterRooms(
  matches: (room: RoomSummary) => boolean,
  compare: Compare<RoomSummary>,
): (rooms: Rooms) => Rooms {
  let source: Rooms = [];
  let result: Rooms = [];
  return (rooms) => {
    const { removed, added } = difference(source, rooms);
    source = rooms;
    return (result = updateSorted(result, removed.filter(matches), added.filter(matches), compare));
  };
}

/** Both lists are in order of activity, and a room that did not change is the same object in each. */
function difference(before: Rooms, after: Rooms): { removed: RoomSummary[]; added: RoomSummary[] } {
  const removed: RoomSummary[] = [];
  const added: RoomSummary[] = [];
  for (let [i, j] = [0, 0]; i < before.length || j < after.length;) {
    const [old, fresh] = [before[i], after[j]];
    if (old === fresh) [i, j] = [i + 1, j + 1];
    else if (old && (!fresh || byActivity(old, fresh) <= 0)) {
      removed.push(old);
      i++;
    } else if (fresh) {
      added.push(fresh);
      j++;
    }
  }
  return { removed, added };
}
