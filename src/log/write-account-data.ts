import { isEqual } from "../protocol/json.js";
import type { SummaryRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { DIRECT, directRoomsIn, IGNORED_USERS, ignoredUsersIn } from "./account-data.js";
import { storedActivity } from "./activity.js";
import type { DataEvent } from "./decoder.js";
import { RoomWriter } from "./room-writer.js";

/** Stores account data, and updates the summaries that depend on it. */
export async function writeAccountData(writer: Writer, events: readonly DataEvent[]): Promise<void> {
  const stale = new Set<string>();
  const silenced = new Set<string>();
  const returned = new Set<string>();
  let summaries: readonly SummaryRecord[] = [];
  for (const { type, content } of events) {
    const previous = await writer.get("accountData", type);
    if (isEqual(previous, content)) continue;
    writer.put("accountData", type, content);
    if (type === DIRECT) {
      const [before, after] = [directRoomsIn(previous), directRoomsIn(content)];
      for (const roomId of [...before, ...after]) if (before.has(roomId) !== after.has(roomId)) stale.add(roomId);
    } else if (type === IGNORED_USERS) {
      const ignored = ignoredUsersIn(content);
      for (const userId of ignoredUsersIn(previous)) if (!ignored.has(userId)) returned.add(userId);
      summaries = await writer.list("summaries", "");
      for (const { id, preview, membership } of summaries) {
        if (preview && ignored.has(preview.sender.userId)) silenced.add(id);
        // Someone who is no longer ignored may have the latest message anywhere, and anyone may have sent an invite.
        if (returned.size > 0 || silenced.has(id) || membership !== "join") stale.add(id);
      }
    }
  }
  await Promise.all(
    Array.from(stale, async (roomId) => {
      if (!(await writer.get("rooms", roomId))) return;
      const target = await RoomWriter.open(writer, roomId);
      if (silenced.has(roomId) || returned.size > 0) {
        const { time, sender = "" } = await storedActivity(target);
        const hasMoved = silenced.has(roomId) || returned.has(sender);
        if (hasMoved && time !== undefined) place(target, time, summaries);
      }
      target.isSummaryStale = true;
      await target.save();
    }),
  );
}

/** When a room's earlier news arrived is not kept, so it goes just below every room whose news is later. */
function place(target: RoomWriter, time: number, summaries: readonly SummaryRecord[]): void {
  const later = summaries.filter(({ id, lastActivity }) => id !== target.room.id && lastActivity > time);
  const ceiling = time > target.lastActivity ? target.writer.nextId() : (target.arrival ?? 0);
  target.arrival = later.reduce((lowest, { arrival = 0 }) => Math.min(lowest, arrival), ceiling) || undefined;
  target.lastActivity = time;
}
