import type { Immutable } from "immer";
import * as z from "zod/mini";
import { content, number, optionalBoolean, optionalNumber, optionalString, string } from "./fields.js";

// Part of the stored format: see records.ts.

/** Where a file is going, and how it is encrypted. Every attempt at its upload uses the same. */
const destination = { reserved: optionalString, file: z.optional(content) };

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
  /** An attachment that has yet to be uploaded, or whose thumbnail has. Its bytes are in `files`, under `key`. */
  upload: z.optional(
    z.object({
      name: string,
      size: number,
      ...destination,
      /** Its bytes are under `thumbnailKey(key)`. `info` becomes the content's `thumbnail_info` once they are up. */
      thumbnail: z.optional(z.object({ size: number, info: content, ...destination })),
    }),
  ),
  /** The attachment was within the server's limit when it was queued. */
  isSizeChecked: optionalBoolean,
});

export function thumbnailKey(entryKey: string): string {
  return `${entryKey}/thumbnail`;
}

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
