import { uploadCrossSigningKeys } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { updateAccountData } from "../../features/account/account-data.js";
import { requestWithAuth, type ReauthOptions } from "../../features/account/reauthentication.js";
import { toError } from "../../http/errors.js";
import { randomId } from "../../protocol/identifiers.js";
import { isObject } from "../../protocol/json.js";
import { ask, followProgress } from "../ask.js";
import { RecoveryError } from "../errors.js";
import { formatRecoveryKey } from "../formats/recovery-key.js";
import { createStorageKey } from "../formats/secret-storage.js";
import { textOf } from "../formats/text.js";
import type { Holdings } from "../leader/commands.js";
import type { Cancellable, WithProgress } from "../options.js";
import { BACKUP_PREFERENCE, DEFAULT_KEY, opens, SECRET_TYPES, SIGNING_SECRETS } from "../secrets.js";
import {
  bringUpToDate,
  fetchAccountData,
  fetchDefaultKey,
  markOutdated,
  retire,
  storeSecrets,
  unlock,
  type Unlocked,
} from "./secret-storage.js";

/** A recovery key or passphrase as typed or pasted, or a file that holds one. */
export type RecoveryInput = string | Blob | BufferSource;

/** Gives the account its cross-signing keys, where the server would not take them without user-interactive auth. */
export async function setUpIdentity(client: Client, options: ReauthOptions = {}): Promise<void> {
  if (await ask(client, options, "hasIdentity")) return;
  await replaceIdentity(client, options);
}

async function replaceIdentity(
  client: Client,
  options: ReauthOptions,
  onAccepted?: () => Promise<void>,
): Promise<void> {
  const body = await ask(client, options, "beginIdentity");
  try {
    await requestWithAuth(client, uploadCrossSigningKeys({ body }), options);
    await onAccepted?.();
  } finally {
    await ask(client, {}, "finishIdentity");
  }
}

/**
 * For a user who has lost every device and the recovery key. It replaces the identity and the backup: others are warned,
 * other devices must be verified again, and history that only the old backup had is lost. Call `setUpRecovery` next.
 */
export async function resetEncryption(client: Client, options: ReauthOptions = {}): Promise<void> {
  // Recovery cannot open the new identity, so it ends before this device takes that on.
  await replaceIdentity(client, options, () => updateAccountData(client, DEFAULT_KEY, () => ({}), options));
  await inTurn(client, options, async () => {
    if (!(await wantsBackup(client, options))) return;
    await ownSecrets(client, true, options);
    await ask(client, options, "createBackup");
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
  return inTurn(client, options, async () => {
    const isWanted = await wantsBackup(client, options);
    const previous = (await fetchDefaultKey(client, options))?.id;
    let held = await ownSecrets(client, isWanted, options);
    await guardBackup(client, held, previous, options);
    if (isWanted && held.secrets.backup === undefined) held = await startBackup(client, previous, options);
    const { key, description } = await createStorageKey(passphrase);
    const id = randomId();
    await updateAccountData(client, `m.secret_storage.key.${id}`, () => description, options);
    await storeSecrets(client, { id, key }, held, options);
    // Until this the old key opens everything, and after it the new one does, so being cut short loses nothing.
    await updateAccountData(client, DEFAULT_KEY, () => ({ key: id }), options);
    // The user must get the new key even if the old one cannot be retired.
    if (previous !== undefined) await retire(client, previous, options).catch(() => undefined);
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
  await inTurn(client, options, async () => takeSecrets(client, await unlock(client, text, options), options));
}

/** Fetches every key in the backup now, and not as each is needed. Resolves with how many there were. */
export function restoreBackup(client: Client, options: WithProgress = {}): Promise<number> {
  return followProgress(client, options, (id) => ask(client, options, "restoreBackup", id));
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
  await inTurn(client, options, async () => {
    const storage = text === undefined ? undefined : await unlock(client, text, options);
    await updateAccountData(client, BACKUP_PREFERENCE, (current) => ({ ...current, enabled }), options);
    if (!enabled) return ask(client, options, "refresh");
    if (storage) await takeSecrets(client, storage, options);
    const keyId = (storage ?? (await fetchDefaultKey(client, options)))?.id;
    let held = await ownSecrets(client, true, options);
    if (held.secrets.backup === undefined) {
      await guardBackup(client, held, keyId, options);
      // Keys already go to another device's backup, and one of ours would be no easier to recover.
      if (held.isLocked && !storage) return;
      held = await startBackup(client, keyId, options);
    }
    if (storage) await storeSecrets(client, storage, held, options, ["backup"]);
  });
}

/** Each change takes several steps. Two at once could leave recovery with the key of a backup that is gone. */
function inTurn<T>(client: Client, { signal }: Cancellable, change: () => Promise<T>): Promise<T> {
  return runtimeOf(client).database.connection.lock("recovery", { signal }, change);
}

async function takeSecrets(client: Client, storage: Unlocked, options: Cancellable): Promise<void> {
  const isWanted = await wantsBackup(client, options);
  const { held, backupKey } = await ask(client, options, "importSecrets", storage.secrets, isWanted);
  // This device has its secrets either way, and the status shows what recovery still lacks.
  await bringUpToDate(client, storage, held, { backup: backupKey }, options).catch((error: unknown) => {
    options.signal?.throwIfAborted();
    runtimeOf(client).report(toError(error));
  });
  if (held.secrets.selfSigning !== undefined) return;
  const why = storage.secrets.selfSigning
    ? "The keys in secret storage are not those of the account's current identity."
    : "The account's secret storage holds no cross-signing keys.";
  throw new RecoveryError(`${why} Verify with another device, or reset.`, "damaged");
}

async function ownSecrets(client: Client, isWanted: boolean, options: Cancellable): Promise<Holdings> {
  const held = await ask(client, options, "exportSecrets", isWanted);
  if (SIGNING_SECRETS.every((name) => held.secrets[name] !== undefined)) return held;
  throw new Error(
    "This device does not have the account's secrets. Call recover(), verify it, or call resetEncryption().",
  );
}

/** Throws if recovery opens a backup that this device cannot, whoever vouches for it. */
async function guardBackup(
  client: Client,
  { secrets, publicKeys }: Holdings,
  keyId: string | undefined,
  options: Cancellable,
): Promise<void> {
  if (secrets.backup !== undefined || publicKeys.backup === undefined) return;
  if (!opens(await fetchAccountData(client, SECRET_TYPES.backup, options), keyId, publicKeys.backup)) return;
  throw new Error(
    "This device cannot read the key backup, so this would lose its history. Call recover() first, or resetEncryption().",
  );
}

/** What recovery holds is marked first, so that at no moment does it pass for the new backup's key. */
async function startBackup(client: Client, keyId: string | undefined, options: Cancellable): Promise<Holdings> {
  if (keyId !== undefined) await markOutdated(client, "backup", keyId, options);
  return ask(client, options, "createBackup");
}

async function wantsBackup(client: Client, options: Cancellable): Promise<boolean> {
  return (await fetchAccountData(client, BACKUP_PREFERENCE, options))?.enabled !== false;
}
