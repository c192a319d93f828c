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
 * The field beside a secret's ciphertext in which we store its public key. Without that, only the recovery key could
 * tell whether the secret is current. A client that replaces the secret drops the label with it.
 */
export const LABEL = "matrix-stores.public_key";
/** The label of a secret that is known only to be out of date. */
export const OUTDATED = "";

/** Whether the secret in this account data is the private half of `publicKey`. One without a label is assumed to be. */
export function opens(content: unknown, keyId: string | undefined, publicKey: string | undefined): boolean {
  const encrypted = keyId === undefined ? undefined : at(content, "encrypted", keyId);
  return stringAt(encrypted, "ciphertext") !== undefined && (stringAt(encrypted, LABEL) ?? publicKey) === publicKey;
}
