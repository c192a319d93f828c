import { updateAccountData } from "../actions/account-data.js";
import { getAccountData, uploadCrossSigningKeys } from "../api/index.js";
import { asAccount, requestWithAuth, type ReauthOptions } from "../auth/uia/request.js";
import type { Client } from "../client.js";
import type { Content } from "../protocol/events.js";
import { randomId } from "../protocol/identifiers.js";
import { at, objectAt, stringAt } from "../protocol/json.js";
import { ask, followProgress } from "./ask.js";
import { RecoveryError } from "./errors.js";
import type { Bytes } from "./formats/bytes.js";
import { formatRecoveryKey } from "./formats/recovery-key.js";
import { createStorageKey, decryptSecret, encryptSecret, findStorageKey } from "./formats/secret-storage.js";
import { textOf } from "./formats/text.js";
import { BACKUP_PREFERENCE, BACKUP_SECRET, unlessMissing } from "./leader/backup.js";
import type { Secrets } from "./leader/commands.js";
import type { Cancellable, WithProgress } from "./options.js";
import { DEFAULT_KEY } from "./status.js";

/** A recovery key or passphrase as typed or pasted, or a file that holds one. */
export type RecoveryInput = string | Blob | BufferSource;

const SECRET_NAMES: Readonly<Record<keyof Secrets, string>> = {
  master: "m.cross_signing.master",
  selfSigning: "m.cross_signing.self_signing",
  userSigning: "m.cross_signing.user_signing",
  backup: BACKUP_SECRET,
};

interface StorageKey {
  readonly id: string;
  readonly key: Bytes;
}

/** Gives the account its cross-signing keys, where the server would not take them without user-interactive auth. */
export async function setUpIdentity(client: Client, options: ReauthOptions = {}): Promise<void> {
  if (await ask(client, options, "hasIdentity")) return;
  await replaceIdentity(client, options);
}

async function replaceIdentity(client: Client, options: ReauthOptions): Promise<void> {
  const body = await ask(client, options, "beginIdentity");
  await requestWithAuth(client, uploadCrossSigningKeys({ body }), options).finally(() =>
    ask(client, {}, "finishIdentity"),
  );
}

/**
 * For a user who has lost every device and the recovery key. It replaces the identity and the backup: others are warned,
 * other devices must be verified again, and history that only the old backup had is lost. Call `setUpRecovery` next.
 */
export async function resetEncryption(client: Client, options: ReauthOptions = {}): Promise<void> {
  await replaceIdentity(client, options);
  if (await wantsBackup(client, options)) await ask(client, options, "exportSecrets", "replace");
  await updateAccountData(client, DEFAULT_KEY, () => ({}), options);
}

/**
 * Puts the account's secrets in secret storage under a new key, and starts a key backup unless the user has turned that
 * off. Resolves with the recovery key, for the user to save. Any earlier recovery key stops working.
 */
export async function setUpRecovery(
  client: Client,
  options: Cancellable & { readonly passphrase?: string } = {},
): Promise<string> {
  if (options.passphrase === "")
    throw new TypeError("A passphrase must not be empty. Leave it out for a recovery key alone.");
  const secrets = await ask(client, options, "exportSecrets", (await wantsBackup(client, options)) ? "ensure" : "keep");
  const { key, description } = await createStorageKey(options.passphrase);
  const id = randomId();
  const previous = stringAt(await fetchAccountData(client, DEFAULT_KEY, options), "key");
  await updateAccountData(client, `m.secret_storage.key.${id}`, () => description, options);
  await storeSecrets(client, { id, key }, secrets, options);
  // Until this the old key opens everything, and after it the new one does, so being cut short loses nothing.
  await updateAccountData(client, DEFAULT_KEY, () => ({ key: id }), options);
  // The user must get the new key even if the old one cannot be retired.
  if (previous !== undefined) await retire(client, previous, options).catch(() => undefined);
  return formatRecoveryKey(key);
}

/** Verifies this device, and unlocks the key backup. Old messages then become readable as they are looked at. */
export async function recover(
  client: Client,
  keyOrPassphrase: RecoveryInput,
  options: Cancellable = {},
): Promise<void> {
  await takeSecrets(client, await unlock(client, keyOrPassphrase, options), options);
}

/** Fetches every key in the backup now, and not as each is needed. Resolves with how many there were. */
export function restoreBackup(client: Client, options: WithProgress = {}): Promise<number> {
  return followProgress(client, options, (id) => ask(client, options, "restoreBackup", id));
}

/**
 * Turns key backup on or off for the whole account. Turning it off stops uploads, and deletes nothing. Turning it on
 * makes a backup if there is none: pass `recoveryKey`, to unlock the one there is or to let recovery unlock the new one.
 */
export async function setKeyBackup(
  client: Client,
  enabled: boolean,
  options: Cancellable & { readonly recoveryKey?: RecoveryInput } = {},
): Promise<void> {
  const storageKey = options.recoveryKey === undefined ? undefined : await unlock(client, options.recoveryKey, options);
  await updateAccountData(client, BACKUP_PREFERENCE, (current) => ({ ...current, enabled }), options);
  if (!enabled) return ask(client, options, "refresh");
  if (storageKey) await takeSecrets(client, storageKey, options);
  const { backup } = await ask(client, options, "exportSecrets", "ensure");
  if (storageKey) await storeSecrets(client, storageKey, { backup }, options);
}

async function unlock(client: Client, input: RecoveryInput, options: Cancellable): Promise<StorageKey> {
  const text = await textOf(input);
  const id = stringAt(await fetchAccountData(client, DEFAULT_KEY, options), "key");
  const description =
    id === undefined ? undefined : await fetchAccountData(client, `m.secret_storage.key.${id}`, options);
  if (id === undefined || !description)
    throw new RecoveryError("This account has no recovery set up. Verify with another device, or reset.", "not-set-up");
  return { id, key: await findStorageKey(description, text) };
}

async function takeSecrets(client: Client, { id, key }: StorageKey, options: Cancellable): Promise<void> {
  const secrets: Record<string, string> = {};
  for (const [field, name] of Object.entries(SECRET_NAMES)) {
    const encrypted = at(await fetchAccountData(client, name, options), "encrypted", id);
    if (encrypted !== undefined) secrets[field] = await decryptSecret(key, name, encrypted);
  }
  if (!secrets.selfSigning)
    throw new RecoveryError("The account's secret storage holds no cross-signing keys.", "damaged");
  await ask(client, options, "importSecrets", secrets, await wantsBackup(client, options));
}

async function storeSecrets(
  client: Client,
  { id, key }: StorageKey,
  secrets: Secrets,
  options: Cancellable,
): Promise<void> {
  for (const [field, name] of Object.entries(SECRET_NAMES)) {
    const secret = stringAt(secrets, field);
    if (secret === undefined) continue;
    const sealed = await encryptSecret(key, name, secret);
    await updateAccountData(
      client,
      name,
      (current) => ({ ...current, encrypted: { ...objectAt(current, "encrypted"), [id]: sealed } }),
      options,
    );
  }
}

async function retire(client: Client, keyId: string, options: Cancellable): Promise<void> {
  for (const name of Object.values(SECRET_NAMES)) {
    const without = (current: unknown): Content =>
      Object.fromEntries(Object.entries(objectAt(current, "encrypted") ?? {}).filter(([id]) => id !== keyId));
    await updateAccountData(client, name, (current) => ({ ...current, encrypted: without(current) }), options);
  }
}

async function wantsBackup(client: Client, options: Cancellable): Promise<boolean> {
  return (await fetchAccountData(client, BACKUP_PREFERENCE, options))?.enabled !== false;
}

/** The server's copy, since ours may be behind, or not there before the first sync. */
function fetchAccountData(client: Client, type: string, { signal }: Cancellable): Promise<Content | undefined> {
  return asAccount(client, signal, ({ session }, linked) =>
    client.request(getAccountData({ userId: session.userId, type }), { signal: linked }).catch(unlessMissing),
  );
}
