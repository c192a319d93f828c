import { getRoomStateWithKey } from "../api/index.js";
import { hasErrcode, isTransient, MatrixError } from "../http/errors.js";
import { abortable, backoff, pause, withAbort } from "../http/waiting.js";
import { MEMBER, readRoomState } from "../log/room-state.js";
import type { Content } from "../protocol/events.js";
import { at, isEqual } from "../protocol/json.js";
import { query } from "../reactive/query.js";
import { waitFor } from "../reactive/wait-for.js";
import type { PendingChange } from "../storage/outbox-record.js";
import type { Reader } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { fetchMembers } from "../stores/members.js";
import { deletePendingChange, lockOf, readPendingChanges } from "./pending-changes.js";

export interface ConfirmHost extends StoreContext {
  readonly me: string;
  /** Resolves once a sync that was asked for after this call is stored. */
  catchUp(): Promise<void>;
}

/** How long a request whose answer was lost may still take effect. */
const IN_FLIGHT_MS = 10_000;
/** This is longer than any request's timeout, so a tab that holds a change's lock past it must be frozen. */
const FROZEN_MS = 6 * 60_000;

/** Runs in the leading tab, and removes each pending change once the stored room is known to reflect it. */
export async function confirmChanges(host: ConfirmHost, signal: AbortSignal): Promise<void> {
  const working = new Map<string, Promise<void>>();
  const view = query(readPendingChanges, (changes) => {
    for (const { id } of changes) {
      if (working.has(id) || signal.aborted) continue;
      working.set(
        id,
        confirm(host, id, signal).finally(() => working.delete(id)),
      );
    }
  });
  // Nothing can be confirmed before sync is live, so the pending changes are not read until then.
  let unwatch: (() => void) | undefined;
  const reconnects = host.reconnects$.subscribe(() => (unwatch ??= host.database.watch(view)));
  await pause(Infinity, signal);
  reconnects.unsubscribe();
  unwatch?.();
  await Promise.all(working.values());
}

async function confirm(host: ConfirmHost, id: string, signal: AbortSignal): Promise<void> {
  const { database } = host;
  const read = async (reader: Reader): Promise<PendingChange | undefined> =>
    (await readPendingChanges(reader)).find((change) => change.id === id);
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      await waitForRequestToEnd(host, id, signal);
      const change = await database.read(read);
      if (!change) return;
      await waitForSyncToShow(host, change, signal);
      const isGone = await database.write(async (writer) => {
        // A tab that was frozen may have stored its outcome meanwhile.
        if (!isEqual(await read(writer), change)) return false;
        deletePendingChange(writer, change);
        return true;
      });
      if (isGone) return;
    } catch (error) {
      // The error is not reported: whatever fails here fails sync too, which reports it, and a waiting send shows its
      // own reason.
      await pause(backoff(failures, error), signal);
    }
  }
}

/** Waits until the tab that made the request has released the change's lock, or must be frozen. */
function waitForRequestToEnd({ database }: ConfirmHost, id: string, signal: AbortSignal): Promise<void> {
  return withAbort([signal], async (waiting) => {
    const released = database.connection.lock(lockOf({ id }), { signal: waiting.signal }, () => Promise.resolve());
    await Promise.race([released, pause(FROZEN_MS, waiting.signal)]).finally(() => waiting.abort());
    signal.throwIfAborted();
  });
}

/** Waits until the stored room shows the change, or else the same state as the server has now. */
async function waitForSyncToShow(host: ConfirmHost, change: PendingChange, signal: AbortSignal): Promise<void> {
  const { database } = host;
  const { roomId, outcome } = change;
  const isShown = (reader: Reader): Promise<boolean> => storedStateShows(reader, change);
  if (outcome === undefined) await waitFor(database, isShown, IN_FLIGHT_MS, signal);
  // A refusal can follow a try whose answer was lost, so it too is checked with the server.
  if (outcome === "refused" && roomId !== undefined && (await storedStateMatchesServer(host, roomId, change, signal)))
    return;
  // A fresh sync is needed, since the one in flight may bring an older state that only looks like the expected one.
  await abortable(host.catchUp(), signal);
  if (roomId === undefined) return;
  // Sync never shows a change that another has overtaken, and a server's sync can lag behind its other answers.
  for (let tries = 1; !(await database.read(isShown)); tries++) {
    if (await storedStateMatchesServer(host, roomId, change, signal)) return;
    await waitFor(database, isShown, backoff(tries + 1), signal);
    signal.throwIfAborted();
  }
}

async function storedStateShows(reader: Reader, { roomId, type, stateKey, expected }: PendingChange): Promise<boolean> {
  if (roomId === undefined || !expected || (await reader.get("rooms", roomId))?.membership !== "join") return false;
  const event = await (await readRoomState(reader, roomId)).event(type, stateKey);
  return !!event && Object.entries(expected).every(([field, value]) => isEqual(at(event.content, field), value));
}

/** Whether the state that the change is about is the same on the server as in storage. */
async function storedStateMatchesServer(
  host: ConfirmHost,
  roomId: string,
  { type, stateKey, expected, outcome }: PendingChange,
  signal: AbortSignal,
): Promise<boolean> {
  const { database } = host;
  const onServer = (eventType: string, key: string): Promise<unknown> =>
    host.request(getRoomStateWithKey({ roomId, eventType, stateKey: key }), { signal }).catch((error: unknown) => {
      if (hasErrcode(error, "M_NOT_FOUND")) return undefined;
      throw error;
    });
  const stored = (): Promise<Content | undefined> =>
    database.read(async (reader) => (await (await readRoomState(reader, roomId)).event(type, stateKey))?.content);
  const summary = await database.read((reader) => reader.get("summaries", roomId));
  try {
    if (summary?.membership !== "join") return at(await onServer(MEMBER, host.me), "membership") !== "join";
    const content = await onServer(type, stateKey);
    if (type !== MEMBER) return isEqual(content, await stored());
    if (!(await stored())) {
      // Lazy loading may have left the member out, which matters only where keys are shared.
      if (summary.encryption === "off") return true;
      await fetchMembers(host, roomId, signal);
    }
    return at(content, "membership") === at(await stored(), "membership");
  } catch (error) {
    if (!(error instanceof MatrixError) || error.status === 401) throw error;
    if (isTransient(error)) return false;
    // After a 403 the server would refuse a send too. After any other error it cannot tell us, so we keep waiting only
    // for a change that it has accepted and whose result we know.
    return error.status === 403 || outcome !== "accepted" || !expected;
  }
}
