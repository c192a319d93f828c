import * as z from "zod/mini";
import type { Reader, Writer } from "../storage/transaction.js";
import type { Verification } from "./verification/verification-state.js";

// The records of the `encryption` table, which are part of the stored format. Keys in use are in the WASM's store.

const text = z.string();
const texts = z.array(text);
const flag = z.boolean();
const backupState = z.enum(["on", "locked", "untrusted", "off"]);

const schemas = {
  /** This device's Ed25519 key, so that a lost key store is noticed, and the sign-in that last used it. */
  device: z.object({ ed25519: text, login: z.optional(text) }),
  /** Our one-time keys at the server, as of the last sync. */
  counts: z.object({ oneTime: z.number(), fallback: z.optional(texts) }),
  /** What one sync response has for the key store, until the leader has processed it. */
  inbox: z.object({
    id: text,
    toDevice: z.array(z.unknown()),
    changed: texts,
    left: texts,
    isFirst: flag,
    /** Rooms that a member may have left, whose Megolm session must be rotated. */
    departures: texts,
    /** Invites that the user has accepted, whose inviter may send a room key bundle. */
    accepted: z.array(z.object({ roomId: text, inviter: text })),
  }),
  /** The dirty marker: the key store may have room keys, or changes to these users, that the cache lacks. */
  learning: z.object({ users: texts }),
  /** Sets of private cross-signing keys, newest first, until it is known which of them the server has accepted. */
  candidates: z.object({ list: z.array(z.partial(z.object({ master: text, selfSigning: text, userSigning: text }))) }),
  /** The current key backup. The library's record of which keys are uploaded refers to this one. */
  backup: z.object({ version: text, publicKey: text, isReadable: flag, state: z.optional(backupState) }),
  /** The public cross-signing keys, to compare with the labels in secret storage. */
  signing: z.partial(z.object({ master: text, selfSigning: text, userSigning: text })),
  /** A missing room key to look up in the backup, with the number of lookups so far and the time of the next. */
  wanted: z.object({ id: text, roomId: text, sessionId: text, tries: z.number(), after: z.number() }),
  /** The rest are written by the leader for every tab to show. */
  status: z.object({
    hasIdentity: flag,
    isVerified: flag,
    hasSecrets: flag,
    backup: backupState,
  }),
  failure: z.object({ name: text, message: text }),
  identity: z.object({ id: text, state: z.enum(["unverified", "verified", "changed", "changed-since-verified"]) }),
  verifications: z.object({
    list: z.custom<readonly Verification[]>(Array.isArray),
    /** The room of each that goes through one, by its ID. */
    rooms: z.optional(z.record(text, text)),
  }),
  progress: z.object({ id: text, done: z.number(), total: z.number() }),
};

type Kind = keyof typeof schemas;
export type CryptoRecord<K extends Kind> = z.infer<(typeof schemas)[K]>;

function parse<K extends Kind>(kind: K, value: unknown): CryptoRecord<K> | undefined {
  return schemas[kind].safeParse(value).data as CryptoRecord<K> | undefined;
}

export async function getRecord<K extends Kind>(
  reader: Reader,
  kind: K,
  id = "",
): Promise<CryptoRecord<K> | undefined> {
  return parse(kind, await reader.get("encryption", `${kind}/${id}`));
}

export async function listRecords<K extends Kind>(reader: Reader, kind: K): Promise<CryptoRecord<K>[]> {
  return (await reader.list("encryption", `${kind}/`)).flatMap((value) => parse(kind, value) ?? []);
}

export function putRecord<K extends Kind>(writer: Writer, kind: K, value: CryptoRecord<K>): void {
  writer.put("encryption", `${kind}/${"id" in value ? value.id : ""}`, value);
}

export function deleteRecord(writer: Writer, kind: Kind, id = ""): void {
  writer.delete("encryption", `${kind}/${id}`);
}
