import { readRoomState } from "../log/room-state.js";
import { createSender } from "../outbox/sender.js";
import { isStorableRoomId } from "../protocol/identifiers.js";
import { markRaw } from "../reactive/mark-raw.js";
import { queryStore } from "../stores/context.js";
import { createMembers } from "../stores/members.js";
import { createTimeline } from "../stores/timeline/timeline.js";
import type { Room } from "./handles.js";
import { memoizeFor } from "./memoize.js";
import { RUNTIME, type Runtime } from "./runtime.js";

export function createRoomHandle(runtime: Runtime, id: string): Room {
  if (!isStorableRoomId(id)) {
    throw new TypeError(
      `"${id}" is not a room ID, which starts with "!". An alias or a link has to be resolved first.`,
    );
  }
  const room: Room = {
    id,
    summary$: runtime.roomList.summary$(id),
    members$: createMembers(runtime, id),
    typing$: runtime.typing.store(id, runtime.database),
    state$: (type, stateKey = "") =>
      memoizeFor(room, ["state", id, type, stateKey], () =>
        queryStore(runtime, undefined, async (reader) => (await readRoomState(reader, id)).event(type, stateKey)),
      ),
    timeline({ thread, around, limit, hideVotes } = {}) {
      const options = { thread, around, limit, hideVotes };
      return memoizeFor(room, ["timeline", id, options], () => createTimeline(runtime, id, options));
    },
    ...createSender(runtime, id),
  };
  return markRaw(Object.defineProperty(room, RUNTIME, { value: runtime }));
}
