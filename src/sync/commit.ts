import { nextTask } from "../http/waiting.js";
import { BANS } from "../log/account-data.js";
import { noteBacklog } from "../log/backlog.js";
import { sinceForgotten } from "../log/forgotten.js";
import { deleteRoom } from "../log/reducers/room.js";
import { applySync } from "../log/reducers/sync.js";
import type { RoomUpdate } from "../log/room-update.js";
import { updateStoredAccountData } from "../log/update-account-data.js";
import { updateRoom } from "../log/update-room.js";
import { randomId } from "../protocol/identifiers.js";
import { memoize } from "../protocol/memoize.js";
import type { Database } from "../reactive/database.js";
import { FORMAT_VERSION } from "../storage/migrations.js";
import { summaryPageOf } from "../storage/packing.js";
import { SINGLETON_KEY, type Records } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import type { Broadcast } from "./broadcast.js";
import type { SyncBatch } from "./decode.js";

/** What the database held when a response was asked for. If that has moved on, the response is dropped. */
export interface Precondition {
  readonly login: string;
  readonly position: Records["sync"];
}

type Updates = readonly (readonly [roomId: string, updates: readonly RoomUpdate[]])[];

/** Rooms to a transaction in a first sync. Each is one task: more hold up the page, and fewer take longer in all. */
export const ROOMS_PER_TRANSACTION = 30;

/** The sync record of a cache that needs no repair. */
export function positionAt(token: string | undefined): Records["sync"] {
  return { token, format: FORMAT_VERSION, summaryRules: 1 };
}

/** Stores a response and its token in one transaction. */
export function commitSync(
  database: Database,
  precondition: Precondition,
  batch: SyncBatch,
): Promise<Broadcast | undefined> {
  const rooms = decodeAll(batch.rooms);
  return database.write(async (writer) => {
    if (!(await isMet(writer, precondition))) return undefined;
    await batch.alongside?.(writer);
    await noteBacklog(writer, rooms, batch.token, "leave");
    await updateStoredAccountData(writer, batch.accountData);
    const { token: since } = precondition.position;
    const context = { since, now: Date.now(), arrival: rooms.length > 0 ? writer.nextId() : undefined };
    const written = rooms.map(async ([roomId, all]) => {
      // Asked for now, so that it is read beside the room and not after it.
      writer.get("summaries", roomId).catch(() => undefined);
      const updates = await sinceForgotten(writer, roomId, all);
      if (updates.length === 0) return [];
      const fresh = await updateRoom(writer, roomId, (records) => applySync(records, updates, context));
      return fresh.map((event) => ({ roomId, event }));
    });
    const events = (await Promise.all(written)).flat();
    writer.put("sync", SINGLETON_KEY, positionAt(batch.token));
    return { ...batch.broadcast, events, typing: typingIn(rooms) };
  }, modeFor(batch));
}

/**
 * Replaces the cache with a first sync, in slices that show as they land. The token goes last, so an interrupted
 * first sync starts over. Rooms from before stay visible until they are replaced.
 */
export async function commitFirstSync(
  database: Database,
  precondition: Precondition,
  batch: SyncBatch,
  signal: AbortSignal,
  onProgress: (done: number, total: number) => void,
): Promise<Broadcast | undefined> {
  if (batch.rooms.size > ROOMS_PER_TRANSACTION) await nextTask();
  const all = byPage(batch.rooms);
  const claim: Precondition = { login: precondition.login, position: { filling: randomId() } };
  const typing: NonNullable<Broadcast["typing"]>[number][] = [];
  let stored = new Set<string>();
  let lastId: number | undefined;
  for (let done = 0; done === 0 || done < all.length; done += ROOMS_PER_TRANSACTION) {
    if (done > 0) await nextTask();
    signal.throwIfAborted();
    if (done > 0) onProgress(done, all.length);
    const rooms = decodeAll(all.slice(done, done + ROOMS_PER_TRANSACTION));
    const isLast = done + ROOMS_PER_TRANSACTION >= all.length;
    const isStored = await database.write(
      async (writer) => {
        if (!(await isMet(writer, done === 0 ? precondition : claim))) return false;
        // Whoever adds a room takes an ID, so the stored rooms are listed again only if someone else has taken one.
        if (writer.lastId !== lastId) stored = new Set((await writer.list("summaries", "")).map(({ id }) => id));
        if (done === 0) await replaceAccount(writer, batch, stored);
        if (isLast) await batch.alongside?.(writer);
        await noteBacklog(writer, rooms, isLast ? batch.token : undefined);
        const context = { isFirst: true, now: Date.now() };
        const unsent = await writer.list("outbox", "");
        // One by one, so that the browser stores each room while the next is reduced.
        for (const [roomId, updates] of rooms) {
          const preloaded = { isNew: !stored.has(roomId), outbox: unsent.filter((entry) => entry.roomId === roomId) };
          await updateRoom(writer, roomId, (records) => applySync(records, updates, context), preloaded);
        }
        writer.put("sync", SINGLETON_KEY, isLast ? positionAt(batch.token) : claim.position);
        lastId = writer.lastId;
        return true;
      },
      isLast ? modeFor(batch) : "write",
    );
    if (!isStored) return undefined;
    typing.push(...typingIn(rooms));
  }
  return { ...batch.broadcast, typing };
}

/** In this order, a page of summaries is written once and not for each of its rooms. */
function byPage<T>(rooms: ReadonlyMap<string, T>): [roomId: string, T][] {
  const pages = new Map<string, [string, T][]>();
  for (const room of rooms) memoize(pages, summaryPageOf(room[0]), (): [string, T][] => []).push(room);
  return [...pages.values()].flat();
}

/** The server deletes to-device messages once the token is used, so they must survive a power cut. */
function modeFor({ broadcast }: SyncBatch): "write" | "durable" {
  return broadcast.toDevice?.length ? "durable" : "write";
}

function decodeAll(rooms: Iterable<readonly [string, () => RoomUpdate[]]>): Updates {
  return Array.from(rooms, ([roomId, decode]) => [roomId, decode()]);
}

async function isMet(writer: Writer, { login, position }: Precondition): Promise<boolean> {
  const [account, stored] = await Promise.all([
    writer.get("session", SINGLETON_KEY),
    writer.get("sync", SINGLETON_KEY),
  ]);
  return account?.login === login && stored?.token === position.token && stored?.filling === position.filling;
}

async function replaceAccount(writer: Writer, batch: SyncBatch, stored: ReadonlySet<string>): Promise<void> {
  // No server sends the bans, and what they hide would show until they were worked out again.
  const bans = await writer.get("accountData", BANS);
  writer.clear(["accountData"]);
  if (bans) writer.put("accountData", BANS, bans);
  for (const { type, content } of batch.accountData) writer.put("accountData", type, content);
  const gone = [...stored].filter((id) => !batch.rooms.has(id));
  await Promise.all(gone.map((id) => updateRoom(writer, id, deleteRoom)));
}

function typingIn(rooms: Updates): NonNullable<Broadcast["typing"]> {
  return rooms.flatMap(([roomId, updates]) =>
    updates.flatMap(({ section, typing }) =>
      section !== "join" ? [[roomId, []] as const] : typing ? [[roomId, typing] as const] : [],
    ),
  );
}
