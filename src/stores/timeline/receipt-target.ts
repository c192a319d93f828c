import { getEventContext } from "../../api/index.js";
import { gapHolding } from "../../log/echoes.js";
import { LOOSE, MAIN, threadLog, type RoomLog } from "../../log/room-log.js";
import { isRoomEvent, type RoomEvent } from "../../protocol/events.js";
import { arrayAt } from "../../protocol/json.js";
import { isRedacted, MOST_HOPS, relationOf } from "../../protocol/relations.js";
import type { ChunkInfo } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import type { StoreContext } from "../context.js";
import { History, isWithheld, type GapRequest } from "./history.js";
import { readRoomBasis } from "./surroundings.js";

export interface ReceiptWish {
  /** An event's ID or key. Default: the newest. */
  readonly upTo: string | undefined;
  /** A thread root's ID, or `"main"`. */
  readonly thread: string | undefined;
  /** The events on which the server has refused this receipt. */
  readonly refused: ReadonlySet<string>;
}

/** What has to be fetched before the search can go on. */
type Need =
  | { readonly kind: "gap"; readonly request: GapRequest }
  | { readonly kind: "thread" | "event" | "context"; readonly id: string };

/** One receipt is worth only so many requests. After them, what is stored decides. */
const MOST_FETCHES = 6;
const PAGE_SIZE = 50;
/** No gap is filled behind this many events, or each receipt in a monologue would fetch more of it. */
const DEEPEST_GAP = 300;

/** The newest event, up to a given one, that is someone else's and that the server takes as being in the thread. */
export async function findReceiptTarget(
  context: StoreContext,
  roomId: string,
  wish: ReceiptWish,
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  const history = new History(context, roomId, signal);
  const tried = new Set<string>();
  const mayFetch = (need: Need): boolean => tried.size < MOST_FETCHES && !tried.has(JSON.stringify(need));
  let fetched: RoomEvent[] | undefined;
  const fetch = async (need: Need): Promise<void> => {
    if (need.kind === "gap") return history.fill(need.request, () => undefined);
    if (need.kind === "thread") return history.openThread(need.id);
    if (need.kind === "event") return history.fetchEvent(need.id);
    // Not stored, since it may be ahead of sync.
    const answer = await context.request(getEventContext({ roomId, eventId: need.id, limit: PAGE_SIZE }), { signal });
    if (isRoomEvent(answer.event)) fetched = [answer.event, ...arrayAt(answer, "events_before").filter(isRoomEvent)];
  };
  for (;;) {
    const found = await context.database.read((reader) => search(reader, roomId, wish, fetched, mayFetch));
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
  { upTo, thread, refused }: ReceiptWish,
  fetched: readonly RoomEvent[] | undefined,
  mayFetch: (need: Need) => boolean,
): Promise<string | Need | undefined> {
  const { me, log, outbox, ignored } = await readRoomBasis(reader, roomId);
  const root = thread === "main" ? undefined : thread;
  const entry = outbox.find(({ key, eventId }) => upTo !== undefined && (key === upTo || eventId === upTo));
  let steps: Iterable<RoomEvent> | AsyncIterable<RoomEvent | Need>;
  if (upTo === undefined || entry) {
    const name = root === undefined ? MAIN : threadLog(root);
    const gap = entry ? gapHolding(entry, log.chunksOf(name)) : -1;
    if (gap >= 0) steps = walkBack(log, name, log.chunksOf(name).slice(0, gap), root);
    else steps = root === undefined ? walkBack(log, MAIN, log.chunksOf(MAIN)) : walkThread(log, root);
  } else {
    const stored = await walkFrom(log, upTo, root);
    const need = { kind: "context", id: upTo } as const;
    if (!stored && !upTo.startsWith("$")) {
      throw new Error(`${upTo} is neither an event ID nor the key of an item in ${roomId}.`);
    }
    if (!stored && !fetched) return mayFetch(need) ? need : refused.has(upTo) ? undefined : upTo;
    steps = stored ?? fetched ?? [];
  }

  let seen = 0;
  for await (const step of steps) {
    if ("kind" in step) {
      if (mayFetch(step) && (step.kind !== "gap" || seen < DEEPEST_GAP)) return step;
      continue;
    }
    seen++;
    if (step.sender === me || refused.has(step.event_id)) continue;
    // The server withholds what an ignored user wrote, and so refuses a receipt for it.
    if (step.state_key === undefined && ignored.has(step.sender)) continue;
    const place = thread === undefined ? undefined : await threadAround(log, step);
    if (place === thread) return step.event_id;
    if (typeof place === "object" && mayFetch(place)) return place;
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
): AsyncGenerator<RoomEvent | Need> {
  for (const after of [...chunks].reverse()) {
    const { events } = await log.read(after);
    const end = events.findIndex((event) => event.event_id === last);
    yield* events.slice(0, end < 0 ? undefined : end + 1).reverse();
    if (after.gap) yield { kind: "gap", request: { log: name, thread, after, direction: "older", count: PAGE_SIZE } };
  }
}

/** Only the main log has the edits and reactions that sync brought, and only the thread's own reaches across gaps. */
async function* walkThread(log: RoomLog, rootId: string): AsyncGenerator<RoomEvent | Need> {
  const near = await log.eventsIn(log.mentioning([rootId]));
  const ids = new Set([rootId, ...near.flatMap((e) => (relationOf(e)?.target === rootId ? e.event_id : []))]);
  const recent = await log.eventsIn(log.mentioning(ids, log.lastRun()));
  yield* recent.filter((event) => ids.has(relationOf(event)?.target ?? "")).reverse();
  if (recent.some((event) => event.event_id === rootId)) return;
  const name = threadLog(rootId);
  if (log.chunksOf(name).length === 0) yield { kind: "thread", id: rootId };
  yield* walkBack(log, name, log.chunksOf(name), rootId);
}

/** Back from an event, in a log that has it in its place. */
async function walkFrom(
  log: RoomLog,
  target: string,
  rootId: string | undefined,
): Promise<AsyncIterable<RoomEvent | Need> | undefined> {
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
 * An edit or a reaction is in the thread of its target. Servers differ on where a redaction is, and on whether a
 * redacted event is still in its thread, so those have no answer.
 */
async function threadAround(log: RoomLog, start: RoomEvent): Promise<string | Need | undefined> {
  let event = start;
  for (let hops = 0; hops <= MOST_HOPS && event.type !== "m.room.redaction"; hops++) {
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
    if (!("kind" in step) && (!thread || (await threadAround(log, step)) === thread)) return step.event_id;
  }
  return undefined;
}
