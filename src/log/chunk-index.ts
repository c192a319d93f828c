import { encryptedContent, type Content, type RoomEvent } from "../protocol/events.js";
import { hash } from "../protocol/hash.js";
import { keyOf } from "../protocol/identifiers.js";
import { stringAt } from "../protocol/json.js";
import { embeddedEventIds } from "../protocol/redaction.js";
import { relationOf, withBundled } from "../protocol/relations.js";
import type { Chunk } from "../storage/records.js";

/** Every ID by which a search should find this chunk. A hash that collides only costs a needless read. */
export function indexOfChunk({ events, senders }: Chunk): number[] {
  const marks = new Set<number>();
  const mark = (id: string | undefined): unknown => id !== undefined && marks.add(hash(id));
  for (const event of events) {
    embeddedEventIds(event).forEach(mark);
    for (const held of withBundled(event)) encryptionTerms(held).forEach(mark);
    [keyOf(event), relationOf(event)?.target, event.redacts, stringAt(event.content, "redacts")].forEach(mark);
  }
  for (const member of senders) embeddedEventIds(member).forEach(mark);
  return [...marks];
}

/** The marks of events that await a first attempt at decryption, and of those on which it failed. */
export const PENDING = "encryption:pending";
export const UNREADABLE = "encryption:unreadable";

/** So that a key, or news of a sender, finds the events that it bears on. */
export function encryptionTerms(event: RoomEvent): string[] {
  const sealed = encryptedContent(event);
  if (!sealed) return [];
  const state = event.encryption?.unreadable ? [UNREADABLE] : event.encryption?.trust ? [] : [PENDING];
  return [...state, event.sender, stringAt(sealed, "session_id") ?? "", signatureIn(sealed)];
}

/** Part of a Megolm message's signature, which is the same in a replay of it, padded or not. */
export function signatureIn(sealed: Content): string {
  return (stringAt(sealed, "ciphertext") ?? "").replaceAll("=", "").slice(-40, -8);
}
