import { mapBundled, sealedContent, type Content, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { isEqual, stringAt } from "../../protocol/json.js";
import { withBundled } from "../../protocol/relations.js";
import type { Reader } from "../../storage/ledger.js";
import { encryptionMarks, PENDING, signatureIn, UNREADABLE } from "../../stores/log/marks.js";
import { readRoomLog, type RoomLog } from "../../stores/log/room-log.js";
import { RoomWriter } from "../../stores/room-writer.js";
import { getRecord, putRecord } from "../records.js";
import { decrypt, unreadable, type Outcome, type VerifiedDevices } from "./decrypt.js";
import type { Machine } from "./machine.js";
import { updateMentions } from "./mentions.js";

/** Events to a transaction, so that the newest show before the rest are done. */
const BATCH = 100;

/** Decrypts stored events in place: each once as it arrives, and again whenever something is learnt that bears on it. */
export class Decrypter {
  /** By room, the marks of the events to try again: session IDs and senders. */
  private readonly again = new Map<string, Set<string>>();
  private readonly everywhere = new Set<string>();

  constructor(
    private readonly machine: Machine,
    private readonly onDecrypted: (roomId: string, events: readonly RoomEvent[]) => void,
  ) {}

  retrySession(roomId: string, sessionId: string): void {
    this.again.set(roomId, (this.again.get(roomId) ?? new Set<string>()).add(sessionId));
  }

  /** For when how far a user's devices are trusted may have changed. */
  retrySender(userId: string): void {
    this.everywhere.add(userId);
  }

  retryUnreadable(): void {
    this.everywhere.add(UNREADABLE);
  }

  async run(): Promise<void> {
    const { machine, again } = this;
    const everywhere = [...this.everywhere];
    const rooms = await machine.read(async (reader) => ({
      waiting: await reader.list("undecrypted", ""),
      encrypted:
        everywhere.length > 0 ? (await reader.list("summaries", "")).filter((room) => room.encryption === "on") : [],
    }));
    for (const mark of everywhere) {
      this.everywhere.delete(mark);
      for (const { id } of rooms.encrypted) this.retrySession(id, mark);
    }
    // The rooms at the top of the list come first.
    const activity = (roomId: string): number => machine.runtime.roomList.summary$(roomId).get()?.lastActivity ?? 0;
    for (const roomId of [...new Set([...rooms.waiting, ...again.keys()])].sort((a, b) => activity(b) - activity(a))) {
      const marks = [...(again.get(roomId) ?? [])];
      again.delete(roomId);
      await this.runRoom(roomId, [PENDING, ...marks], rooms.waiting.includes(roomId)).catch((error: unknown) => {
        for (const mark of marks) this.retrySession(roomId, mark);
        throw error;
      });
    }
  }

  private async runRoom(roomId: string, marks: readonly string[], isWaiting: boolean): Promise<void> {
    const { machine } = this;
    const events = await machine.read((reader) => eventsMarked(reader, roomId, marks));
    if (events.length === 0 && !isWaiting) return;
    await machine.track(new Set(events.map((event) => event.sender)));
    do {
      const batch = events.splice(-BATCH);
      const outcomes = await this.decryptAll(roomId, batch);
      this.onDecrypted(roomId, await this.store(roomId, batch, outcomes));
    } while (events.length > 0);
  }

  private async decryptAll(roomId: string, events: readonly RoomEvent[]): Promise<Map<string, Outcome>> {
    const { machine } = this;
    const outcomes = new Map<string, Outcome>();
    const devices: VerifiedDevices = new Map();
    let hasAsked = false;
    for (const event of events) {
      machine.signal.throwIfAborted();
      let outcome = await decrypt(machine, roomId, event, devices);
      if (outcome.encryption.unreadable === "untrusted-device" && !event.encryption?.unreadable && !hasAsked) {
        // We may just not have fetched the sender's devices yet. If this fails, their arrival brings another try.
        hasAsked = true;
        await machine.flush().catch(() => undefined);
        outcome = await decrypt(machine, roomId, event, devices);
      }
      // What was read once is not taken away because its sender has since changed their identity or deleted a device.
      const trust = event.encryption?.trust;
      if (trust && outcome.encryption.unreadable) {
        const now =
          outcome.encryption.unreadable === "untrusted-device" && trust === "verified" ? "identity-changed" : trust;
        outcome = { type: event.type, content: event.content, encryption: { ...event.encryption, trust: now } };
      }
      outcomes.set(event.event_id, outcome);
    }
    return outcomes;
  }

  /** Resolves with the events that have become readable. */
  private store(roomId: string, batch: readonly RoomEvent[], outcomes: Map<string, Outcome>): Promise<RoomEvent[]> {
    return this.machine.write(async (writer) => {
      const target = await RoomWriter.open(writer, roomId);
      const { log } = target;
      for (const [eventId, sealed] of await replaysAmong(log, batch))
        outcomes.set(eventId, unreadable(sealed, "invalid"));
      const before = new Map(batch.map((event) => [event.event_id, sealedContent(event)]));
      const readable = new Map<string, RoomEvent>();
      const apply = <T extends RoomEvent | StateEvent>(stored: T): T => {
        const event = withBundled(stored as RoomEvent)
          .slice(1)
          .some(isOutdated)
          ? mapBundled(stored, apply)
          : stored;
        if (!isOutdated(event as RoomEvent)) return event;
        const next = { ...event, ...outcomeFor(event as RoomEvent) };
        if (next.encryption?.trust && !event.encryption?.trust) readable.set(next.event_id ?? "", next as RoomEvent);
        return next;
      };
      // A copy with other ciphertext under the same ID gets no plaintext of its own. One that was redacted meanwhile has none.
      const outcomeFor = (event: RoomEvent): Outcome | undefined => {
        const sealed = sealedContent(event);
        const outcome = sealed && outcomes.get(event.event_id);
        const isSame =
          event.sender === batch.find(({ event_id: id }) => id === event.event_id)?.sender &&
          isEqual(sealed, before.get(event.event_id));
        return sealed && outcome && (isSame ? outcome : unreadable(sealed, "invalid"));
      };
      const isOutdated = (event: RoomEvent): boolean => {
        const outcome = outcomeFor(event);
        return outcome !== undefined && !isEqual(outcome.encryption, event.encryption);
      };
      await log.mapEvents(outcomes.keys(), apply);

      for (const { encryption } of outcomes.values()) {
        const sessionId = stringAt(encryption.sealed, "session_id");
        const id = JSON.stringify([roomId, sessionId]);
        const isMissing = ["no-key", "withheld", "before-join"].includes(encryption.unreadable ?? "");
        if (isMissing && sessionId !== undefined && !(await getRecord(writer, "wanted", id))) {
          putRecord(writer, "wanted", { id, roomId, sessionId, tries: 0, after: 0 });
        }
      }
      if (log.mentioning([PENDING]).length === 0) writer.delete("undecrypted", roomId);
      if (!target.stored) return [];
      await updateMentions(target, [...readable.values()]);
      target.isPreviewStale = readable.size > 0;
      await target.save();
      return [...readable.values()];
    });
  }
}

async function eventsMarked(reader: Reader, roomId: string, marks: readonly string[]): Promise<RoomEvent[]> {
  const log = await readRoomLog(reader, roomId);
  const wanted = new Set(marks);
  const events = (await log.eventsIn(log.mentioning(marks)))
    .flatMap(withBundled)
    .filter((event) => encryptionMarks(event).some((mark) => wanted.has(mark)));
  return [...new Map(events.map((event) => [event.event_id, event])).values()];
}

/** A server can send a message again under a new event ID. The first stored copy to have been read stands. */
async function replaysAmong(log: RoomLog, batch: readonly RoomEvent[]): Promise<Map<string, Content>> {
  const signatureOf = (event: RoomEvent): string => signatureIn(sealedContent(event) ?? {});
  const stored = (await log.eventsIn(log.mentioning(batch.map(signatureOf)))).filter(
    (event) => event.encryption?.trust,
  );
  const originals = new Map(stored.map((event) => [signatureOf(event), event.event_id]));
  const replays = new Map<string, Content>();
  for (const event of batch) {
    const original = originals.get(signatureOf(event)) ?? event.event_id;
    originals.set(signatureOf(event), original);
    if (original !== event.event_id) replays.set(event.event_id, sealedContent(event) ?? {});
  }
  return replays;
}
