import { encryptedContent, type Content, type RoomEvent } from "../protocol/events.js";
import { hash } from "../protocol/hash.js";
import { keyOf } from "../protocol/identifiers.js";
import { stringAt } from "../protocol/json.js";
import { embeddedEventIds } from "../protocol/redaction.js";
import { relationOf, withBundled } from "../protocol/relations.js";
import type { Chunk } from "../storage/records.js";

/**
 * A chunk's index, stored as its `marks`: hashes of every ID and term by which a search should find the chunk. A hash
 * that collides only costs a needless read.
 */
export function indexOfChunk({ events, senders }: Chunk): number[] {
  const hashes = new Set<number>();
  const add = (id: string | undefined): unknown => id !== undefined && hashes.add(hash(id));
  for (const event of events) {
    add(event.event_id);
    add(relationOf(event)?.target);
    add(event.redacts);
    add(stringAt(event.content, "redacts"));
    // Most events have nothing more, and a first sync indexes them all.
    if (!event.unsigned && !encryptedContent(event)) continue;
    embeddedEventIds(event).forEach(add);
    add(keyOf(event));
    for (const one of withBundled(event)) encryptionTerms(one).forEach(add);
  }
  for (const member of senders) embeddedEventIds(member).forEach(add);
  return [...hashes];
}

/** The index terms of events that await a first attempt at decryption, and of those on which it failed. */
export const PENDING = "encryption:pending";
export const UNREADABLE = "encryption:unreadable";

/** The terms by which a new key, or a change in a sender's trust, finds the events to decrypt again. */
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
