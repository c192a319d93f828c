import { encryptionTerms, PENDING } from "../../log/chunk-index.js";
import { idsOf, readRoomLog } from "../../log/room-log.js";
import type { RoomEvent } from "../../protocol/events.js";
import { withBundled } from "../../protocol/relations.js";
import type { Reader } from "../../storage/transaction.js";
import { allWhenSettled } from "../olm-machine/background-task.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { decryptBatch } from "./decrypt-batch.js";
import type { DecryptionQueue, Turn } from "./queue.js";
import { storeOutcomes, type Attempt } from "./store-outcomes.js";

/** How many events are stored in one transaction, so that the newest show before the rest are done. */
const BATCH = 100;

export interface DecrypterHost {
  /** Gives the key store the keys and device changes that have arrived. */
  takeInKeys(): Promise<void>;
  onDecrypted(roomId: string, events: readonly RoomEvent[]): void;
}

/** Decrypts stored events in place: on arrival, and again when their key arrives or their sender's trust changes. */
export class Decrypter {
  isRunning = false;
  readonly #machine: CryptoMachine;
  readonly #queue: DecryptionQueue;
  readonly #host: DecrypterHost;

  constructor(machine: CryptoMachine, queue: DecryptionQueue, host: DecrypterHost) {
    this.#machine = machine;
    this.#queue = queue;
    this.#host = host;
  }

  /** A room that fails does not stop the rest. It is queued again, and the first failure is thrown at the end. */
  async run(): Promise<void> {
    const queue = this.#queue;
    const failures: { turn: Turn; error: unknown }[] = [];
    this.isRunning = true;
    try {
      await this.#plan();
      for (let isFirst = true; ; isFirst = false) {
        this.#machine.signal.throwIfAborted();
        // A watched room's events can be newer than this run, and would show as unreadable until their keys are in.
        if (!isFirst && queue.hasUrgent()) await this.#host.takeInKeys();
        const turn = queue.take();
        if (!turn) break;
        await this.#runTurn(turn).catch((error: unknown) => failures.push({ turn, error }));
      }
    } finally {
      this.isRunning = false;
      for (const { turn } of failures) queue.add(turn.roomId, turn.terms);
    }
    if (failures[0]) throw failures[0].error;
  }

  async #plan(): Promise<void> {
    const machine = this.#machine;
    const queue = this.#queue;
    const [waiting, summaries] = await machine.read((reader) =>
      Promise.all([reader.list("undecrypted", ""), queue.needsEveryRoom ? reader.list("summaries", "") : undefined]),
    );
    if (summaries) queue.spread(summaries.filter((room) => room.encryption === "on").map(({ id }) => id));
    for (const roomId of waiting) queue.add(roomId, [PENDING]);
    queue.plan((roomId) => machine.runtime.roomList.summary$(roomId).get()?.lastActivity ?? 0);
  }

  /** Decrypts a room's events from the newest back, until they are done or a more urgent room is due. */
  async #runTurn({ roomId, terms }: Turn): Promise<void> {
    const machine = this.#machine;
    const events = await machine.read((reader) => eventsIndexedBy(reader, roomId, new Set([PENDING, ...terms])));
    // A room that is marked as pending gets a commit even with no events, since that is what removes the mark.
    if (events.length === 0 && !terms.has(PENDING)) return;
    await machine.track(new Set(events.map((event) => event.sender)));
    let storing = Promise.resolve();
    do {
      // A batch is decrypted while the one before it is being stored.
      const decrypting = decryptBatch(machine, roomId, events.splice(-BATCH));
      await allWhenSettled<unknown>([decrypting, storing]);
      storing = this.#store(roomId, await decrypting);
    } while (events.length > 0 && !this.#queue.hasUrgent(roomId));
    await storing;
    if (events.length > 0) this.#queue.putBack(roomId, idsOf(events));
  }

  async #store(roomId: string, attempts: readonly Attempt[]): Promise<void> {
    this.#host.onDecrypted(roomId, await this.#machine.write((writer) => storeOutcomes(writer, roomId, attempts)));
  }
}

/** Oldest first. The logs are lined up at their ends, so that a long thread does not hold up the room, nor the reverse. */
async function eventsIndexedBy(reader: Reader, roomId: string, terms: ReadonlySet<string>): Promise<RoomEvent[]> {
  const log = await readRoomLog(reader, roomId);
  const found = new Set(log.mentioning(terms));
  const chunks = log
    .names()
    .map((name) => log.chunksOf(name).filter((info) => found.has(info)))
    .flatMap((infos) => infos.map((info, at) => ({ info, fromEnd: infos.length - at })))
    .sort((a, b) => b.fromEnd - a.fromEnd);
  const events = (await log.eventsIn(chunks.map(({ info }) => info)))
    .flatMap(withBundled)
    .filter((event) => encryptionTerms(event).some((term) => terms.has(term) || terms.has(event.event_id)));
  return [...new Map(events.map((event) => [event.event_id, event])).values()];
}
