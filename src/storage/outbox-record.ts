import type { Content } from "../protocol/events.js";
import { maybe, number, oneOf, shape, text, type Guard } from "../protocol/guards.js";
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
  /** Why it failed, or if it is `queued`, why it is on hold. */
  error: maybe(shape({ name: text, message: text, status: maybeNumber, errcode: maybeText })),
  /** An attachment that is still to go up. Its bytes are in `files`, under `key`. `file` is how they are encrypted. */
  upload: maybe(shape({ name: text, size: number, reserved: maybeText, file: maybe(content) })),
});
