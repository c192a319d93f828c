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
import type { Holdings } from "../leader/commands.js";
import type { Cancellable } from "../options.js";
import { DEFAULT_KEY, LABEL, OUTDATED, SECRET_TYPES, SECRETS, type Keys, type SecretName } from "../secrets.js";

export interface StorageKey {
  readonly id: string;
  readonly key: Bytes;
}

/** The account's secret storage, as a recovery key has opened it. */
export interface Unlocked extends StorageKey {
  readonly sealed: ReadonlyMap<SecretName, JsonObject>;
  readonly secrets: Keys;
}

/** The server's copy, since ours may be behind, or not there before the first sync. */
export function fetchAccountData(client: Client, type: string, { signal }: Cancellable): Promise<Content | undefined> {
  return asAccount(client, signal, ({ session }, linked) =>
    client.request(getAccountData({ userId: session.userId, type }), { signal: linked }).catch(unlessMissing),
  );
}

/** `undefined` if the account has no recovery. */
export async function fetchDefaultKey(
  client: Client,
  options: Cancellable,
): Promise<{ id: string; description: Content } | undefined> {
  const id = stringAt(await fetchAccountData(client, DEFAULT_KEY, options), "key");
  if (id === undefined) return undefined;
  const description = await fetchAccountData(client, `m.secret_storage.key.${id}`, options);
  return description?.algorithm === undefined ? undefined : { id, description };
}

export async function unlock(client: Client, input: string, options: Cancellable): Promise<Unlocked> {
  const found = await fetchDefaultKey(client, options);
  if (!found)
    throw new RecoveryError("This account has no recovery set up. Verify with another device, or reset.", "not-set-up");
  const sealed = new Map<SecretName, JsonObject>();
  for (const name of SECRETS) {
    const entry = objectAt(await fetchAccountData(client, SECRET_TYPES[name], options), "encrypted", found.id);
    if (entry) sealed.set(name, entry);
  }
  const [sample] = [...sealed].map(([name, entry]) => [SECRET_TYPES[name], entry] as const);
  const key = await findStorageKey(found.description, input, sample);
  const secrets: Record<string, string> = {};
  for (const [name, entry] of sealed) secrets[name] = await decryptSecret(key, SECRET_TYPES[name], entry);
  return { id: found.id, key, sealed, secrets };
}

/** Stores each secret that this device holds. */
export async function storeSecrets(
  client: Client,
  { id, key }: StorageKey,
  { secrets, publicKeys }: Holdings,
  options: Cancellable,
  names: readonly SecretName[] = SECRETS,
): Promise<void> {
  for (const name of names) {
    const secret = secrets[name];
    if (secret === undefined) continue;
    const sealed = { ...(await encryptSecret(key, SECRET_TYPES[name], secret)), [LABEL]: publicKeys[name] };
    await changeSealed(client, name, id, () => sealed, options);
  }
}

/** Stores what this device holds and the storage lacks, and labels the rest. `labels` are for what the device lacks. */
export async function bringUpToDate(
  client: Client,
  storage: Unlocked,
  held: Holdings,
  labels: Keys,
  options: Cancellable,
): Promise<void> {
  const update = async (name: SecretName): Promise<void> => {
    const [ours, stored, opened] = [held.secrets[name], storage.secrets[name], storage.sealed.get(name)];
    if (ours !== undefined && ours !== stored?.replace(/=+$/, ""))
      return storeSecrets(client, storage, held, options, [name]);
    const label = (ours === undefined ? labels[name] : held.publicKeys[name]) ?? OUTDATED;
    if (!opened || opened[LABEL] === label) return;
    // Another client may have written a new secret since this one was opened.
    const labelled = (sealed?: JsonObject): JsonObject | undefined =>
      sealed?.mac === opened.mac ? { ...sealed, [LABEL]: label } : sealed;
    await changeSealed(client, name, storage.id, labelled, options);
  };
  await Promise.all(SECRETS.map(update));
}

export function markOutdated(client: Client, name: SecretName, keyId: string, options: Cancellable): Promise<void> {
  return changeSealed(client, name, keyId, (sealed) => sealed && { ...sealed, [LABEL]: OUTDATED }, options);
}

/** Leaves the key nothing to open. */
export async function retire(client: Client, keyId: string, options: Cancellable): Promise<void> {
  for (const name of SECRETS) await changeSealed(client, name, keyId, () => undefined, options);
}

function changeSealed(
  client: Client,
  name: SecretName,
  keyId: string,
  change: (sealed: JsonObject | undefined) => JsonObject | undefined,
  options: Cancellable,
): Promise<void> {
  const changeAll = (current: Content): Content | undefined => {
    const sealed = change(objectAt(current, "encrypted", keyId));
    if (sealed === at(current, "encrypted", keyId)) return undefined;
    return { ...current, encrypted: { ...objectAt(current, "encrypted"), [keyId]: sealed } };
  };
  return updateAccountData(client, SECRET_TYPES[name], changeAll, options);
}
