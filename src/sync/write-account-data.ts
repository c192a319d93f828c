import { isEqual } from "../protocol/json.js";
import type { Writer } from "../storage/ledger.js";
import { DIRECT, directRoomsIn, IGNORED_USERS, ignoredUsersIn } from "../stores/account-data.js";
import type { DataEvent } from "../stores/decoder.js";
import { RoomWriter } from "../stores/room-writer.js";

/** Stores account data, and updates the summaries that depend on it. */
export async function writeAccountData(writer: Writer, events: readonly DataEvent[]): Promise<void> {
  const stale = new Set<string>();
  for (const { type, content } of events) {
    const previous = await writer.get("accountData", type);
    if (isEqual(previous, content)) continue;
    writer.put("accountData", type, content);
    if (type === DIRECT) {
      const [before, after] = [directRoomsIn(previous), directRoomsIn(content)];
      for (const roomId of [...before, ...after]) if (before.has(roomId) !== after.has(roomId)) stale.add(roomId);
    } else if (type === IGNORED_USERS) {
      const ignored = ignoredUsersIn(content);
      // Someone who is no longer ignored may have the latest message anywhere.
      const anyReturned = [...ignoredUsersIn(previous)].some((userId) => !ignored.has(userId));
      for (const { id, preview } of await writer.list("summaries", "")) {
        if (anyReturned || (preview && ignored.has(preview.sender.userId))) stale.add(id);
      }
    }
  }
  await Promise.all(
    Array.from(stale, async (roomId) => {
      if (!(await writer.get("rooms", roomId))) return;
      const target = await RoomWriter.open(writer, roomId);
      target.isSummaryStale = true;
      await target.save();
    }),
  );
}
