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
  /** Set once a request has been sent, so the server may have the event. It is the journal's `lastId` at that time. */
  attemptedAt: optionalNumber,
  eventId: optionalString,
  /** An event that looks like this one's remote echo, though no transaction ID confirms it. */
  likelyEcho: optionalString,
  /** Why sending failed, or else why the event has not been sent yet. */
  error: z.optional(z.object({ name: string, message: string, status: optionalNumber, errcode: optionalString })),
  /** Sending is still being retried. Any other entry with an `error` has failed or is blocked. */
  isRetrying: optionalBoolean,
  /**
   * An attachment that has yet to be uploaded. Its bytes are in `files`, under `key`. `file` is how they are encrypted.
   */
  upload: z.optional(z.object({ name: string, size: number, reserved: optionalString, file: z.optional(content) })),
  /** The attachment was within the server's limit when it was queued. */
  isSizeChecked: optionalBoolean,
});

/** A change that we have asked the server for, and that affects who can read what we send. */
const pendingChange = z.object({
  id: string,
  /** The journal's `lastId` when the change was asked for. */
  since: number,
  /** Missing until the answer names the room, and for a change to the user's devices. */
  roomId: optionalString,
  /** The type of the state event that changes, or `devices`. */
  type: string,
  stateKey: string,
  /** Fields that the event's content will have. Missing if only the server knows. */
  expected: z.optional(content),
  /** Missing while the request is under way, and permanently if its answer was lost. */
  outcome: z.optional(z.enum(["accepted", "refused"])),
});

export type PendingChange = Immutable<z.infer<typeof pendingChange>>;

export function isPendingChange(value: unknown): value is PendingChange {
  return z.validate(pendingChange, value);
}
