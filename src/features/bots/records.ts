import * as z from "zod/mini";
import { HANDLERS } from "../../log/backlog.js";
import { numberAt, objectAt, stringsAt } from "../../protocol/json.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import type { Reader, Writer } from "../../storage/transaction.js";

// These records are in the precious `encryption` table, and are part of the stored format.
//
//   handlers               `prefixes`, one for each name, and `synced`: the last sync's token, time and count
//   handler/<name>         a `Registration`
//   backlog/<name>/<room>  a `Position`, while the room may have events to handle. `log/backlog.ts` makes it.

/** A damaged field reads as unknown, and is found out again. */
const text = z.catch(z.optional(z.string()), undefined);
const number = z.catch(z.optional(z.number()), undefined);

const place = z.object({
  /** The token that pages forward from here, or from a little earlier. It is empty for the start of the room. */
  from: text,
  /** When that token came, by our clock. */
  time: number,
  /** The event just before. */
  after: text,
  /** The user's membership here. */
  membership: text,
  /** The room's `revision` when this was its end. */
  revision: text,
});

const position = z.extend(place, {
  roomId: z.string(),
  /** The last of the events since `from` that are dealt with. */
  done: z.catch(z.optional(z.array(z.string())), undefined),
  /** Where the paging that is under way ends. Moving that could skip an event, since pages are not in arrival order. */
  until: z.catch(z.optional(place), undefined),
  /** How many syncs came before the one that made this record. It goes once the history is left behind. */
  count: number,
});

/** A point between two of a room's events. */
export type Place = z.infer<typeof place>;
/** How far one name has come in one room. */
export type Position = z.infer<typeof position>;

export interface Registration {
  /** When the name was first used, by our clock. */
  readonly startedAt: number;
  /** If the client was behind then, the `count` of the next sync. That and the one after can bring earlier events. */
  readonly firstCount?: number;
}

const registration = z.object({ startedAt: z.number(), firstCount: number });

/** The quotes keep one name's prefix from being the start of another's. */
export function backlogPrefix(name: string): string {
  return `backlog/${JSON.stringify(name)}/`;
}

/** From this commit on, sync keeps a backlog for the name. `undefined` if nobody is signed in. */
export async function register(
  writer: Writer,
  name: string,
  call: { readonly time: number; readonly isLive: boolean },
): Promise<Registration | undefined> {
  if (!(await writer.get("session", SINGLETON_KEY))) return undefined;
  const [key, prefix] = [`handler/${name}`, backlogPrefix(name)];
  const handlers = await writer.get("encryption", HANDLERS);
  const prefixes = stringsAt(handlers, "prefixes");
  const from = (await writer.get("sync", SINGLETON_KEY))?.token;
  const synced = objectAt(handlers, "synced") ?? { from, time: call.time, count: 0 };
  if (!prefixes.includes(prefix)) writer.put("encryption", HANDLERS, { prefixes: [...prefixes, prefix], synced });
  const known = registration.safeParse(await writer.get("encryption", key)).data;
  if (known) return known;
  const fresh = { startedAt: call.time, firstCount: call.isLive ? undefined : numberAt(synced, "count") };
  writer.put("encryption", key, fresh);
  return fresh;
}

export async function readPosition(reader: Reader, key: string): Promise<Position | undefined> {
  return position.safeParse(await reader.get("encryption", key)).data;
}

/** When the last sync was stored, by our clock. */
export async function readSyncTime(reader: Reader): Promise<number | undefined> {
  return numberAt(await reader.get("encryption", HANDLERS), "synced", "time");
}
