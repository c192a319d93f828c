import { storedActivity } from "./activity.js";
import type { RoomWriter } from "./room-writer.js";

/** Works out again what format 1 stored by other rules: a room's names, its last activity and its summary. */
export async function repairSummary(target: RoomWriter): Promise<void> {
  await target.state.reindex();
  // The old rules took more events for news and believed any stamp, so they erred on the late side.
  const { time = Date.now() } = await storedActivity(target);
  target.lastActivity = Math.min(target.lastActivity, time);
  target.isSummaryStale = true;
}
