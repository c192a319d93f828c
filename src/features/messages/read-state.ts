import { postReceipt, setAccountDataPerRoom, setReadMarker } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { ForbiddenError, MatrixError } from "../../http/errors.js";
import { readUserId } from "../../log/account-data.js";
import { readReceipts, receiptKey } from "../../log/receipts.js";
import { applyReceipts } from "../../log/reducers/sync.js";
import { MAIN, readRoomLog, type RoomLog } from "../../log/room-log.js";
import { NO_COUNTS, unreadIn } from "../../log/unread.js";
import { updateRoom } from "../../log/update-room.js";
import type { RoomEvent } from "../../protocol/events.js";
import { isKey } from "../../protocol/identifiers.js";
import { at, compact, compareText, stringAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import type { Receipt } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { queryStore } from "../../stores/context.js";
import { readRoomSnapshot } from "../../stores/timeline/item-context.js";
import { findReceiptTarget, newestStored } from "../../stores/timeline/receipt-target.js";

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
  /** The ID or key of the last event that was seen. Default: the newest. */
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
const MAX_REFUSALS = 3;

export function readState$(room: Room): Store<ReadState> {
  const empty = { markedUnread: false, main: { id: "main", ...NO_COUNTS }, threads: [] };
  return memoizeWeaklyFor(room, ["read-state", room.id], (runtime) =>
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

/**
 * The event of the furthest receipt, by position in the log. If an event is not stored, the receipts' own times decide.
 */
async function furthest(log: RoomLog, receipts: readonly Receipt[]): Promise<string | undefined> {
  const ids = new Set(receipts.map(({ eventId }) => eventId));
  const stored = ids.size < 2 ? [] : await inLogOrder(log, ids);
  if (stored.length === ids.size) return stored.at(-1)?.event_id;
  return [...receipts].sort((a, b) => (a.timestamp ?? 0) - (b.timestamp ?? 0)).at(-1)?.eventId;
}

async function inLogOrder(log: RoomLog, ids: ReadonlySet<string>): Promise<RoomEvent[]> {
  return (await log.eventsIn(log.mentioning(ids, log.chunksOf(MAIN)))).filter((event) => ids.has(event.event_id));
}

/** Sends a read receipt, moves the read marker and clears the unread mark. It sends nothing that would change nothing. */
export async function markRead(room: Room, options: MarkReadOptions = {}): Promise<void> {
  const { upTo, thread, signal, moveMarker = true } = options;
  const { database, request } = runtimeOf(room);
  const roomId = room.id;
  const isWholeRoom = thread === undefined || thread === "main";
  const { state, marker } = await database.read(async (reader) => ({
    state: await readReadState(reader, roomId),
    marker: isWholeRoom && moveMarker ? await markerFor(reader, roomId, upTo, thread) : undefined,
  }));
  await sendReceipt(room, options);
  await Promise.all([
    marker &&
      marker !== state.fullyRead &&
      request(setReadMarker({ roomId, body: { "m.fully_read": marker } }), { signal }),
    isWholeRoom && (state.markedUnread || markedHere(room).has(roomId)) && setMarkedUnread(room, false, { signal }),
  ]);
}

/**
 * The event for the read marker, which unlike a receipt may be our own. For an unsent one, it is the newest stored
 * event.
 */
async function markerFor(
  reader: Reader,
  roomId: string,
  upTo: string | undefined,
  thread: "main" | undefined,
): Promise<string | undefined> {
  if (upTo !== undefined && !isKey(upTo)) return upTo;
  const { log, outbox } = await readRoomSnapshot(reader, roomId);
  const entry = outbox.find(({ key }) => key === upTo);
  if (upTo !== undefined && !entry) return (await log.find(upTo))?.event_id;
  return entry?.eventId ?? newestStored(log, thread);
}

async function sendReceipt(room: Room, { upTo, thread, signal, ...options }: MarkReadOptions): Promise<void> {
  const runtime = runtimeOf(room);
  const roomId = room.id;
  const receiptType = options.private ? "m.read.private" : "m.read";
  const refused = new Set<string>();
  for (;;) {
    const eventId = await findReceiptTarget(runtime, roomId, { upTo, thread, refused }, signal);
    if (eventId === undefined) return;
    const receipt = { eventId, type: receiptType, thread };
    if (await runtime.database.read((reader) => isCovered(reader, roomId, receipt))) return;
    try {
      await runtime.request(postReceipt({ roomId, receiptType, eventId, body: { thread_id: thread } }), { signal });
      return await storeIfDroppable(room, receipt);
    } catch (error) {
      // A redaction that sync has yet to bring takes an event out of its thread.
      const isMisplaced = thread !== undefined && error instanceof MatrixError && error.status === 400;
      const isHidden = error instanceof ForbiddenError && (await isBeforeJoin(room, eventId));
      if (!isMisplaced && !isHidden) throw error;
      if (refused.add(eventId).size <= MAX_REFUSALS) continue;
      if (isHidden) return;
      throw error;
    }
  }
}

/**
 * A server silently drops a receipt that is behind the last one. If that one is on an event that it withholds, such as an
 * ignored user's, sync would never show the room as read. So this one is stored, with no time until sync gives it one.
 */
async function storeIfDroppable(room: Room, next: Omit<Receipt, "userId">): Promise<void> {
  const { database } = runtimeOf(room);
  const select = async (reader: Reader): Promise<Receipt | undefined> => {
    const { me, room: record, log } = await readRoomSnapshot(reader, room.id);
    const receipt = compact({ ...next, userId: me });
    const last = (await readReceipts(reader, record)).find((one) => receiptKey(one) === receiptKey(receipt));
    if (!last || (await isCovered(reader, room.id, next))) return undefined;
    const places = await log.locate(MAIN, [last.eventId, next.eventId]);
    const isSinceLastGap = (places.get(next.eventId) ?? -1) >= log.chunksOf(MAIN).length - log.lastRun().length;
    return isSinceLastGap && (last.timestamp === undefined || !places.has(last.eventId)) ? receipt : undefined;
  };
  if (!(await database.read(select))) return;
  await database.write(async (writer) => {
    const receipt = await select(writer);
    if (receipt) await updateRoom(writer, room.id, (records) => applyReceipts(records, [receipt]));
  });
}

/** Sync gives current state from before the user joined, also where the history is hidden and takes no receipt. */
function isBeforeJoin(room: Room, eventId: string): Promise<boolean> {
  return runtimeOf(room).database.read(async (reader) => {
    const event = await (await readRoomLog(reader, room.id)).find(eventId);
    return event?.state_key !== undefined && event.unsigned?.membership !== "join";
  });
}

/** Whether our receipt of this kind is on that event already, or on a later one. */
async function isCovered(reader: Reader, roomId: string, next: Omit<Receipt, "userId">): Promise<boolean> {
  const { me, room, log } = await readRoomSnapshot(reader, roomId);
  const key = receiptKey({ ...next, userId: me });
  const sent = (await readReceipts(reader, room)).find((receipt) => receiptKey(receipt) === key);
  if (!sent || sent.eventId === next.eventId) return sent !== undefined;
  // Paged history is in another order than the one that the server goes by, so the times must agree too.
  const [first, second] = await inLogOrder(log, new Set([sent.eventId, next.eventId]));
  return first?.event_id === next.eventId && !!second && first.origin_server_ts <= second.origin_server_ts;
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
  if (unread) markedHere(room).add(room.id);
  else markedHere(room).delete(room.id);
}

/** The rooms that this tab has marked unread, which sync may have yet to show. */
function markedHere(room: Room): Set<string> {
  return memoizeFor(room, ["marked-unread", runtimeOf(room).credentials.account?.login], () => new Set<string>());
}
