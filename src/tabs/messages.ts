import type { Immutable } from "immer";
import * as z from "zod/mini";
import type { SentEvent } from "../log/decoder.js";
import { isRoomEvent, type RoomEvent } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";
import { largeArray, number, optionalNumber, optionalString, string } from "../storage/fields.js";

// What the tabs of one account post to each other. Tabs of two releases can be open at once, so no name here may
// change.

/** A function, since schemas take memory and a tab that is alone never gets a message. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- The types come from the schema.
function buildSchema() {
  const error = z.optional(
    z.object({
      name: string,
      message: string,
      status: optionalNumber,
      errcode: optionalString,
      reason: z.optional(z.enum(["network", "timeout", "unreadable", "too-large", "refresh"])),
    }),
  );

  const status = z.object({
    status: z.enum(["stopped", "catching-up", "live", "offline"]),
    error,
    retryAt: optionalNumber,
    progress: z.optional(z.object({ done: number, total: number })),
    pendingRooms: optionalNumber,
  });

  const ids = z.optional(z.array(string));
  const events = z.optional(largeArray((item): item is SentEvent => isObject(item)));

  const broadcast = z.object({
    events: z.optional(z.array(z.object({ roomId: string, event: z.custom<RoomEvent>(isRoomEvent) }))),
    typing: z.optional(largeArray((item): item is [string, string[]] => Array.isArray(item) && Array.isArray(item[1]))),
    uploads: z.optional(largeArray((item): item is [string, number | undefined] => Array.isArray(item))),
    presence: events,
    toDevice: events,
    devicesChanged: ids,
    devicesLeft: ids,
  });

  const anything = z.optional(z.custom());
  const step = z.object({ login: string, run: string, index: number, answer: anything, keep: ids });

  return z.union([
    // A tab has committed a transaction, has started, or asks whether the leader is alive; or it has become the leader.
    z.object({ type: z.enum(["commit", "hello", "ping", "elected"]) }),
    z.object({ type: z.enum(["status"]), status }),
    z.object({ type: z.enum(["news"]), news: broadcast }),
    z.object({ type: z.enum(["provisional"]), step }),
    // A follower's request to the leader, and the leader's reply.
    z.object({ type: z.enum(["ask"]), id: string, question: anything }),
    z.object({ type: z.enum(["answer"]), id: string, value: anything, error }),
  ]);
}

let schema: ReturnType<typeof buildSchema> | undefined;

export type Message = Immutable<z.infer<ReturnType<typeof buildSchema>>>;
/** A `SyncStatus` whose error is plain data. */
export type SharedStatus = Extract<Message, { status: unknown }>["status"];

export function isMessage(value: unknown): value is Message {
  return z.validate((schema ??= buildSchema()), value);
}
