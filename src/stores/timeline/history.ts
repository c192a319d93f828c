import { getEventContext, getOneRoomEvent, getRelatingEvents, getRoomEvents } from "../../api/index.js";
import { invalidAnswer, isTransient, MatrixError } from "../../http/errors.js";
import type { RequestOptions } from "../../http/send.js";
import { readIgnoredUsers } from "../../log/account-data.js";
import { extend } from "../../log/append.js";
import { Decoder } from "../../log/decoder.js";
import { addDetachedLog, attachDetachedLogs } from "../../log/detached.js";
import { fillGap, type Direction } from "../../log/fill.js";
import { uniqueEvents, type LogWriter } from "../../log/log-writer.js";
import { LOOSE, readRoomLog } from "../../log/room-log.js";
import { MEMBER } from "../../log/room-state.js";
import { RoomWriter } from "../../log/room-writer.js";
import { addThread, fillThreadGap, missedBy } from "../../log/threads.js";
import { sealedContent, withUnsigned, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { arrayAt, at, isEqual, numberAt, stringAt } from "../../protocol/json.js";
import { bundledThread, withBundled } from "../../protocol/relations.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { StoreContext } from "../context.js";

const FILTER = JSON.stringify({ lazy_load_members: true, include_redundant_members: true });
export const LARGEST_PAGE = 100;
const CONTEXT_EVENTS = 40;
const MOST_LOOSE_CHUNKS = 20;
const FETCHES_AT_ONCE = 5;

export interface GapRequest {
  readonly log: string;
  readonly thread: string | undefined;
  /** The chunk after the gap. */
  readonly after: ChunkInfo;
  readonly direction: Direction;
  readonly count: number;
}

/** Fetches a room's past and stores it. Whatever no longer fits when it arrives is dropped. */
export class History {
  readonly #context: StoreContext;
  readonly #roomId: string;
  readonly #signal: AbortSignal | undefined;

  constructor(context: StoreContext, roomId: string, signal?: AbortSignal) {
    this.#context = context;
    this.#roomId = roomId;
    this.#signal = signal;
  }

  /** `onFilled` is told of the log's new chunks inside the transaction, so that a window can take them in at once. */
  async fill(request: GapRequest, onFilled: (added: readonly ChunkInfo[]) => void): Promise<void> {
    const roomId = this.#roomId;
    const { log, thread, after, direction } = request;
    const tokenOf = (info: ChunkInfo): string | undefined => (direction === "older" ? info.from : info.gap?.forward);
    const from = tokenOf(after);
    const page = {
      roomId,
      from,
      dir: direction === "older" ? "b" : "f",
      limit: Math.min(request.count, LARGEST_PAGE),
    } as const;
    const answer = await this.#context.request<unknown>(
      thread === undefined
        ? getRoomEvents({ ...page, filter: FILTER })
        : getRelatingEvents({ ...page, eventId: thread, recurse: true }),
      { signal: this.#signal },
    );
    const end = stringAt(answer, thread === undefined ? "end" : "next_batch");
    // Taking such an answer for the start of the room would hide history for good.
    if (!Array.isArray(at(answer, "chunk"))) throw invalidAnswer("A page of history", "chunk");
    // Some servers mark the end by repeating the token.
    const next = end === from && arrayAt(answer, "chunk").length === 0 ? undefined : end;
    if (thread !== undefined && after.gap) await this.#findDeleted(thread, after.gap.id, answer, next === undefined);

    await this.#store(async (target, decoder) => {
      const before = target.log.chunksOf(log);
      const gap = before.find((info) => info.gap?.id === after.gap?.id && tokenOf(info) === from)?.gap;
      if (!gap) return [];
      const events = decoder.timeline(arrayAt(answer, "chunk"));
      if (direction === "older") events.reverse();
      const fill = thread === undefined ? fillGap : fillThreadGap;
      await fill(target.log, log, gap.id, { direction, events, senders: sendersIn(answer, decoder), end: next });
      onFilled(target.log.chunksOf(log).filter((info) => !before.some(({ id }) => id === info.id)));
      return events;
    });
  }

  /** The server leaves a deleted event out of its thread, and only says so when it is asked for that event. */
  async #findDeleted(rootId: string, gapId: number, answer: unknown, isLast: boolean): Promise<void> {
    const events = arrayAt(answer, "chunk");
    const page = {
      ids: new Set(events.flatMap((event) => stringAt(event, "event_id") ?? [])),
      since: isLast ? -Infinity : Math.min(...events.flatMap((event) => numberAt(event, "origin_server_ts") ?? [])),
      isRecursive: (numberAt(answer, "recursion_depth") ?? 1) > 1,
    };
    const missed = await this.#context.database.read(async (reader) => {
      const [log, ignored] = await Promise.all([readRoomLog(reader, this.#roomId), readIgnoredUsers(reader)]);
      return (await missedBy(log, rootId, gapId, page)).filter((event) => !ignored.has(event.sender));
    });
    await this.refresh(missed.map((event) => event.event_id));
  }

  /** Brings stored events up to the server's copies: whether they are redacted, and what is bundled with them. */
  async refresh(ids: readonly string[]): Promise<void> {
    const fetchCopy = async (id: string): Promise<unknown[]> => {
      const copy = await this.#getEvent(id).catch((error: unknown) => {
        if (!isWithheld(error)) throw error;
      });
      return stringAt(copy, "event_id") === id ? [copy] : [];
    };
    for (let start = 0; start < ids.length; start += FETCHES_AT_ONCE) {
      const copies = (await Promise.all(ids.slice(start, start + FETCHES_AT_ONCE).map(fetchCopy))).flat();
      if (copies.length === 0) continue;
      await this.#store(async ({ log }, decoder) => {
        const events = decoder.timeline(copies);
        await spreadBundles(log, events);
        return events;
      });
    }
  }

  async openAround(eventId: string): Promise<void> {
    const call = getEventContext({ roomId: this.#roomId, eventId, limit: CONTEXT_EVENTS, filter: FILTER });
    const answer = await this.#context.request(call, { signal: this.#signal });
    if (stringAt(answer, "event", "event_id") !== eventId) throw invalidAnswer(`The context of ${eventId}`, "event");
    await this.#store((target, decoder) => {
      const all = [
        ...[...arrayAt(answer, "events_before")].reverse(),
        answer.event,
        ...arrayAt(answer, "events_after"),
      ];
      const events = uniqueEvents(decoder.timeline(all));
      const senders = sendersIn(answer, decoder);
      addDetachedLog(target.log, eventId, {
        events,
        senders,
        start: stringAt(answer, "start"),
        end: stringAt(answer, "end"),
      });
      return events;
    });
  }

  openThread(rootId: string): Promise<void> {
    return this.#store(async (target) => (await addThread(target.log, rootId), []));
  }

  async fetchEvent(eventId: string, options?: RequestOptions): Promise<void> {
    await this.keep([await this.#getEvent(eventId, options)]);
  }

  #getEvent(eventId: string, options?: RequestOptions): Promise<unknown> {
    const call = getOneRoomEvent({ roomId: this.#roomId, eventId });
    return this.#context.request(call, { ...options, signal: this.#signal });
  }

  /** Stores events that have no known place, so that edits and redactions reach them. A newer copy replaces an older. */
  keep(raw: readonly unknown[]): Promise<void> {
    return this.#store(async ({ log }, decoder) => {
      const events = uniqueEvents(decoder.timeline(raw));
      const ids = new Set(events.map((event) => event.event_id));
      for (const info of log.mentioning(ids, log.chunksOf(LOOSE))) {
        const chunk = await log.read(info);
        log.rewrite(info, { ...chunk, events: chunk.events.filter((event) => !ids.has(event.event_id)) });
      }
      await spreadBundles(log, events.filter(bundledThread));
      await extend(log, LOOSE, events);
      log.drop(LOOSE, Math.max(0, log.chunksOf(LOOSE).length - MOST_LOOSE_CHUNKS));
      return events;
    });
  }

  /** `change` returns the events that it brought. They show at once, and this resolves when they have been decrypted. */
  async #store(change: (target: RoomWriter, decoder: Decoder) => Promise<RoomEvent[]> | RoomEvent[]): Promise<void> {
    const context = this.#context;
    const roomId = this.#roomId;
    const hasCiphertext = await context.database.write(async (writer) => {
      if (!(await writer.get("rooms", roomId))) return false;
      const target = await RoomWriter.open(writer, roomId);
      const arrived = await change(target, new Decoder(roomId, target.me, context.report));
      target.room = { ...target.room, pagedAt: Date.now() };
      await attachDetachedLogs(target.log);
      await target.settle(arrived);
      await target.save();
      return arrived.flatMap(withBundled).some(sealedContent);
    });
    if (hasCiphertext) await context.decrypted(this.#signal);
  }
}

/** Whether the server has answered that it will not give what was asked for, so that asking again is of no use. */
export function isWithheld(error: unknown): boolean {
  return error instanceof MatrixError && error.status !== 401 && !isTransient(error);
}

/** Gives every stored copy of these events what the server bundles with them now. */
async function spreadBundles(log: LogWriter, fresh: readonly RoomEvent[]): Promise<void> {
  // A bundle that says the same is left alone, since ours may have been decrypted.
  const gist = (event: RoomEvent): unknown => [withBundled(event).map((e) => e.event_id), bundledThread(event)?.count];
  const byId = new Map(fresh.map((event) => [event.event_id, event]));
  await log.mapEvents(byId.keys(), (stored) => {
    const copy = byId.get(stored.event_id ?? "");
    if (!copy || isEqual(gist(copy), gist({ ...copy, unsigned: stored.unsigned }))) return stored;
    return withUnsigned(stored, { "m.relations": copy.unsigned?.["m.relations"] ?? {} });
  });
}

function sendersIn(answer: unknown, decoder: Decoder): StateEvent[] {
  return decoder.state(arrayAt(answer, "state").filter((event) => at(event, "type") === MEMBER));
}
