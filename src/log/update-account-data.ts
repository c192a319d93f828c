import { isEqual } from "../protocol/json.js";
import type { Writer } from "../storage/transaction.js";
import { DIRECT, directRoomsIn, IGNORED_USERS, readIgnoredUsers } from "./account-data.js";
import type { DataEvent } from "./decoder.js";
import type { IgnoredUsers } from "./ignored-users.js";
import { rerank, storedActivity } from "./reducers/activity.js";
import { refreshSummary } from "./summary/summarize.js";
import { updateRoom } from "./update-room.js";

/** Stores account data, and updates the summaries that depend on it, of the rooms that `mayChange`. */
export async function updateStoredAccountData(
  writer: Writer,
  events: readonly DataEvent[],
  mayChange: (roomId: string) => boolean = () => true,
): Promise<void> {
  for (const { type, content } of events) {
    const previous = await writer.get("accountData", type);
    if (isEqual(previous, content)) continue;
    const ignored = type === IGNORED_USERS && (await readIgnoredUsers(writer));
    writer.put("accountData", type, content);
    if (type === DIRECT) {
      const [before, after] = [directRoomsIn(previous), directRoomsIn(content)];
      const changed = [...before, ...after].filter((id) => before.has(id) !== after.has(id) && mayChange(id));
      await Promise.all(changed.map((id) => updateRoom(writer, id, (room) => room.exists && refreshSummary(room))));
    } else if (ignored) await refreshIgnoring(writer, ignored, false, mayChange);
  }
}

/** Updates the summaries after a change to who is ignored or banned. It is told if a ban was lifted. */
export async function refreshIgnoring(
  writer: Writer,
  before: IgnoredUsers,
  isBanLifted: boolean,
  mayChange: (roomId: string) => boolean = () => true,
): Promise<void> {
  const [ignored, summaries] = await Promise.all([readIgnoredUsers(writer), writer.list("summaries", "")]);
  const hasReturned = isBanLifted || [...before].some((userId) => !ignored.has(userId));
  const now = Date.now();
  const refreshed = summaries.map(async ({ id, preview, membership, unreadId }) => {
    const isSilenced = !!preview && ignored.has(preview.sender.userId);
    // Someone who is no longer ignored may have the latest message anywhere, and anyone may have sent an invite, or an
    // unread message that is not the preview.
    const isAffected =
      hasReturned || isSilenced || membership !== "join" || (unreadId && unreadId !== preview?.eventId);
    if (!isAffected || !mayChange(id)) return;
    await updateRoom(writer, id, (records) => {
      if (!records.exists) return;
      // The server ranks a provisional room.
      if (!records.room.isProvisional && (isSilenced || hasReturned)) {
        const { time, sender } = storedActivity(records, now);
        if (time !== undefined && (isSilenced || (sender && before.has(sender)))) rerank(records, time, summaries);
      }
      refreshSummary(records);
    });
  });
  await Promise.all(refreshed);
}
