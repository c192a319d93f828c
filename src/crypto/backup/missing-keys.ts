import { isTransient } from "../../http/errors.js";
import type { EventEncryption } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";
import type { Writer } from "../../storage/transaction.js";
import type { Machine } from "../machine/machine.js";
import { deleteRecord, getRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";
import type { Backup } from "./backup.js";

const HOUR_MS = 3600_000;
/** The device that has a key may upload it in a moment, or be off for days, so it is looked for again after these. */
const WAITS_MS = [2000, 20_000, 300_000, HOUR_MS, 6 * HOUR_MS, 24 * HOUR_MS, 72 * HOUR_MS, 168 * HOUR_MS];
/** Anyone in a room can put anything there. A real one is a public key in base64. */
const SESSION_ID = /^[\w+/=-]{1,64}$/;
const LACKING: readonly EventEncryption["unreadable"][] = ["no-key", "withheld", "before-join"];

/** Remembers the keys that these events lack, to look for in the backup. */
export async function noteWanted(writer: Writer, roomId: string, events: readonly EventEncryption[]): Promise<void> {
  const lacking = events.filter(({ unreadable }) => LACKING.includes(unreadable));
  for (const sessionId of new Set(lacking.flatMap(({ sealed }) => stringAt(sealed, "session_id") ?? []))) {
    const id = JSON.stringify([roomId, sessionId]);
    if (SESSION_ID.test(sessionId) && !(await getRecord(writer, "wanted", id)))
      putRecord(writer, "wanted", { id, roomId, sessionId, tries: 0, after: 0 });
  }
}

/** Fetches those that are due. Resolves with when the next is, which is `Infinity` if none is left. */
export async function fetchWanted(machine: Machine, backup: Backup): Promise<number> {
  const all = await machine.read((reader) => listRecords(reader, "wanted"));
  if (!backup.isReadable && all.length > 0) {
    // They would pile up for ever. A backup that becomes readable has the events tried, and so noted, again.
    await machine.write((writer) => {
      if (!backup.isReadable) for (const { id } of all) deleteRecord(writer, "wanted", id);
    });
    return Infinity;
  }
  let next = Infinity;
  for (const wanted of all) {
    let { after } = wanted;
    if (after <= Date.now()) {
      const isSettled = await lookUp(backup, wanted).catch((error: unknown) => {
        machine.signal.throwIfAborted();
        // Without a network every key fails, and none should use up its tries on that.
        if (isTransient(error) && machine.runtime.sync$.get().status !== "live") throw error;
        return false;
      });
      after = isSettled ? Infinity : Date.now() + (WAITS_MS[wanted.tries] ?? Infinity);
      await machine.write((writer) =>
        after === Infinity
          ? deleteRecord(writer, "wanted", wanted.id)
          : putRecord(writer, "wanted", { ...wanted, tries: wanted.tries + 1, after }),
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
