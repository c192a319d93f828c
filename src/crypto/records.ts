import * as z from "zod/mini";
import type { Reader, Writer } from "../storage/transaction.js";
import type { Verification } from "./verification/verification-state.js";

// The records of the `encryption` table, which are part of the stored format. Keys in use are in the WASM's store.

const text = z.string();
const texts = z.array(text);
const flag = z.boolean();
const backupState = z.enum(["on", "locked", "untrusted", "off"]);

const schemas = {
  /** Which keys this device was given, so that their loss is noticed, and the sign-in that last used them. */
  device: z.object({ ed25519: text, login: z.optional(text) }),
  /** Our one-time keys at the server, as of the last sync. */
  counts: z.object({ oneTime: z.number(), fallback: z.optional(texts) }),
  /** What a sync brought, until the key store has taken it in. */
  inbox: z.object({
    id: text,
    toDevice: z.array(z.unknown()),
    changed: texts,
    left: texts,
    isFirst: flag,
    departures: texts,
    accepted: z.array(z.object({ roomId: text, inviter: text })),
  }),
  /** The key store may know of room keys, or of these users, what the cache does not show yet. */
  learning: z.object({ users: texts }),
  /** Private cross-signing keys, newest first, while it is open which of them the server will have. */
  candidates: z.object({ list: z.array(z.partial(z.object({ master: text, selfSigning: text, userSigning: text }))) }),
  /** The backup that the key store's marks of what is uploaded are about. */
  backup: z.object({ version: text, publicKey: text, isReadable: flag, state: z.optional(backupState) }),
  /** The public keys of the account's identity, to hold against the labels in secret storage. */
  signing: z.partial(z.object({ master: text, selfSigning: text, userSigning: text })),
  /** A room key to look for in the backup. */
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
  verifications: z.object({ list: z.custom<readonly Verification[]>(Array.isArray) }),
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
