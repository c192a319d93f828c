import type { Subscription } from "rxjs";
import { pause } from "../../http/waiting.js";
import { readingLock } from "../../log/budget.js";
import { updateRoom } from "../../log/update-room.js";
import { observe } from "../../reactive/observe.js";
import type { StoreContext } from "../context.js";

/** The next room that is opened would wait behind the write. Meanwhile, the lock protects this one. */
const NOTE_AFTER_MS = 1000;

/** Notes that the room was opened, and keeps the budget from evicting its history until the result is unsubscribed. */
export function markAsOpen({ database, keepAlive }: StoreContext, roomId: string): Subscription {
  const open$ = observe((signal) => {
    const now = Date.now();
    return Promise.allSettled([
      database.connection.lock(readingLock(roomId), { signal }, () => pause(Infinity, signal)),
      pause(NOTE_AFTER_MS, signal).then(() =>
        database.write((writer) => updateRoom(writer, roomId, ({ room }) => void (room.openedAt = now)), "optional"),
      ),
    ]).then(() => undefined);
  });
  return keepAlive.whileRunning(open$).subscribe();
}
