import { isActivity, isBelievable, timeAt } from "../protocol/activity.js";
import { membershipOf, previousMembershipOf } from "../protocol/events.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import { readIgnoredUsers } from "./account-data.js";
import { MAIN } from "./room-log.js";
import { MEMBER } from "./room-state.js";
import type { RoomWriter } from "./room-writer.js";

/** When the user's membership began, or failing that the room. It dates a room in which nothing else is known to be news. */
export async function enteredAt({ room, state, me }: RoomWriter, now: number): Promise<number | undefined> {
  const own = await state.event(MEMBER, me);
  const entry = own && membershipOf(own) !== previousMembershipOf(own) ? own : undefined;
  const isWaiting = room.membership === "invite" || room.membership === "knock";
  const stamps = [entry, isWaiting ? undefined : await state.event("m.room.create")].map(
    (event) => event?.origin_server_ts,
  );
  const stamp = stamps.find((one) => isBelievable(one, now));
  return stamp && Math.min(stamp, now);
}

/** A room's latest activity, going by its stored events alone. */
export async function storedActivity(target: RoomWriter): Promise<{ time: number | undefined; sender?: string }> {
  const { log, me, room, writer } = target;
  const now = Date.now();
  const viewer = { me, ignored: await readIgnoredUsers(writer), showsNotices: isNoticeRoom(room.accountData) };
  const entered = await enteredAt(target, now);
  for (const info of [...log.chunksOf(MAIN)].reverse()) {
    const { events } = await log.read(info);
    const place = events.findLastIndex((event) => isActivity(event, viewer));
    const time = place < 0 ? undefined : timeAt(events, place, now);
    if (time !== undefined) return { time: Math.max(time, entered ?? 0), sender: events[place]?.sender };
  }
  return { time: entered };
}
