import type { Content } from "../protocol/events.js";
import { flag, maybe, number, oneOf, shape, text, type Guard, type Guarded } from "../protocol/guards.js";
import { isObject } from "../protocol/json.js";

// Part of the stored format: see records.ts.

const maybeText = maybe(text);
const maybeNumber = maybe(number);
const content: Guard<Content> = isObject;

export const outboxEntry = shape({
  roomId: text,
  order: number,
  key: text,
  type: text,
  content,
  timestamp: number,
  state: oneOf("queued", "sending", "sent", "failed"),
  /** Set once a request has left, so the server may have it: the newest ID in the database at that time. */
  attemptedAt: maybeNumber,
  eventId: maybeText,
  /** An event that looks like this one's echo, though the server has not said so. */
  likelyEcho: maybeText,
  /** Why it failed, or else why it has yet to go. */
  error: maybe(shape({ name: text, message: text, status: maybeNumber, errcode: maybeText })),
  /** It is still being tried. Any other entry with an `error` has failed or is on hold. */
  isRetrying: maybe(flag),
  /** An attachment that is still to go up. Its bytes are in `files`, under `key`. `file` is how they are encrypted. */
  upload: maybe(shape({ name: text, size: number, reserved: maybeText, file: maybe(content) })),
  /** The attachment was within the server's limit when it was queued. */
  isSizeChecked: maybe(flag),
});

/** Something that we have asked the server to change, and that bears on who can read what we send. */
export const pendingChange = shape({
  id: text,
  /** The newest ID in the database when it was asked for. */
  since: number,
  /** Missing until the answer names the room, and for a change to the user's devices. */
  roomId: maybeText,
  /** The type of the state event that changes, or `devices`. */
  type: text,
  stateKey: text,
  /** Fields that the event's content will have. Missing if only the server knows. */
  expected: maybe(content),
  /** Missing while the request is under way, and for good if its answer was lost. */
  outcome: maybe(oneOf("accepted", "refused")),
});

export type PendingChange = Guarded<typeof pendingChange>;
