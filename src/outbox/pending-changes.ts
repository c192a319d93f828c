import { SignedOutError } from "../auth/errors.js";
import { isTransient, MatrixError, toError } from "../http/errors.js";
import { randomId } from "../protocol/identifiers.js";
import { compact, stringAt } from "../protocol/json.js";
import { isPendingChange, type PendingChange } from "../storage/outbox-record.js";
import { SINGLETON_KEY } from "../storage/records.js";
import type { Reader, Writer } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";

// Sync can be seconds behind what the server has accepted from us. So a change that bears on who can read a room is
// stored before it is asked for, and no tab sends there until the leading one has seen sync confirm it.

/** A change that is about to be requested. `stateKey` defaults to the user's own ID. */
export type Change = Pick<PendingChange, "roomId" | "type" | "expected"> & { readonly stateKey?: string };

export const ENCRYPTION_STATE = "m.room.encryption";
/** The type of a change that may sign out one of the user's devices. */
export const DEVICES = "devices";

const PREFIX = "change/";

export async function readPendingChanges(reader: Reader): Promise<PendingChange[]> {
  return (await reader.list("encryption", PREFIX)).filter(isPendingChange);
}

export function deletePendingChange(writer: Writer, { id }: PendingChange): void {
  writer.delete("encryption", PREFIX + id);
}

/** The name of the lock that the requesting tab holds until it has stored the outcome, or has closed. */
export function lockOf({ id }: Pick<PendingChange, "id">): string {
  return PREFIX + id;
}

/** Whether what is stored of a room may be wrong about who can read it. */
export async function hasPendingChange(reader: Reader, roomId: string): Promise<boolean> {
  const changes = (await readPendingChanges(reader)).filter((change) => (change.roomId ?? roomId) === roomId);
  if (changes.length === 0) return false;
  const [room, summary] = await Promise.all([reader.get("rooms", roomId), reader.get("summaries", roomId)]);
  if (room?.membership !== "join" || room.isProvisional) return changes.some(({ type }) => type !== DEVICES);
  return changes.some((change) => {
    // Sync can show a room that is being made before its encryption, and before the answer names it.
    if (change.type === ENCRYPTION_STATE) return change.roomId !== undefined || room.epoch > change.since;
    return summary?.encryption === "on" && (change.roomId !== undefined || change.type === DEVICES);
  });
}

/**
 * Stores `change`, and then runs `send`. The write is queued synchronously, so it blocks even a message that is sent
 * without awaiting this.
 */
export function withPendingChange<T>(
  { database, report }: Pick<StoreContext, "database" | "report">,
  change: Change,
  send: () => Promise<T>,
): Promise<T> {
  const id = randomId();
  const put = (writer: Writer, record: PendingChange): void => writer.put("encryption", PREFIX + id, compact(record));
  const storing = database.write(async (writer) => {
    const account = await writer.get("session", SINGLETON_KEY);
    if (!account) throw new SignedOutError();
    const record = { ...change, id, since: writer.nextId(), stateKey: change.stateKey ?? account.session.userId };
    put(writer, record);
    return { login: account.login, record };
  }, "durable");
  // A failure is handled inside the lock, which may be granted only later.
  storing.catch(() => undefined);

  return database.connection.lock(lockOf({ id }), {}, async () => {
    const { login, record } = await storing;
    const storeOutcome = (outcome: PendingChange["outcome"], roomId?: string): Promise<void> =>
      database
        .write(async (writer) => {
          if ((await writer.get("session", SINGLETON_KEY))?.login === login)
            put(writer, { ...record, roomId: record.roomId ?? roomId, outcome });
        })
        // A change without an outcome is still confirmed, only later.
        .catch((error: unknown) => report(toError(error)));
    try {
      const answer = await send();
      await storeOutcome("accepted", stringAt(answer, "room_id") ?? stringAt(answer, "replacement_room"));
      return answer;
    } catch (error) {
      if (error instanceof MatrixError && (error.status === 429 || !isTransient(error))) await storeOutcome("refused");
      throw error;
    }
  });
}
