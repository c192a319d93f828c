import { PENDING, signatureIn } from "../../log/chunk-index.js";
import { mapEvents } from "../../log/reducers/chunks.js";
import { eventsIn, mentioning } from "../../log/room-log.js";
import type { RoomDraft } from "../../log/room-records.js";
import { updateRoom } from "../../log/update-room.js";
import { mapBundled, encryptedContent, type RoomEvent, type StateEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import { PUSH_RULES } from "../../protocol/push-rules.js";
import { withBundled } from "../../protocol/relations.js";
import type { Writer } from "../../storage/transaction.js";
import { recordMissingKeys } from "../backup/missing-keys.js";
import { unreadable, type Outcome } from "./decrypt.js";
import { updateMentions } from "./mentions.js";

/** An event as it was read from the log, and what came of decrypting it. */
export interface Attempt {
  readonly event: RoomEvent;
  readonly outcome: Outcome;
}

/** Puts what decrypting has found in a room's log. Resolves with the events that have become readable. */
export async function storeOutcomes(writer: Writer, roomId: string, tried: readonly Attempt[]): Promise<RoomEvent[]> {
  const rules = await writer.get("accountData", PUSH_RULES);
  const { attempts, readable } = await updateRoom(writer, roomId, (records) => {
    const checked = records.exists ? refuseReplays(records, tried) : [];
    const decrypted = rewrite(records, checked);
    if (mentioning(records, [PENDING]).length === 0) records.needsDecryption = false;
    updateMentions(records, decrypted, rules);
    return { attempts: checked, readable: decrypted };
  });
  await recordMissingKeys(
    writer,
    roomId,
    attempts.map(({ outcome }) => outcome.encryption),
  );
  return readable;
}

/** A server can send a message again under a new event ID. The first stored copy to have been read stands. */
function refuseReplays(records: RoomDraft, attempts: readonly Attempt[]): Attempt[] {
  const signatureOf = (event: RoomEvent): string => signatureIn(encryptedContent(event) ?? {});
  const nearby = eventsIn(
    records,
    mentioning(
      records,
      attempts.map(({ event }) => signatureOf(event)),
    ),
  );
  const originals = new Map(
    nearby.filter((event) => event.encryption?.trust).map((event) => [signatureOf(event), event.event_id]),
  );
  return attempts.map(({ event, outcome }) => {
    // A forgery that only ends like a real message must not take its place.
    if (outcome.encryption.unreadable) return { event, outcome };
    const original = originals.get(signatureOf(event)) ?? event.event_id;
    originals.set(signatureOf(event), original);
    return {
      event,
      outcome: original === event.event_id ? outcome : unreadable(encryptedContent(event) ?? {}, "invalid"),
    };
  });
}

/** Gives every stored copy its outcome, bundled ones too. */
function rewrite(records: RoomDraft, attempts: readonly Attempt[]): RoomEvent[] {
  const byId = new Map(attempts.map((attempt) => [attempt.event.event_id, attempt]));
  const changeTo = (copy: RoomEvent): Outcome | undefined => newOutcome(copy, byId.get(copy.event_id));
  const readable = new Map<string, RoomEvent>();
  const update = (copy: RoomEvent): RoomEvent => {
    if (!withBundled(copy).some(changeTo)) return copy;
    const next = { ...mapBundled(copy, update), ...changeTo(copy) };
    if (next.encryption?.trust && !copy.encryption?.trust) readable.set(next.event_id, next);
    return next;
  };
  mapEvents(records, byId.keys(), <T extends RoomEvent | StateEvent>(copy: T) => update(copy as RoomEvent) as T);
  return [...readable.values()];
}

/** `undefined` if the copy is up to date, or was redacted while it was being decrypted. */
function newOutcome(copy: RoomEvent, attempt: Attempt | undefined): Outcome | undefined {
  const sealed = encryptedContent(copy);
  if (!sealed || !attempt) return undefined;
  // A copy with another sender or ciphertext under the same ID gets none of the plaintext.
  const isSame = copy.sender === attempt.event.sender && isEqual(sealed, encryptedContent(attempt.event));
  const outcome = isSame ? attempt.outcome : unreadable(sealed, "invalid");
  return isEqual(outcome.encryption, copy.encryption) ? undefined : outcome;
}
