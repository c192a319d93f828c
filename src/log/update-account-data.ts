import { isEqual } from "../protocol/json.js";
import type { SummaryRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { DIRECT, directRoomsIn, IGNORED_USERS, ignoredUsersIn } from "./account-data.js";
import type { DataEvent } from "./decoder.js";
import type { Reducer } from "./reduce.js";
import { rerank, storedActivity } from "./reducers/activity.js";
import { refreshSummary } from "./summary/summarize.js";
import { updateRoom } from "./update-room.js";

/** Stores account data, and updates the summaries that depend on it, of the rooms that `mayChange`. */
export async function updateStoredAccountData(
  writer: Writer,
  events: readonly DataEvent[],
  mayChange: (roomId: string) => boolean = () => true,
): Promise<void> {
  const affected = new Set<string>();
  const silenced = new Set<string>();
  const returned = new Set<string>();
  let summaries: readonly SummaryRecord[] = [];
  for (const { type, content } of events) {
    const previous = await writer.get("accountData", type);
    if (isEqual(previous, content)) continue;
    writer.put("accountData", type, content);
    if (type === DIRECT) {
      const [before, after] = [directRoomsIn(previous), directRoomsIn(content)];
      for (const roomId of [...before, ...after]) if (before.has(roomId) !== after.has(roomId)) affected.add(roomId);
    } else if (type === IGNORED_USERS) {
      const ignored = ignoredUsersIn(content);
      for (const userId of ignoredUsersIn(previous)) if (!ignored.has(userId)) returned.add(userId);
      summaries = await writer.list("summaries", "");
      for (const { id, preview, membership, unreadId } of summaries) {
        if (unreadId && unreadId !== preview?.eventId) affected.add(id);
        if (preview && ignored.has(preview.sender.userId)) silenced.add(id);
        // Someone who is no longer ignored may have the latest message anywhere, and anyone may have sent an invite.
        if (returned.size > 0 || silenced.has(id) || membership !== "join") affected.add(id);
      }
    }
  }
  const now = Date.now();
  const reducerFor =
    (roomId: string): Reducer<void> =>
    (records) => {
      if (!records.exists) return;
      // The server ranks a provisional room.
      if (!records.room.isProvisional && (silenced.has(roomId) || returned.size > 0)) {
        const { time, sender = "" } = storedActivity(records, now);
        if (time !== undefined && (silenced.has(roomId) || returned.has(sender))) rerank(records, time, summaries);
      }
      refreshSummary(records);
    };
  await Promise.all([...affected].filter(mayChange).map((roomId) => updateRoom(writer, roomId, reducerFor(roomId))));
}
