import { setTyping as typingCall } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { isTransient, toError } from "../../http/errors.js";

/** The server ends the notice by itself after this long. So we need no timer, and a closed tab does not stay typing. */
const EXPIRY_MS = 15_000;
const RENEWAL_MS = 10_000;

/**
 * Call it with `true` on every keystroke, and with `false` on sending or clearing the text. At most one request goes
 * out in ten seconds. It never rejects: a notice that cannot be sent now is of no use later.
 */
export function setTyping(room: Room, typing: boolean): Promise<void> {
  const { credentials, request, report } = runtimeOf(room);
  const notice = memoizeFor(room, ["typing", room.id], () => ({ sentAt: -Infinity, done: Promise.resolve() }));
  const userId = credentials.account?.session.userId;
  const age = Math.abs(Date.now() - notice.sentAt);
  if (userId === undefined || (typing ? age < RENEWAL_MS : age > EXPIRY_MS)) return notice.done;
  notice.sentAt = typing ? Date.now() : -Infinity;
  const call = typingCall({ roomId: room.id, userId, body: typing ? { typing, timeout: EXPIRY_MS } : { typing } });
  // The requests are sent in order, or "stopped" could overtake "started".
  return (notice.done = notice.done
    .then(() => request(call, { retries: 0, timeout: RENEWAL_MS }))
    .then(
      () => undefined,
      (error: unknown) => {
        if (!isTransient(error) && toError(error).name !== "AbortError") report(toError(error));
      },
    ));
}
