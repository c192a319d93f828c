import * as z from "zod/mini";
import { optionalString, string } from "./fields.js";

// Part of the stored format: see records.ts. Drafts are in `encryption`, the precious table that takes any record.

export const DRAFTS = "draft\0";

/** A key is forgotten with the cache, so `eventId` is what a `given` key named. For an unsent event it is the key again. */
const target = /* @__PURE__ */ z.optional(/* @__PURE__ */ z.object({ given: string, eventId: optionalString }));

export const draftRecord = /* @__PURE__ */ z.object({
  /** The record's own key. */
  key: string,
  text: string,
  replyTo: target,
  editing: target,
});

/** Without `thread`, it is also the prefix of all the room's drafts. */
export function draftKey(roomId: string, thread = ""): string {
  return `${DRAFTS}${roomId}\0${thread}`;
}
