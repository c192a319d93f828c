import { uploadCrossSigningKeys } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { updateAccountData } from "../../features/account/account-data.js";
import { requestWithAuth, type ReauthOptions } from "../../features/account/reauthentication.js";
import { toError } from "../../http/errors.js";
import { randomId } from "../../protocol/identifiers.js";
import { isObject } from "../../protocol/json.js";
import { askLeader, followProgress } from "../ask-leader.js";
import { RecoveryError } from "../errors.js";
import { textOf } from "../formats/pasted-text.js";
import { formatRecoveryKey } from "../formats/recovery-key.js";
import { createStorageKey } from "../formats/secret-storage.js";
import type { AccountKeys } from "../leader/commands.js";
import type { Cancellable, WithProgress } from "../options.js";
import { BACKUP_PREFERENCE, DEFAULT_KEY, opens, SECRET_TYPES, SIGNING_SECRETS } from "../secrets.js";
import {
  fetchAccountData,
  fetchDefaultKey,
  markOutdated,
  removeSecretsUnder,
  storeSecrets,
  unlock,
  updateSecretStorage,
  type UnlockedStorage,
} from "./secret-storage.js";

/** A recovery key or passphrase as typed or pasted, or a file that holds one. */
export type RecoveryInput = string | Blob | BufferSource;

/** Gives the account its cross-signing keys, where the server would not take them without user-interactive auth. */
export async function setUpIdentity(client: Client, options: ReauthOptions = {}): Promise<void> {
  if (await askLeader(client, options, "hasIdentity")) return;
  await replaceIdentity(client, options);
}

async function replaceIdentity(
  client: Client,
  options: ReauthOptions,
  onAccepted?: () => Promise<void>,
): Promise<void> {
  const body = await askLeader(client, options, "beginIdentity");
  try {
    await requestWithAuth(client, uploadCrossSigningKeys({ body }), options);
    await onAccepted?.();
  } finally {
    await askLeader(client, {}, "finishIdentity");
  }
}

/**
 * For a user who has lost every device and the recovery key. It replaces the identity and the backup: others are warned,
 * other devices must be verified again, and history that only the old backup had is lost. Call `setUpRecovery` next.
 */
export async function resetEncryption(client: Client, options: ReauthOptions = {}): Promise<void> {
  // The old secret storage lacks the new identity's keys, so its default key is removed before this device adopts them.
  await replaceIdentity(client, options, () => updateAccountData(client, DEFAULT_KEY, () => ({}), options));
  await withRecoveryLock(client, options, async () => {
    if (!(await fetchBackupPreference(client, options))) return;
    await ownSecrets(client, true, options);
    await askLeader(client, options, "createBackup");
  });
}

/**
 * Puts the account's secrets in secret storage under a new key, and starts a key backup unless the user has turned that
 * off. Resolves with the recovery key, for the user to save. Any earlier recovery key stops working.
 */
export async function setUpRecovery(
  client: Client,
  options: Cancellable & { readonly passphrase?: string } = {},
): Promise<string> {
  const passphrase: unknown = isObject(options) ? options.passphrase : null;
  if (passphrase === "") throw new TypeError("A passphrase must not be empty. Leave it out for a recovery key alone.");
  if (passphrase !== undefined && typeof passphrase !== "string")
    throw new TypeError("A passphrase must be a string, given as setUpRecovery(client, { passphrase }).");
  return withRecoveryLock(client, options, async () => {
    const isBackupEnabled = await fetchBackupPreference(client, options);
    const previous = (await fetchDefaultKey(client, options))?.id;
    let keys = await ownSecrets(client, isBackupEnabled, options);
    await checkBackupIsReplaceable(client, keys, previous, options);
    if (isBackupEnabled && keys.secrets.backup === undefined) keys = await startBackup(client, previous, options);
    const { key, description } = await createStorageKey(passphrase);
    const id = randomId();
    await updateAccountData(client, `m.secret_storage.key.${id}`, () => description, options);
    await storeSecrets(client, { id, key }, keys, options);
    // This one write switches from the old key to the new, so an interruption at any point loses nothing.
    await updateAccountData(client, DEFAULT_KEY, () => ({ key: id }), options);
    // The user must get the new key even if the secrets under the old one cannot be removed.
    if (previous !== undefined) await removeSecretsUnder(client, previous, options).catch(() => undefined);
    return formatRecoveryKey(key);
  });
}

/**
 * Verifies this device, and unlocks the key backup. Old messages then become readable as they are looked at. Secrets
 * that this device has and recovery lacks are added to it.
 */
export async function recover(
  client: Client,
  keyOrPassphrase: RecoveryInput,
  options: Cancellable = {},
): Promise<void> {
  checkClient(client);
  const text = await textOf(keyOrPassphrase, "A recovery key or passphrase");
  await withRecoveryLock(client, options, async () =>
    importSecrets(client, await unlock(client, text, options), options),
  );
}

/** Fetches every key in the backup now, and not as each is needed. Resolves with how many there were. */
export function restoreBackup(client: Client, options: WithProgress = {}): Promise<number> {
  return followProgress(client, options, (id) => askLeader(client, options, "restoreBackup", id));
}

/**
 * Turns key backup on or off for the whole account. Turning it off stops uploads, and deletes nothing. Turning it on
 * makes a backup if there is none: pass `recoveryKey`, to unlock the one there is or to let recovery unlock the new one.
 * Without it, recovery does not open a new backup, and the status asks for `set-up-recovery`.
 */
export async function setKeyBackup(
  client: Client,
  enabled: boolean,
  options: Cancellable & { readonly recoveryKey?: RecoveryInput } = {},
): Promise<void> {
  if (typeof enabled !== "boolean") throw new TypeError("setKeyBackup takes true or false after the client.");
  if (!isObject(options)) throw new TypeError("Give a recovery key as setKeyBackup(client, true, { recoveryKey }).");
  const { recoveryKey } = options as { readonly recoveryKey?: RecoveryInput };
  const text = recoveryKey === undefined ? undefined : await textOf(recoveryKey, "A recovery key or passphrase");
  await withRecoveryLock(client, options, async () => {
    const storage = text === undefined ? undefined : await unlock(client, text, options);
    await updateAccountData(client, BACKUP_PREFERENCE, (current) => ({ ...current, enabled }), options);
    if (!enabled) return askLeader(client, options, "refresh");
    if (storage) await importSecrets(client, storage, options);
    const keyId = (storage ?? (await fetchDefaultKey(client, options)))?.id;
    let keys = await ownSecrets(client, true, options);
    if (keys.secrets.backup === undefined) {
      await checkBackupIsReplaceable(client, keys, keyId, options);
      // Room keys already go to another device's backup, and without a recovery key a new one would be no easier to
      // recover.
      if (keys.isLocked && !storage) return;
      keys = await startBackup(client, keyId, options);
    }
    if (storage) await storeSecrets(client, storage, keys, options, ["backup"]);
  });
}

/** Runs one change at a time across tabs. Two at once could leave secret storage with a replaced backup's key. */
function withRecoveryLock<T>(client: Client, { signal }: Cancellable, change: () => Promise<T>): Promise<T> {
  return runtimeOf(client).database.connection.lock("recovery", { signal }, change);
}

async function importSecrets(client: Client, storage: UnlockedStorage, options: Cancellable): Promise<void> {
  const isBackupEnabled = await fetchBackupPreference(client, options);
  const { held: keys, backupKey } = await askLeader(client, options, "importSecrets", storage.secrets, isBackupEnabled);
  // A failure is only reported: this device has its secrets either way, and the status shows what secret storage lacks.
  await updateSecretStorage(client, storage, keys, { backup: backupKey }, options).catch((error: unknown) => {
    options.signal?.throwIfAborted();
    runtimeOf(client).report(toError(error));
  });
  if (keys.secrets.selfSigning !== undefined) return;
  const why = storage.secrets.selfSigning
    ? "The keys in secret storage are not those of the account's current identity."
    : "The account's secret storage holds no cross-signing keys.";
  throw new RecoveryError(`${why} Verify with another device, or reset.`, "damaged");
}

async function ownSecrets(client: Client, isBackupEnabled: boolean, options: Cancellable): Promise<AccountKeys> {
  const keys = await askLeader(client, options, "exportSecrets", isBackupEnabled);
  if (SIGNING_SECRETS.every((name) => keys.secrets[name] !== undefined)) return keys;
  throw new Error(
    "This device does not have the account's secrets. Call recover(), verify it, or call resetEncryption().",
  );
}

/** Throws if secret storage has the current backup's key and this device does not, whoever has signed the backup. */
async function checkBackupIsReplaceable(
  client: Client,
  { secrets, publicKeys }: AccountKeys,
  keyId: string | undefined,
  options: Cancellable,
): Promise<void> {
  if (secrets.backup !== undefined || publicKeys.backup === undefined) return;
  if (!opens(await fetchAccountData(client, SECRET_TYPES.backup, options), keyId, publicKeys.backup)) return;
  throw new Error(
    "This device cannot read the key backup, so this would lose its history. Call recover() first, or resetEncryption().",
  );
}

/** The old backup key in secret storage is marked as outdated first, so that it never passes for the new backup's. */
async function startBackup(client: Client, keyId: string | undefined, options: Cancellable): Promise<AccountKeys> {
  if (keyId !== undefined) await markOutdated(client, "backup", keyId, options);
  return askLeader(client, options, "createBackup");
}

async function fetchBackupPreference(client: Client, options: Cancellable): Promise<boolean> {
  return (await fetchAccountData(client, BACKUP_PREFERENCE, options))?.enabled !== false;
}
