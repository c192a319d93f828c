import type { Device } from "../devices/device.js";
import type { Send } from "../world.js";
import { isMemberEvent, type History } from "./truth.js";

// What a sender knew is told from the wire and the server's history. When in doubt, it did not know.

/** Synapse stamps an event some time before sync can bring it. */
const PERSISTING_MS = 2000;

/** Whether the device had synced `event`, or had itself asked for it, when it was asked to send. */
function knew({ device, calledAt, syncedUpTo }: Send, event): boolean {
  const stamp = event.origin_server_ts;
  const isOwn = event.sender === device.account.userId;
  return (
    device.tap.seen.get(event.event_id) < calledAt ||
    stamp + PERSISTING_MS < syncedUpTo ||
    (isOwn && device.changes.some(({ from, to }) => from <= stamp && stamp <= to && to <= calledAt))
  );
}

/** Nothing may be sent on the strength of stale state, so what sliding sync showed or could have shown counts too. */
export function knewOfEncryption(send: Send, event): boolean {
  return (
    knew(send, event) ||
    send.device.tap.seenInSlidingSync.get(event.event_id) < send.calledAt ||
    event.origin_server_ts + PERSISTING_MS < send.startedAt
  );
}

/** The member events of a user before an event, back to the last whose membership is not one of `memberships`. */
function latestRun(history: History, send: Send, userId: string, memberships: string[]) {
  const events = history.eventsIn(send.roomId);
  const own = events.slice(0, events.indexOf(history.eventOf(send))).filter((event) => isMemberEvent(event, userId));
  return { own, run: own.slice(own.findLastIndex(({ content }) => !memberships.includes(content.membership)) + 1) };
}

/** The sender knew the user to be gone, or they never were there. A later invite shares the history's keys. */
export function mustNotRead(history: History, send: Send, userId: string): boolean {
  const { own, run } = latestRun(history, send, userId, ["leave", "ban"]);
  const later = history.eventsIn(send.roomId).filter((event) => isMemberEvent(event, userId) && !own.includes(event));
  if (userId === send.device.account.userId || later.some(({ content }) => content.membership === "invite"))
    return false;
  return own.length === 0 || run.some((event) => knew(send, event));
}

/** The sender knew the user to be a member, and the device to be theirs. */
export function mustRead(history: History, send: Send, device: Device): boolean {
  if (device === send.device) return true;
  // Nobody takes keys from a device that has since been deleted or was never signed.
  if (send.device.isRetired || send.device.trustedAt === Infinity) return false;
  const { run } = latestRun(history, send, device.account.userId, ["join"]);
  return device.trustedAt < send.syncedUpTo && run.some((event) => knew(send, event));
}
