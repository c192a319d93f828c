import { postReceipt, setAccountDataPerRoom, setReadMarker } from "../api/index.js";
import type { RoomEvent } from "../protocol/events.js";
import { at, compact, compareText, stringAt } from "../protocol/json.js";
import { relationOf, threadOf } from "../protocol/relations.js";
import type { Room } from "../room.js";
import { runtimeOf } from "../runtime.js";
import type { Reader } from "../storage/ledger.js";
import type { Receipt } from "../storage/records.js";
import { queryStore, readUserId } from "../stores/context.js";
import { MAIN, readRoomLog, threadLog, type RoomLog } from "../stores/log/room-log.js";
import { readReceipts } from "../stores/receipts.js";
import type { Store } from "../stores/store.js";
import { NO_COUNTS, unreadIn } from "../stores/unread.js";
import { sharedFor } from "./shared.js";

export interface ThreadReadState {
  /** A thread root's ID, or `"main"` for what is in no thread. */
  readonly id: string;
  /** The event of our furthest receipt, public or private. It need not be loaded. */
  readonly readUpTo?: string;
  readonly notificationCount: number;
  readonly highlightCount: number;
}

export interface ReadState {
  /** The event that the read marker follows. */
  readonly fullyRead?: string;
  readonly markedUnread: boolean;
  readonly main: ThreadReadState;
  /** The threads that have a receipt of ours or unread notifications. */
  readonly threads: readonly ThreadReadState[];
}

export interface MarkReadOptions {
  /** The ID of the last event that was seen. Default: the newest. */
  readonly upTo?: string;
  /** A thread root's ID, or `"main"`. Without it, the receipt covers the threads too. */
  readonly thread?: string;
  /** Clears the counts without telling anyone. */
  readonly private?: boolean;
  /** `false` leaves the read marker where it is. A receipt in a thread never moves it. */
  readonly moveMarker?: boolean;
  readonly signal?: AbortSignal;
}

const MARKED_UNREAD = "m.marked_unread";

export function readState$(room: Room): Store<ReadState> {
  const empty = { markedUnread: false, main: { id: "main", ...NO_COUNTS }, threads: [] };
  return sharedFor(room, ["read-state", room.id], (runtime) =>
    queryStore<ReadState>(runtime, empty, (reader) => readReadState(reader, room.id)),
  );
}

async function readReadState(reader: Reader, roomId: string): Promise<ReadState> {
  const [me, room, log] = await Promise.all([
    readUserId(reader),
    reader.get("rooms", roomId),
    readRoomLog(reader, roomId),
  ]);
  const own = (await readReceipts(reader, room)).filter((receipt) => receipt.userId === me);
  const unread = unreadIn(room);
  const stateOf = async (id: string): Promise<ThreadReadState> => {
    const receipts = own.filter(({ thread }) => thread === id || thread === undefined);
    return compact({ id, readUpTo: await furthest(log, receipts), ...(unread.get(id) ?? NO_COUNTS) });
  };
  const threads = new Set([...own.flatMap(({ thread }) => thread ?? []), ...unread.keys()]);
  threads.delete("main");
  return compact({
    fullyRead: stringAt(room?.accountData.get("m.fully_read"), "event_id"),
    markedUnread: at(room?.accountData.get(MARKED_UNREAD), "unread") === true,
    main: await stateOf("main"),
    threads: await Promise.all([...threads].sort(compareText).map(stateOf)),
  });
}

/** By their place in the log. If one of the events is not there, the receipts' own times have to decide. */
async function furthest(log: RoomLog, receipts: readonly Receipt[]): Promise<string | undefined> {
  const ids = new Set(receipts.map(({ eventId }) => eventId));
  const stored =
    ids.size < 2
      ? []
      : (await log.eventsIn(log.mentioning(ids, log.chunksOf(MAIN)))).filter((e) => ids.has(e.event_id));
  if (stored.length === ids.size) return stored.at(-1)?.event_id;
  return [...receipts].sort((a, b) => (a.timestamp ?? 0) - (b.timestamp ?? 0)).at(-1)?.eventId;
}

/** Sends a read receipt, moves the read marker and clears the unread mark. It sends nothing that would change nothing. */
export async function markRead(room: Room, options: MarkReadOptions = {}): Promise<void> {
  const { upTo, thread, signal, moveMarker = true } = options;
  const { database, request } = runtimeOf(room);
  const roomId = room.id;
  const receiptType = options.private ? "m.read.private" : "m.read";
  const { state, receipt, marker } = await database.read(async (reader) => {
    const [me, log] = await Promise.all([readUserId(reader), readRoomLog(reader, roomId)]);
    // Our own events need no receipt.
    const eventId = upTo ?? (await newest(log, thread, (event) => event.sender !== me));
    const isSent = (await readReceipts(reader, await reader.get("rooms", roomId))).some(
      (sent) => sent.userId === me && sent.type === receiptType && sent.thread === thread && sent.eventId === eventId,
    );
    return {
      state: await readReadState(reader, roomId),
      receipt: isSent ? undefined : eventId,
      marker: upTo ?? (await newest(log, thread, () => true)),
    };
  });

  const isWholeRoom = thread === undefined || thread === "main";
  await Promise.all([
    receipt && request(postReceipt({ roomId, receiptType, eventId: receipt, body: { thread_id: thread } }), { signal }),
    isWholeRoom &&
      moveMarker &&
      marker &&
      marker !== state.fullyRead &&
      request(setReadMarker({ roomId, body: { "m.fully_read": marker } }), { signal }),
    isWholeRoom && state.markedUnread && setMarkedUnread(room, false, { signal }),
  ]);
}

/** A threaded receipt must name an event in its thread. An edit or a reaction is in the thread of its target. */
async function newest(
  log: RoomLog,
  thread: string | undefined,
  fits: (event: RoomEvent) => boolean,
): Promise<string | undefined> {
  const main = log.chunksOf(MAIN);
  const chunks =
    thread === undefined || thread === "main"
      ? main
      : [...log.chunksOf(threadLog(thread)), ...log.mentioning([thread], main)];
  for (const info of [...chunks].reverse()) {
    for (const event of [...(await log.read(info)).events].reverse()) {
      if (fits(event) && (thread === undefined || (await threadAround(log, event)) === thread)) return event.event_id;
    }
  }
  return undefined;
}

async function threadAround(log: RoomLog, event: RoomEvent): Promise<string | undefined> {
  const relation = relationOf(event);
  if (event.type === "m.room.redaction") return undefined;
  if (!relation || relation.type === "m.thread") return relation?.target ?? "main";
  const target = await log.find(relation.target);
  return target && (threadOf(target) ?? "main");
}

/** Marks a room for later attention, whatever has been read. */
export async function setMarkedUnread(
  room: Room,
  unread: boolean,
  { signal }: { signal?: AbortSignal } = {},
): Promise<void> {
  const { database, request } = runtimeOf(room);
  const userId = await database.read(readUserId);
  await request(setAccountDataPerRoom({ userId, roomId: room.id, type: MARKED_UNREAD, body: { unread } }), { signal });
}
