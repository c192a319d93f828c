import { sealedContent, type Content, type RoomEvent } from "../../protocol/events.js";
import { keyOf } from "../../protocol/identifiers.js";
import { stringAt } from "../../protocol/json.js";
import { heldIds } from "../../protocol/redaction.js";
import { relationOf, withBundled } from "../../protocol/relations.js";
import type { Chunk } from "../../storage/records.js";
import { hash } from "../paged-map.js";

/** Every ID by which a search should find this chunk. A hash that collides only costs a needless read. */
export function marksOf({ events, senders }: Chunk): number[] {
  const ids = new Set([...events.flatMap(mentionsOf), ...senders.flatMap(heldIds)]);
  return Array.from(ids, hash);
}

function mentionsOf(event: RoomEvent): string[] {
  const others = [keyOf(event), relationOf(event)?.target, event.redacts, stringAt(event.content, "redacts")];
  return [
    ...heldIds(event),
    ...withBundled(event).flatMap(encryptionMarks),
    ...others.filter((id) => id !== undefined),
  ];
}

/** The marks of events that await a first attempt at decryption, and of those on which it failed. */
export const PENDING = "encryption:pending";
export const UNREADABLE = "encryption:unreadable";

/** So that a key, or news of a sender, finds the events that it bears on. */
export function encryptionMarks(event: RoomEvent): string[] {
  const sealed = sealedContent(event);
  if (!sealed) return [];
  const state = event.encryption?.unreadable ? [UNREADABLE] : event.encryption?.trust ? [] : [PENDING];
  return [...state, event.sender, stringAt(sealed, "session_id") ?? "", signatureIn(sealed)];
}

/** Part of a Megolm message's signature, which is the same in a replay of it, padded or not. */
export function signatureIn(sealed: Content): string {
  return (stringAt(sealed, "ciphertext") ?? "").replaceAll("=", "").slice(-40, -8);
}
