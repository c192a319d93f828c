import { getEventContext, getOneRoomEvent, getRelatingEvents, getRoomEvents } from "../../api/index.js";
import { invalidAnswer } from "../../http/errors.js";
import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { arrayAt, at, stringAt } from "../../protocol/json.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { StoreContext } from "../context.js";
import { Decoder } from "../decoder.js";
import { extend } from "../log/append.js";
import { fillGap, type Direction } from "../log/fill.js";
import { addIsland, joinIslands } from "../log/islands.js";
import { uniqueEvents } from "../log/log-writer.js";
import { LOOSE } from "../log/room-log.js";
import { addThread } from "../log/threads.js";
import { MEMBER } from "../room-state.js";
import { RoomWriter } from "../room-writer.js";

const FILTER = JSON.stringify({ lazy_load_members: true, include_redundant_members: true });
const LARGEST_PAGE = 100;
const CONTEXT_EVENTS = 40;
const MOST_LOOSE_CHUNKS = 20;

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

    await this.#store(async (target, decoder) => {
      const before = target.log.chunksOf(log);
      const gap = before.find((info) => info.gap?.id === after.gap?.id && tokenOf(info) === from)?.gap;
      if (!gap) return [];
      const events = decoder.timeline(arrayAt(answer, "chunk"));
      if (direction === "older") events.reverse();
      // Some servers mark the end by repeating the token.
      const next = end === from && events.length === 0 ? undefined : end;
      await fillGap(target.log, log, gap.id, { direction, events, senders: sendersIn(answer, decoder), end: next });
      onFilled(target.log.chunksOf(log).filter((info) => !before.some(({ id }) => id === info.id)));
      return events;
    });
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
      addIsland(target.log, eventId, {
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

  async fetchEvent(eventId: string): Promise<void> {
    await this.keep([
      await this.#context.request(getOneRoomEvent({ roomId: this.#roomId, eventId }), { signal: this.#signal }),
    ]);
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
      await extend(log, LOOSE, events);
      log.drop(LOOSE, Math.max(0, log.chunksOf(LOOSE).length - MOST_LOOSE_CHUNKS));
      return events;
    });
  }

  /** `change` returns the events that it brought. */
  #store(change: (target: RoomWriter, decoder: Decoder) => Promise<RoomEvent[]> | RoomEvent[]): Promise<void> {
    const context = this.#context;
    const roomId = this.#roomId;
    return context.database.write(async (writer) => {
      if (!(await writer.get("rooms", roomId))) return;
      const target = await RoomWriter.open(writer, roomId);
      const arrived = await change(target, new Decoder(roomId, target.me, context.report));
      target.room = { ...target.room, pagedAt: Date.now() };
      await joinIslands(target.log);
      await target.settle(arrived);
      await target.save();
    });
  }
}

function sendersIn(answer: unknown, decoder: Decoder): StateEvent[] {
  return decoder.state(arrayAt(answer, "state").filter((event) => at(event, "type") === MEMBER));
}
