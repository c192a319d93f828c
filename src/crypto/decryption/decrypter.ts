import { encryptionTerms, PENDING, UNREADABLE } from "../../log/chunk-index.js";
import { readRoomLog } from "../../log/room-log.js";
import type { RoomEvent } from "../../protocol/events.js";
import { withBundled } from "../../protocol/relations.js";
import type { Reader } from "../../storage/transaction.js";
import { allWhenSettled, forEachSequentially } from "../olm-machine/background-task.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { decrypt, type Outcome, type VerifiedDevices } from "./decrypt.js";
import { storeOutcomes, type Attempt } from "./store-outcomes.js";

/** How many events are stored in one transaction, so that the newest show before the rest are done. */
const BATCH = 100;

/** Decrypts stored events in place: on arrival, and again when their key arrives or their sender's trust changes. */
export class Decrypter {
  /** By room, the terms of the chunk index (session IDs and senders) under which to find the events to retry. */
  readonly #retryByRoom = new Map<string, Set<string>>();
  /** Index terms to retry in every encrypted room. */
  readonly #retryEverywhere = new Set<string>();
  readonly #machine: CryptoMachine;
  readonly #onDecrypted: (roomId: string, events: readonly RoomEvent[]) => void;

  constructor(machine: CryptoMachine, onDecrypted: (roomId: string, events: readonly RoomEvent[]) => void) {
    this.#machine = machine;
    this.#onDecrypted = onDecrypted;
  }

  retrySession(roomId: string, sessionId: string): void {
    this.#retryByRoom.set(roomId, (this.#retryByRoom.get(roomId) ?? new Set<string>()).add(sessionId));
  }

  /** Retries a user's events, because the trust in their devices may have changed. */
  retrySender(userId: string): void {
    this.#retryEverywhere.add(userId);
  }

  retryUnreadable(): void {
    this.#retryEverywhere.add(UNREADABLE);
  }

  async run(): Promise<void> {
    const machine = this.#machine;
    const retryByRoom = this.#retryByRoom;
    const everywhere = [...this.#retryEverywhere];
    const rooms = await machine.read(async (reader) => ({
      waiting: await reader.list("undecrypted", ""),
      encrypted:
        everywhere.length > 0 ? (await reader.list("summaries", "")).filter((room) => room.encryption === "on") : [],
    }));
    for (const term of everywhere) {
      this.#retryEverywhere.delete(term);
      for (const { id } of rooms.encrypted) this.retrySession(id, term);
    }
    // The rooms at the top of the list come first.
    const activity = (roomId: string): number => machine.runtime.roomList.summary$(roomId).get()?.lastActivity ?? 0;
    const due = [...new Set([...rooms.waiting, ...retryByRoom.keys()])].sort((a, b) => activity(b) - activity(a));
    await forEachSequentially(due, machine.signal, async (roomId) => {
      const terms = [...(retryByRoom.get(roomId) ?? [])];
      retryByRoom.delete(roomId);
      await this.#runRoom(roomId, [PENDING, ...terms], rooms.waiting.includes(roomId)).catch((error: unknown) => {
        for (const term of terms) this.retrySession(roomId, term);
        throw error;
      });
    });
  }

  async #runRoom(roomId: string, terms: readonly string[], isWaiting: boolean): Promise<void> {
    const machine = this.#machine;
    const events = await machine.read((reader) => eventsIndexedBy(reader, roomId, terms));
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
    // Events are decrypted concurrently, since each spends most of its time waiting for the key store.
    const attempts = events.map(async (event) => {
      let outcome = await decrypt(machine, roomId, event, devices);
      if (outcome.encryption.unreadable === "untrusted-device" && !event.encryption?.unreadable) {
        // We may just not have fetched the sender's devices yet. If this fails, their arrival brings another try.
        await (fetched ??= machine.flush().catch(() => undefined));
        outcome = await decrypt(machine, roomId, event, devices);
      }
      return { event, outcome: preservePlaintext(event, outcome) };
    });
    return allWhenSettled(attempts);
  }
}

/** A decrypted event keeps its plaintext, even if its sender has since changed identity or deleted a device. */
function preservePlaintext({ type, content, encryption }: RoomEvent, outcome: Outcome): Outcome {
  const { unreadable } = outcome.encryption;
  if (!encryption?.trust || !unreadable) return outcome;
  const trust =
    unreadable === "untrusted-device" && encryption.trust === "verified" ? "identity-changed" : encryption.trust;
  return { type, content, encryption: { ...encryption, trust } };
}

async function eventsIndexedBy(reader: Reader, roomId: string, terms: readonly string[]): Promise<RoomEvent[]> {
  const log = await readRoomLog(reader, roomId);
  const termSet = new Set(terms);
  const events = (await log.eventsIn(log.mentioning(terms)))
    .flatMap(withBundled)
    .filter((event) => encryptionTerms(event).some((term) => termSet.has(term)));
  return [...new Map(events.map((event) => [event.event_id, event])).values()];
}
