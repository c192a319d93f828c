import { getEventContext, getOneRoomEvent, getRelatingEvents, getRoomEvents } from "../../api/index.js";
import { invalidAnswer, isTransient, MatrixError } from "../../http/errors.js";
import type { RequestOptions } from "../../http/send.js";
import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { Decoder } from "../../log/decoder.js";
import { missedBy } from "../../log/deleted-replies.js";
import type { Reducer } from "../../log/reduce.js";
import { uniqueEvents } from "../../log/reducers/chunks.js";
import { addDetachedLog, attachDetachedLogs, completeContext } from "../../log/reducers/detached.js";
import { fillGap, type Direction } from "../../log/reducers/fill.js";
import { addLooseEvents, updateBundles } from "../../log/reducers/loose.js";
import { afterInsert } from "../../log/reducers/room.js";
import { addThread, fillThreadGap } from "../../log/reducers/threads.js";
import { chunksOf, findEvent, readRoomLog } from "../../log/room-log.js";
import { MEMBER } from "../../log/room-state.js";
import { updateRoom } from "../../log/update-room.js";
import { encryptedContent, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { arrayAt, at, numberAt, stringAt } from "../../protocol/json.js";
import { isRedacted, withBundled } from "../../protocol/relations.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { StoreContext } from "../context.js";

const FILTER = JSON.stringify({ lazy_load_members: true, include_redundant_members: true });
export const LARGEST_PAGE = 100;
const CONTEXT_EVENTS = 40;
const MAX_SIBLINGS = 20;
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

    const decoder = await this.decoder();
    const events = decoder.timeline(arrayAt(answer, "chunk"));
    if (direction === "older") events.reverse();
    const fetched = { direction, events, senders: sendersIn(answer, decoder), end: next };
    const fill: Reducer<readonly ChunkInfo[] | undefined> = (records) => {
      const before = chunksOf(records, log);
      const gap = before.find((info) => info.gap?.id === after.gap?.id && tokenOf(info) === from)?.gap;
      if (!gap) return undefined;
      (thread === undefined ? fillGap : fillThreadGap)(records, log, gap.id, fetched);
      return chunksOf(records, log).filter((info) => !before.some(({ id }) => id === info.id));
    };
    await this.store(events, fill, onFilled);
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
      return (await log.select((logs) => missedBy(logs, rootId, gapId, page))).filter(
        (event) => !ignored.isWithheld(event.sender),
      );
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
      const fresh = (await this.decoder()).timeline(copies);
      // An event that is only in the outbox would be taken out as confirmed, and then be nowhere.
      const events = await this.#context.database.read(async (reader) =>
        (await readRoomLog(reader, this.#roomId)).select((logs) =>
          fresh.filter((event) => isRedacted(event) || findEvent(logs, event.event_id)),
        ),
      );
      await this.store(events, (records) => (updateBundles(records, events), []));
    }
  }

  async openAround(eventId: string): Promise<void> {
    const call = getEventContext({ roomId: this.#roomId, eventId, limit: CONTEXT_EVENTS, filter: FILTER });
    const answer = await this.#context.request(call, { signal: this.#signal });
    if (stringAt(answer, "event", "event_id") !== eventId) throw invalidAnswer(`The context of ${eventId}`, "event");
    const decoder = await this.decoder();
    const [start, end] = [stringAt(answer, "start"), stringAt(answer, "end")];
    const after = arrayAt(answer, "events_after");
    const all = [...[...arrayAt(answer, "events_before")].reverse(), answer.event, ...after];
    const events = uniqueEvents(decoder.timeline(all));
    const around = { events, senders: sendersIn(answer, decoder), start, end };
    await this.store(events, (records) => (addDetachedLog(records, eventId, around), []));
    // The link shows meanwhile. Synapse is told from other servers by the form of its tokens.
    if (end && /^t\d+-\d+/.test(end)) this.#findSiblings(eventId, end, after.length, decoder).catch(() => undefined);
  }

  /**
   * Synapse's context leaves out what was sent at the same moment as the event and just before it, which would be a hole
   * with no gap. Paging back from the context's `end`, over its `newer` events, finds those.
   */
  async #findSiblings(eventId: string, end: string, newer: number, decoder: Decoder): Promise<void> {
    const call = getRoomEvents({ roomId: this.#roomId, from: end, dir: "b", limit: newer + 1 + MAX_SIBLINGS });
    const answer = await this.#context.request(call, { signal: this.#signal });
    const events = uniqueEvents(decoder.timeline(arrayAt(answer, "chunk"))).reverse();
    await this.store(events, (records) => (completeContext(records, eventId, events), []));
  }

  openThread(rootId: string): Promise<void> {
    return this.store([], (records) => (addThread(records, rootId), []));
  }

  async fetchEvent(eventId: string, options?: RequestOptions): Promise<void> {
    await this.storeLoose([await this.#getEvent(eventId, options)]);
  }

  #getEvent(eventId: string, options?: RequestOptions): Promise<unknown> {
    const call = getOneRoomEvent({ roomId: this.#roomId, eventId });
    return this.#context.request(call, { ...options, signal: this.#signal });
  }

  /** Stores events that were fetched apart from any page of history. */
  async storeLoose(raw: readonly unknown[]): Promise<void> {
    const events = uniqueEvents((await this.decoder()).timeline(raw));
    await this.store(events, (records) => (addLooseEvents(records, events), []));
  }

  async decoder(): Promise<Decoder> {
    return new Decoder(this.#roomId, await this.#context.database.read(readUserId), this.#context.report);
  }

  /**
   * `insert` puts `events` in a log, and gives the chunks that are new, or `undefined` if the events no longer fit.
   * They show at once, and this resolves when they have been decrypted.
   */
  async store(
    events: readonly RoomEvent[],
    insert: Reducer<readonly ChunkInfo[] | undefined>,
    onInserted?: (added: readonly ChunkInfo[]) => void,
  ): Promise<void> {
    const now = Date.now();
    const isStored = await this.#context.database.write(async (writer) => {
      // A provisional room's events are decrypted only once it is stored.
      const isProvisional = (await writer.get("rooms", this.#roomId))?.isProvisional;
      const added = await updateRoom(writer, this.#roomId, (records) => {
        const chunks = records.exists ? insert(records) : undefined;
        if (!chunks) return undefined;
        records.room.pagedAt = now;
        attachDetachedLogs(records);
        afterInsert(records, events);
        return chunks;
      });
      if (added) onInserted?.(added);
      return added !== undefined && !isProvisional;
    });
    if (isStored && events.flatMap(withBundled).some(encryptedContent)) await this.#context.decrypted(this.#signal);
  }
}

/** Whether the server has answered that it will not give what was asked for, so that asking again is of no use. */
export function isWithheld(error: unknown): boolean {
  return error instanceof MatrixError && error.status !== 401 && !isTransient(error);
}

function sendersIn(answer: unknown, decoder: Decoder): StateEvent[] {
  return decoder.state(arrayAt(answer, "state").filter((event) => at(event, "type") === MEMBER));
}
