import { getEventContext } from "../../api/index.js";
import { gapOfEcho } from "../../log/echoes.js";
import { LOOSE, MAIN, threadLog, type RoomLog } from "../../log/room-log.js";
import { isRoomEvent, type RoomEvent } from "../../protocol/events.js";
import { arrayAt } from "../../protocol/json.js";
import { isAggregated, isRedacted, isVote, MAX_RELATION_DEPTH, relationOf } from "../../protocol/relations.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import type { StoreContext } from "../context.js";
import { History, isWithheld, type GapRequest } from "./history.js";
import { readRoomSnapshot } from "./item-context.js";

export interface ReceiptRequest {
  /** An event's ID or key. Default: the newest. */
  readonly upTo: string | undefined;
  /** A thread root's ID, or `"main"`. */
  readonly thread: string | undefined;
  /** The events on which the server has refused this receipt. */
  readonly refused: ReadonlySet<string>;
}

/** What has to be fetched before the search can go on. */
type MissingData =
  | { readonly kind: "gap"; readonly request: GapRequest }
  | { readonly kind: "thread" | "event" | "context"; readonly id: string };

/** The most requests that are made for one receipt. After them, the stored events decide. */
const MAX_FETCHES = 6;
const PAGE_SIZE = 50;
/**
 * No gap further back than this many events is filled. Otherwise, in a room where only we write, each receipt would
 * fetch more history.
 */
const MAX_GAP_DEPTH = 300;

/**
 * Finds the event to put a receipt on: the newest, up to a given one, that someone else sent and that the server counts
 * as in the thread.
 */
export async function findReceiptTarget(
  context: StoreContext,
  roomId: string,
  request: ReceiptRequest,
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  const history = new History(context, roomId, signal);
  const tried = new Set<string>();
  const mayFetch = (missing: MissingData): boolean => tried.size < MAX_FETCHES && !tried.has(JSON.stringify(missing));
  let fetched: RoomEvent[] | undefined;
  const fetch = async (missing: MissingData): Promise<void> => {
    if (missing.kind === "gap") return history.fill(missing.request, () => undefined);
    if (missing.kind === "thread") return history.openThread(missing.id);
    if (missing.kind === "event") return history.fetchEvent(missing.id);
    // These events are not stored, since they may be ahead of sync.
    const answer = await context.request(getEventContext({ roomId, eventId: missing.id, limit: PAGE_SIZE }), {
      signal,
    });
    if (isRoomEvent(answer.event)) fetched = [answer.event, ...arrayAt(answer, "events_before").filter(isRoomEvent)];
  };
  for (;;) {
    const found = await context.database.read((reader) => search(reader, roomId, request, fetched, mayFetch));
    if (typeof found !== "object") return found;
    tried.add(JSON.stringify(found));
    await fetch(found).catch((error: unknown) => {
      if (!isWithheld(error)) throw error;
    });
  }
}

/** `fetched` is the event `upTo` and those before it, newest first, if they had to come from the server. */
async function search(
  reader: Reader,
  roomId: string,
  { upTo, thread, refused }: ReceiptRequest,
  fetched: readonly RoomEvent[] | undefined,
  mayFetch: (missing: MissingData) => boolean,
): Promise<string | MissingData | undefined> {
  const { me, log, outbox, ignored } = await readRoomSnapshot(reader, roomId);
  const root = thread === "main" ? undefined : thread;
  const entry = outbox.find(({ key, eventId }) => upTo !== undefined && (key === upTo || eventId === upTo));
  let steps: Iterable<RoomEvent> | AsyncIterable<RoomEvent | MissingData>;
  if (upTo === undefined || entry) {
    const name = root === undefined ? MAIN : threadLog(root);
    const gap = entry ? gapOfEcho(entry, log.chunksOf(name)) : -1;
    if (gap >= 0) steps = walkBack(log, name, log.chunksOf(name).slice(0, gap), root);
    else steps = root === undefined ? walkBack(log, MAIN, log.chunksOf(MAIN)) : walkThread(log, root);
  } else {
    const stored = await walkFrom(log, (await lastVoteAfter(log, upTo)) ?? upTo, root);
    const missing = { kind: "context", id: upTo } as const;
    if (!stored && !upTo.startsWith("$")) {
      throw new Error(`${upTo} is neither an event ID nor the key of an item in ${roomId}.`);
    }
    if (!stored && !fetched) return mayFetch(missing) ? missing : refused.has(upTo) ? undefined : upTo;
    steps = stored ?? fetched ?? [];
  }

  let seen = 0;
  for await (const step of steps) {
    if ("kind" in step) {
      if (mayFetch(step) && (step.kind !== "gap" || seen < MAX_GAP_DEPTH)) return step;
      continue;
    }
    seen++;
    if (step.sender === me || refused.has(step.event_id)) continue;
    // The server withholds what an ignored user wrote, and so refuses a receipt for it.
    if (step.state_key === undefined && ignored.isWithheld(step.sender)) continue;
    const found = thread === undefined ? undefined : await threadContaining(log, step);
    if (found === thread) return step.event_id;
    if (typeof found === "object" && mayFetch(found)) return found;
  }
  return undefined;
}

/** The events of `chunks`, newest first, and each gap as it is met. */
async function* walkBack(
  log: RoomLog,
  name: string,
  chunks: readonly ChunkInfo[],
  thread?: string,
  last?: string,
): AsyncGenerator<RoomEvent | MissingData> {
  for (const after of [...chunks].reverse()) {
    const { events } = await log.read(after);
    const end = events.findIndex((event) => event.event_id === last);
    yield* events.slice(0, end < 0 ? undefined : end + 1).reverse();
    if (after.gap) yield { kind: "gap", request: { log: name, thread, after, direction: "older", count: PAGE_SIZE } };
  }
}

/**
 * Walks a thread, newest first. The main log comes first, for the edits and reactions that sync brought, and then the
 * thread's own log, which reaches across the room's gaps.
 */
async function* walkThread(log: RoomLog, rootId: string): AsyncGenerator<RoomEvent | MissingData> {
  const near = await log.eventsIn(log.mentioning([rootId]));
  const ids = new Set([rootId, ...near.flatMap((e) => (relationOf(e)?.target === rootId ? e.event_id : []))]);
  const recent = await log.eventsIn(log.mentioning(ids, log.lastRun()));
  yield* recent.filter((event) => ids.has(relationOf(event)?.target ?? "")).reverse();
  if (recent.some((event) => event.event_id === rootId)) return;
  const name = threadLog(rootId);
  if (log.chunksOf(name).length === 0) yield { kind: "thread", id: rootId };
  yield* walkBack(log, name, log.chunksOf(name), rootId);
}

/** Walks back from an event, in the first log that has it among its neighbours. `undefined` if none does. */
async function walkFrom(
  log: RoomLog,
  target: string,
  rootId: string | undefined,
): Promise<AsyncIterable<RoomEvent | MissingData> | undefined> {
  const id = (await log.find(target))?.event_id;
  if (id === undefined) return undefined;
  for (const name of [...(rootId === undefined ? [] : [threadLog(rootId)]), MAIN, ...log.names()]) {
    const index = name === LOOSE ? undefined : (await log.locate(name, [id])).get(id);
    if (index === undefined) continue;
    const thread = name.startsWith(threadLog("")) ? name.slice(threadLog("").length) : undefined;
    return walkBack(log, name, log.chunksOf(name).slice(0, index + 1), thread, id);
  }
  return undefined;
}

/**
 * The newest vote or poll's end that follows an event in the main log with nothing to read between. In an encrypted
 * room these notify, and an app that hides them and names its last item could never mark them as read.
 */
async function lastVoteAfter(log: RoomLog, target: string): Promise<string | undefined> {
  const id = (await log.find(target))?.event_id ?? target;
  const index = (await log.locate(MAIN, [id])).get(id) ?? Infinity;
  let last: string | undefined;
  for (const [n, info] of log.chunksOf(MAIN).slice(index).entries()) {
    if (n > 0 && info.gap) break;
    const { events } = await log.read(info);
    for (const event of events.slice(events.findIndex((one) => one.event_id === id) + 1)) {
      if (isVote(event)) last = event.event_id;
      else if (!isAggregated(event)) return last;
    }
  }
  return last;
}

/**
 * The thread that an event is in, or `"main"`. An edit or a reaction is in the thread of its target. Servers differ on
 * where a redaction is, and on whether a redacted event is still in its thread, so those give `undefined`.
 */
async function threadContaining(log: RoomLog, start: RoomEvent): Promise<string | MissingData | undefined> {
  let event = start;
  for (let hops = 0; hops <= MAX_RELATION_DEPTH && event.type !== "m.room.redaction"; hops++) {
    const relation = relationOf(event);
    if (!relation) return "main";
    if (isRedacted(event)) break;
    if (relation.type === "m.thread") return relation.target;
    const parent = await log.find(relation.target);
    if (!parent) return { kind: "event", id: relation.target };
    event = parent;
  }
  return undefined;
}

/** The newest stored event of the room, or with `"main"`, the newest that is in no thread. */
export async function newestStored(log: RoomLog, thread: "main" | undefined): Promise<string | undefined> {
  for await (const step of walkBack(log, MAIN, log.chunksOf(MAIN))) {
    if (!("kind" in step) && (!thread || (await threadContaining(log, step)) === thread)) return step.event_id;
  }
  return undefined;
}
