import { sync } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { hasLeft } from "../../log/membership.js";
import { applySync } from "../../log/reducers/sync.js";
import { updateRoom } from "../../log/update-room.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import { byActivity, type RoomSummary } from "../../stores/room-summary.js";
import { decodeSync } from "../../sync/decode.js";
import { capabilities$ } from "../account/capabilities.js";
import { asAccount } from "../account/reauthentication.js";
import type { ActionOptions } from "../wait-for-sync.js";

const NOTHING = { not_types: ["*"] };
const FILTER = {
  presence: NOTHING,
  room: { include_leave: true, state: { lazy_load_members: true }, timeline: { limit: 1 }, ephemeral: NOTHING },
};

/** Rooms that the user has left or is banned from, latest activity first. None, where the server forgets them all. */
export function leftRooms$(client: Client): Store<readonly RoomSummary[]> {
  return memoizeWeaklyFor(client, ["left-rooms"], ({ report, roomList }) =>
    derived(report, [roomList.knownRooms$, capabilities$(client)], ({ summaries }, { forgetForcedUponLeave }) =>
      forgetForcedUponLeave ? [] : [...summaries.values()].filter(hasLeft).sort(byActivity),
    ),
  );
}

/** Adds the rooms that were left before this device's first sync. The server's only way is a sync of every room. */
export function loadLeftRooms(client: Client, options: ActionOptions = {}): Promise<void> {
  checkClient(client);
  const { database, report } = runtimeOf(client);
  return asAccount(client, options.signal, async ({ session, login }, signal) => {
    const call = sync({ filter: JSON.stringify(FILTER), timeout: 0, set_presence: "offline" });
    const { rooms } = await client.request(call, { signal });
    // Its token is thrown away, so only the loop's own sync may act on the rest.
    const left = decodeSync({ next_batch: "unused", rooms: { leave: rooms?.leave } }, session.userId, report).rooms;
    await database.stored.write(async (writer) => {
      if ((await writer.get("session", SINGLETON_KEY))?.login !== login) return;
      const context = { now: Date.now() };
      for (const [roomId, decode] of left) {
        const updates = decode();
        await updateRoom(writer, roomId, (records) => records.exists || applySync(records, updates, context));
      }
    });
  });
}
