import type { Immutable } from "immer";
import * as z from "zod/mini";
import { content, number, optionalBoolean, optionalNumber, optionalString, string } from "./fields.js";

// Part of the stored format: see records.ts.

export const outboxEntry = z.object({
  roomId: string,
  order: number,
  key: string,
  type: string,
  content,
  timestamp: number,
  state: z.enum(["queued", "sending", "sent", "failed"]),
  /** Set once a request has left, so the server may have it: the newest ID in the database at that time. */
  attemptedAt: optionalNumber,
  eventId: optionalString,
  /** An event that looks like this one's echo, though the server has not said so. */
  likelyEcho: optionalString,
  /** Why it failed, or else why it has yet to go. */
  error: z.optional(z.object({ name: string, message: string, status: optionalNumber, errcode: optionalString })),
  /** It is still being tried. Any other entry with an `error` has failed or is on hold. */
  isRetrying: optionalBoolean,
  /** An attachment that is still to go up. Its bytes are in `files`, under `key`. `file` is how they are encrypted. */
  upload: z.optional(z.object({ name: string, size: number, reserved: optionalString, file: z.optional(content) })),
  /** The attachment was within the server's limit when it was queued. */
  isSizeChecked: optionalBoolean,
});

/** Something that we have asked the server to change, and that bears on who can read what we send. */
const pendingChange = z.object({
  id: string,
  /** The newest ID in the database when it was asked for. */
  since: number,
  /** Missing until the answer names the room, and for a change to the user's devices. */
  roomId: optionalString,
  /** The type of the state event that changes, or `devices`. */
  type: string,
  stateKey: string,
  /** Fields that the event's content will have. Missing if only the server knows. */
  expected: z.optional(content),
  /** Missing while the request is under way, and for good if its answer was lost. */
  outcome: z.optional(z.enum(["accepted", "refused"])),
});

export type PendingChange = Immutable<z.infer<typeof pendingChange>>;

export function isPendingChange(value: unknown): value is PendingChange {
  return z.validate(pendingChange, value);
}
