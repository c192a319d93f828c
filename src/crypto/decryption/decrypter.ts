import { encryptionTerms, PENDING, UNREADABLE } from "../../log/chunk-index.js";
import { readRoomLog } from "../../log/room-log.js";
import type { RoomEvent } from "../../protocol/events.js";
import { withBundled } from "../../protocol/relations.js";
import type { Reader } from "../../storage/transaction.js";
import { allOver, eachInTurn } from "../machine/job.js";
import type { Machine } from "../machine/machine.js";
import { decrypt, type Outcome, type VerifiedDevices } from "./decrypt.js";
import { storeOutcomes, type Attempt } from "./store-outcomes.js";

/** Events to a transaction, so that the newest show before the rest are done. */
const BATCH = 100;

/** Decrypts stored events in place: each once as it arrives, and again whenever something is learnt that bears on it. */
export class Decrypter {
  /** By room, the marks of the events to try again: session IDs and senders. */
  readonly #again = new Map<string, Set<string>>();
  readonly #everywhere = new Set<string>();
  readonly #machine: Machine;
  readonly #onDecrypted: (roomId: string, events: readonly RoomEvent[]) => void;

  constructor(machine: Machine, onDecrypted: (roomId: string, events: readonly RoomEvent[]) => void) {
    this.#machine = machine;
    this.#onDecrypted = onDecrypted;
  }

  retrySession(roomId: string, sessionId: string): void {
    this.#again.set(roomId, (this.#again.get(roomId) ?? new Set<string>()).add(sessionId));
  }

  /** For when how far a user's devices are trusted may have changed. */
  retrySender(userId: string): void {
    this.#everywhere.add(userId);
  }

  retryUnreadable(): void {
    this.#everywhere.add(UNREADABLE);
  }

  async run(): Promise<void> {
    const machine = this.#machine;
    const again = this.#again;
    const everywhere = [...this.#everywhere];
    const rooms = await machine.read(async (reader) => ({
      waiting: await reader.list("undecrypted", ""),
      encrypted:
        everywhere.length > 0 ? (await reader.list("summaries", "")).filter((room) => room.encryption === "on") : [],
    }));
    for (const mark of everywhere) {
      this.#everywhere.delete(mark);
      for (const { id } of rooms.encrypted) this.retrySession(id, mark);
    }
    // The rooms at the top of the list come first.
    const activity = (roomId: string): number => machine.runtime.roomList.summary$(roomId).get()?.lastActivity ?? 0;
    const due = [...new Set([...rooms.waiting, ...again.keys()])].sort((a, b) => activity(b) - activity(a));
    await eachInTurn(due, machine.signal, async (roomId) => {
      const marks = [...(again.get(roomId) ?? [])];
      again.delete(roomId);
      await this.#runRoom(roomId, [PENDING, ...marks], rooms.waiting.includes(roomId)).catch((error: unknown) => {
        for (const mark of marks) this.retrySession(roomId, mark);
        throw error;
      });
    });
  }

  async #runRoom(roomId: string, marks: readonly string[], isWaiting: boolean): Promise<void> {
    const machine = this.#machine;
    const events = await machine.read((reader) => eventsMarked(reader, roomId, marks));
    if (events.length === 0 && !isWaiting) return;
    await machine.track(new Set(events.map((event) => event.sender)));
    do {
      const attempts = await this.#decryptAll(roomId, events.splice(-BATCH));
      this.#onDecrypted(roomId, await machine.write((writer) => storeOutcomes(writer, roomId, attempts)));
    } while (events.length > 0);
  }

  async #decryptAll(roomId: string, events: readonly RoomEvent[]): Promise<Attempt[]> {
    const machine = this.#machine;
    const devices: VerifiedDevices = new Map();
    let fetched: Promise<unknown> | undefined;
    machine.signal.throwIfAborted();
    // Side by side, since each spends most of its time waiting for the key store.
    const attempts = events.map(async (event) => {
      let outcome = await decrypt(machine, roomId, event, devices);
      if (outcome.encryption.unreadable === "untrusted-device" && !event.encryption?.unreadable) {
        // We may just not have fetched the sender's devices yet. If this fails, their arrival brings another try.
        await (fetched ??= machine.flush().catch(() => undefined));
        outcome = await decrypt(machine, roomId, event, devices);
      }
      return { event, outcome: keepingWhatWasRead(event, outcome) };
    });
    return allOver(attempts);
  }
}

/** What was read once is not taken away because its sender has since changed their identity or deleted a device. */
function keepingWhatWasRead({ type, content, encryption }: RoomEvent, outcome: Outcome): Outcome {
  const { unreadable } = outcome.encryption;
  if (!encryption?.trust || !unreadable) return outcome;
  const trust =
    unreadable === "untrusted-device" && encryption.trust === "verified" ? "identity-changed" : encryption.trust;
  return { type, content, encryption: { ...encryption, trust } };
}

async function eventsMarked(reader: Reader, roomId: string, marks: readonly string[]): Promise<RoomEvent[]> {
  const log = await readRoomLog(reader, roomId);
  const wanted = new Set(marks);
  const events = (await log.eventsIn(log.mentioning(marks)))
    .flatMap(withBundled)
    .filter((event) => encryptionTerms(event).some((mark) => wanted.has(mark)));
  return [...new Map(events.map((event) => [event.event_id, event])).values()];
}
