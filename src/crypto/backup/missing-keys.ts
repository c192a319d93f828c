import { isTransient } from "../../http/errors.js";
import type { EventEncryption } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";
import type { Writer } from "../../storage/transaction.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { deleteRecord, getRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";
import type { Backup } from "./backup.js";

const HOUR_MS = 3600_000;
/** The delays between lookups of one key. The device that has it may upload it in a moment, or be off for days. */
const RETRY_DELAYS_MS = [2000, 20_000, 300_000, HOUR_MS, 6 * HOUR_MS, 24 * HOUR_MS, 72 * HOUR_MS, 168 * HOUR_MS];
/** A real session ID is a public key in base64, but a sender can put anything in that field. */
const SESSION_ID = /^[\w+/=-]{1,64}$/;
const KEY_IS_MISSING: readonly EventEncryption["unreadable"][] = ["no-key", "withheld", "before-join"];

/** Stores a `wanted` record for each room key that these events lack, so that it is looked up in the backup. */
export async function recordMissingKeys(
  writer: Writer,
  roomId: string,
  events: readonly EventEncryption[],
): Promise<void> {
  const lacking = events.filter(({ unreadable }) => KEY_IS_MISSING.includes(unreadable));
  for (const sessionId of new Set(lacking.flatMap(({ sealed }) => stringAt(sealed, "session_id") ?? []))) {
    const id = JSON.stringify([roomId, sessionId]);
    if (SESSION_ID.test(sessionId) && !(await getRecord(writer, "wanted", id)))
      putRecord(writer, "wanted", { id, roomId, sessionId, tries: 0, after: 0 });
  }
}

/** Looks up each missing key that is due. Resolves with when the next is due, or `Infinity` if none is left. */
export async function fetchMissingKeys(machine: CryptoMachine, backup: Backup): Promise<number> {
  const all = await machine.read((reader) => listRecords(reader, "wanted"));
  if (!backup.isReadable && all.length > 0) {
    // Without a readable backup the records would pile up. If one becomes readable, decryption is retried, which
    // records them again.
    await machine.write((writer) => {
      if (!backup.isReadable) for (const { id } of all) deleteRecord(writer, "wanted", id);
    });
    return Infinity;
  }
  let next = Infinity;
  for (const missing of all) {
    let { after } = missing;
    if (after <= Date.now()) {
      const isDone = await lookUp(backup, missing).catch((error: unknown) => {
        machine.signal.throwIfAborted();
        // Offline, every lookup fails, which should not count as one of a key's tries.
        if (isTransient(error) && machine.runtime.sync$.get().status !== "live") throw error;
        return false;
      });
      after = isDone ? Infinity : Date.now() + (RETRY_DELAYS_MS[missing.tries] ?? Infinity);
      await machine.write((writer) =>
        after === Infinity
          ? deleteRecord(writer, "wanted", missing.id)
          : putRecord(writer, "wanted", { ...missing, tries: missing.tries + 1, after }),
      );
    }
    next = Math.min(next, after);
  }
  return next;
}

/** Resolves with whether there is no need to look again. */
async function lookUp(backup: Backup, { roomId, sessionId }: CryptoRecord<"wanted">): Promise<boolean> {
  return !SESSION_ID.test(sessionId) || backup.restoreOne(roomId, sessionId);
}
