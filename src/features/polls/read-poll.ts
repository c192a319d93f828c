import { isInGap } from "../../log/echoes.js";
import { MEMBER, RoomState } from "../../log/room-state.js";
import { ENCRYPTED, type RoomEvent } from "../../protocol/events.js";
import { isKey } from "../../protocol/identifiers.js";
import { isPollStart } from "../../protocol/polls.js";
import { isRedacted } from "../../protocol/relations.js";
import type { OutboxEntry } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { readRelations, readRoomSnapshot } from "../../stores/timeline/item-context.js";
import { isFetchedSinceGap, newestGap } from "./poll-log.js";
import { tally, type Tally } from "./tally.js";

/** What storage knows of a poll. */
export interface StoredPoll {
  /** The start event's ID, or its key while it has none. */
  readonly id: string;
  readonly start?: RoomEvent;
  readonly tally?: Tally;
  /** What the server has to be asked for before the tally can be trusted. */
  readonly lacks?: "start" | "votes";
  /** It, or what may be a vote, awaits a first attempt at decryption. */
  readonly isPending?: boolean;
  /** Grows with each new gap in the room's timeline. 0 if there is none. */
  readonly gap: number;
  /** The ID of the user's member event. What the server withholds changes with it, even if no gap comes. */
  readonly memberEventId?: string;
  /** In a provisional room, the entries that it was counted with. Sync may delete them before that room has their echoes. */
  readonly outbox?: readonly OutboxEntry[];
}

/** `target` is a key or an event ID. */
export async function readPoll(reader: Reader, roomId: string, target: string, last?: StoredPoll): Promise<StoredPoll> {
  const { log, outbox, room, me } = await readRoomSnapshot(reader, roomId);
  const id = isKey(target)
    ? (outbox.find(({ key }) => key === target)?.eventId ?? (await log.find(target))?.event_id ?? target)
    : target;
  const gap = await log.select(newestGap);
  const state = new RoomState(reader, roomId, room);
  const [{ relations, outbox: used }, power, member] = await Promise.all([
    readRelations(reader, roomId, [id], [], last?.outbox),
    state.power(),
    state.event(MEMBER, me),
  ]);
  const place = { id, gap, memberEventId: member?.event_id };
  const start = relations.get(id);
  if (!start) return { ...place, lacks: room && !isKey(id) ? "start" : undefined };
  const counted = tally(start, relations, power, me);

  const sinceGap = await log.eventsIn(log.mentioning([id], log.lastRun()));
  const entry = relations.entryOf(start);
  const isWhole =
    (entry !== undefined && !isInGap(entry, gap)) ||
    sinceGap.some((event) => event.event_id === id) ||
    (await log.select((logs) => isFetchedSinceGap(logs, id)));
  const isPending =
    !room?.isProvisional &&
    [start, ...relations.childrenOf(start, "m.reference")].some((one) => one.type === ENCRYPTED && !one.encryption);
  const lacks = counted && !isWhole ? "votes" : undefined;
  return { ...place, start, isPending, tally: counted, lacks, outbox: room?.isProvisional ? used : undefined };
}

export function checkTarget(poll: unknown): void {
  if (typeof poll !== "string") throw new TypeError("A poll is named by its item's key or its event ID.");
}

/** Why an event has no tally. */
export function whyNoPoll(start: RoomEvent | undefined): string {
  if (!start) return "it is not stored, and could not be fetched";
  if (isRedacted(start)) return "it has been deleted";
  if (start.type === ENCRYPTED) return "it has not been decrypted";
  return isPollStart(start) ? "it is malformed, or its sender is ignored" : `it is an ${start.type}`;
}
