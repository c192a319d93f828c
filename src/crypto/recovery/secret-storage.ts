import { getAccountData } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { updateAccountData } from "../../features/account/account-data.js";
import { asAccount } from "../../features/account/reauthentication.js";
import { unlessMissing } from "../../http/errors.js";
import type { Content } from "../../protocol/events.js";
import { at, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import { RecoveryError } from "../errors.js";
import type { Bytes } from "../formats/bytes.js";
import { decryptSecret, encryptSecret, findStorageKey } from "../formats/secret-storage.js";
import type { AccountKeys } from "../leader/commands.js";
import type { Cancellable } from "../options.js";
import { DEFAULT_KEY, LABEL, OUTDATED, SECRET_TYPES, SECRETS, type Keys, type SecretName } from "../secrets.js";

export interface StorageKey {
  readonly id: string;
  readonly key: Bytes;
}

/** The account's secret storage, as a recovery key has opened it. */
export interface UnlockedStorage extends StorageKey {
  readonly encrypted: ReadonlyMap<SecretName, JsonObject>;
  readonly secrets: Keys;
}

/** Fetches account data from the server, since our copy may be stale, or missing before the first sync. */
export function fetchAccountData(client: Client, type: string, { signal }: Cancellable): Promise<Content | undefined> {
  return asAccount(client, signal, ({ session }, linked) =>
    client.request(getAccountData({ userId: session.userId, type }), { signal: linked }).catch(unlessMissing),
  );
}

/** Fetches the default secret storage key's description, or `undefined` if the account has none. */
export async function fetchDefaultKey(
  client: Client,
  options: Cancellable,
): Promise<{ id: string; description: Content } | undefined> {
  const id = stringAt(await fetchAccountData(client, DEFAULT_KEY, options), "key");
  if (id === undefined) return undefined;
  const description = await fetchAccountData(client, `m.secret_storage.key.${id}`, options);
  return description?.algorithm === undefined ? undefined : { id, description };
}

export async function unlock(client: Client, input: string, options: Cancellable): Promise<UnlockedStorage> {
  const found = await fetchDefaultKey(client, options);
  if (!found)
    throw new RecoveryError("This account has no recovery set up. Verify with another device, or reset.", "not-set-up");
  const encrypted = new Map<SecretName, JsonObject>();
  for (const name of SECRETS) {
    const entry = objectAt(await fetchAccountData(client, SECRET_TYPES[name], options), "encrypted", found.id);
    if (entry) encrypted.set(name, entry);
  }
  const [sample] = [...encrypted].map(([name, entry]) => [SECRET_TYPES[name], entry] as const);
  const key = await findStorageKey(found.description, input, sample);
  const secrets: Record<string, string> = {};
  for (const [name, entry] of encrypted) secrets[name] = await decryptSecret(key, SECRET_TYPES[name], entry);
  return { id: found.id, key, encrypted, secrets };
}

/** Encrypts and stores each secret that this device has. */
export async function storeSecrets(
  client: Client,
  { id, key }: StorageKey,
  { secrets, publicKeys }: AccountKeys,
  options: Cancellable,
  names: readonly SecretName[] = SECRETS,
): Promise<void> {
  for (const name of names) {
    const secret = secrets[name];
    if (secret === undefined) continue;
    const encrypted = { ...(await encryptSecret(key, SECRET_TYPES[name], secret)), [LABEL]: publicKeys[name] };
    await updateEncryptedSecret(client, name, id, () => encrypted, options);
  }
}

/**
 * Stores the secrets that this device has and secret storage lacks, and labels the rest with their public keys.
 * `labels` has the public keys of the secrets that this device lacks.
 */
export async function updateSecretStorage(
  client: Client,
  storage: UnlockedStorage,
  keys: AccountKeys,
  labels: Keys,
  options: Cancellable,
): Promise<void> {
  const update = async (name: SecretName): Promise<void> => {
    const [ours, stored, opened] = [keys.secrets[name], storage.secrets[name], storage.encrypted.get(name)];
    if (ours !== undefined && ours !== stored?.replace(/=+$/, ""))
      return storeSecrets(client, storage, keys, options, [name]);
    const label = (ours === undefined ? labels[name] : keys.publicKeys[name]) ?? OUTDATED;
    if (!opened || opened[LABEL] === label) return;
    // Another client may have written a new secret since this one was opened.
    const labelled = (encrypted?: JsonObject): JsonObject | undefined =>
      encrypted?.mac === opened.mac ? { ...encrypted, [LABEL]: label } : encrypted;
    await updateEncryptedSecret(client, name, storage.id, labelled, options);
  };
  await Promise.all(SECRETS.map(update));
}

export function markOutdated(client: Client, name: SecretName, keyId: string, options: Cancellable): Promise<void> {
  return updateEncryptedSecret(
    client,
    name,
    keyId,
    (encrypted) => encrypted && { ...encrypted, [LABEL]: OUTDATED },
    options,
  );
}

/** Removes every secret that is encrypted with this key. */
export async function removeSecretsUnder(client: Client, keyId: string, options: Cancellable): Promise<void> {
  for (const name of SECRETS) await updateEncryptedSecret(client, name, keyId, () => undefined, options);
}

function updateEncryptedSecret(
  client: Client,
  name: SecretName,
  keyId: string,
  change: (encrypted: JsonObject | undefined) => JsonObject | undefined,
  options: Cancellable,
): Promise<void> {
  const changeAll = (current: Content): Content | undefined => {
    const encrypted = change(objectAt(current, "encrypted", keyId));
    if (encrypted === at(current, "encrypted", keyId)) return undefined;
    return { ...current, encrypted: { ...objectAt(current, "encrypted"), [keyId]: encrypted } };
  };
  return updateAccountData(client, SECRET_TYPES[name], changeAll, options);
}
