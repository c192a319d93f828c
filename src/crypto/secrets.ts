import { at, stringAt } from "../protocol/json.js";

export const DEFAULT_KEY = "m.secret_storage.default_key";
export const BACKUP_PREFERENCE = "m.key_backup";

/** The account data that holds each of the account's private keys. */
export const SECRET_TYPES = {
  master: "m.cross_signing.master",
  selfSigning: "m.cross_signing.self_signing",
  userSigning: "m.cross_signing.user_signing",
  backup: "m.megolm_backup.v1",
} as const;

export type SecretName = keyof typeof SECRET_TYPES;
/** Private keys in base64, or their public halves. */
export type Keys = { readonly [Name in SecretName]?: string };

export const SIGNING_SECRETS = ["master", "selfSigning", "userSigning"] as const;
export const SECRETS = [...SIGNING_SECRETS, "backup"] as const;

/**
 * Without the recovery key, nobody can tell whether a stored secret is still the account's. So each is labelled with its
 * public half, beside its ciphertext, where a client that writes a new one drops the label with the old.
 */
export const LABEL = "matrix-stores.public_key";
/** The label of a secret that is known only to be out of date. */
export const OUTDATED = "";

/** Whether the secret in this account data opens `publicKey`. One without a label is taken to. */
export function opens(content: unknown, keyId: string | undefined, publicKey: string | undefined): boolean {
  const sealed = keyId === undefined ? undefined : at(content, "encrypted", keyId);
  return stringAt(sealed, "ciphertext") !== undefined && (stringAt(sealed, LABEL) ?? publicKey) === publicKey;
}
