import { objectAt, stringsAt } from "../protocol/json.js";
import type { Writer } from "../storage/transaction.js";

/** The key of the record that lists the names given to `handleEvents`. `features/bots/records.ts` describes it. */
export const HANDLERS = "handlers";

/**
 * Notes, for each of those names, where these rooms stand before a sync response is applied to them. Sync does this
 * itself, so that it happens also while no tab runs the handler.
 *
 * `absent` is the membership of a room that is not stored, which a first sync cannot know. `token` comes with the
 * response's last rooms.
 */
export async function noteBacklog(
  writer: Writer,
  rooms: readonly (readonly [roomId: string, unknown])[],
  token: string | undefined,
  absent?: "leave",
): Promise<void> {
  const handlers = await writer.get("encryption", HANDLERS);
  for (const prefix of stringsAt(handlers, "prefixes"))
    for (const [roomId] of rooms) {
      if ((await writer.get("encryption", prefix + roomId))?.roomId) continue;
      const room = await writer.get("rooms", roomId);
      writer.put("encryption", prefix + roomId, {
        ...objectAt(handlers, "synced"),
        roomId,
        membership: room?.membership ?? absent,
        after: room?.tail?.chunk.events.at(-1)?.event_id,
      });
    }
  if (!handlers || !token) return;
  const count = Number(objectAt(handlers, "synced")?.count) + 1;
  writer.put("encryption", HANDLERS, { ...handlers, synced: { from: token, time: Date.now(), count } });
}
