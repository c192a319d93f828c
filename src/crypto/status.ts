import type { Client } from "../client/handles.js";
import { memoizeWeaklyFor } from "../client/memoize.js";
import type { ErrorRecord } from "../http/errors.js";
import { stringAt } from "../protocol/json.js";
import type { Store } from "../reactive/store.js";
import type { Reader } from "../storage/transaction.js";
import { queryStore } from "../stores/context.js";
import { getRecord, type CryptoRecord } from "./records.js";
import { BACKUP_PREFERENCE, DEFAULT_KEY, opens, SECRET_TYPES, SIGNING_SECRETS } from "./secrets.js";

export interface EncryptionStatus {
  /**
   * What the user should do next.
   * - `wait`: nothing yet. The key store is opening, or has not reached the server.
   * - `set-up-identity`: the server wants the user's say-so for the account's first keys. `setUpIdentity`.
   * - `verify-device`: `verifyOwnDevice`, `recover` if `hasRecovery`, or as a last resort `resetEncryption`.
   * - `enter-recovery-key`: this device is verified, but lacks secrets that recovery has. `recover`.
   * - `set-up-recovery`: losing this device would lose the account's history. There is no recovery, or if `hasRecovery`,
   *   it does not open the present identity or backup. `setUpRecovery`.
   * - `fix`: the key store would not open, and `error` says why.
   */
  readonly next:
    "wait" | "set-up-identity" | "verify-device" | "enter-recovery-key" | "set-up-recovery" | "fix" | "nothing";
  /** Others trust this device as the user's. */
  readonly isVerified: boolean;
  readonly hasRecovery: boolean;
  /** `locked`: keys go up, but this device cannot read them back. `untrusted`: none of the user's devices vouches for it. */
  readonly backup: "on" | "locked" | "untrusted" | "off";
  readonly error?: ErrorRecord;
}

const WAITING: EncryptionStatus = { next: "wait", isVerified: false, hasRecovery: false, backup: "off" };

/** How encryption stands on this device, and what the user should do about it. */
export function encryptionStatus$(client: Client): Store<EncryptionStatus> {
  return memoizeWeaklyFor(client, ["encryption-status"], (runtime) => queryStore(runtime, WAITING, readStatus));
}

async function readStatus(reader: Reader): Promise<EncryptionStatus> {
  const [status, error, sync] = await Promise.all([
    getRecord(reader, "status"),
    getRecord(reader, "failure"),
    reader.get("sync", ""),
  ]);
  if (error) return { ...WAITING, next: "fix", error };
  // Before the first sync, an account that has recovery would look like one that needs it.
  if (!status || sync?.token === undefined) return WAITING;
  const backup = await getRecord(reader, "backup");
  const recovery = await readRecovery(reader, backup);
  return {
    next: nextStep(status, recovery),
    isVerified: status.isVerified,
    hasRecovery: recovery.isSetUp,
    // The `backup` record is written before the `status` record, and `next` already reflects it.
    backup: backup ? (backup.state ?? status.backup) : "off",
  };
}

interface Recovery {
  readonly isSetUp: boolean;
  readonly opensIdentity: boolean;
  readonly opensBackup: boolean;
  readonly wantsBackup: boolean;
  /** Whether this device has the backup's private key. */
  readonly isBackupReadable: boolean;
}

async function readRecovery(reader: Reader, backup: CryptoRecord<"backup"> | undefined): Promise<Recovery> {
  const [named, preference, identity, backupSecret, ...signingSecrets] = await Promise.all([
    reader.get("accountData", DEFAULT_KEY),
    reader.get("accountData", BACKUP_PREFERENCE),
    getRecord(reader, "signing"),
    reader.get("accountData", SECRET_TYPES.backup),
    ...SIGNING_SECRETS.map((name) => reader.get("accountData", SECRET_TYPES[name])),
  ]);
  const id = stringAt(named, "key");
  const description = id === undefined ? undefined : await reader.get("accountData", `m.secret_storage.key.${id}`);
  const keyId = description?.algorithm === undefined ? undefined : id;
  return {
    isSetUp: keyId !== undefined,
    opensIdentity: SIGNING_SECRETS.every((name, at) => opens(signingSecrets[at], keyId, identity?.[name])),
    opensBackup: backup !== undefined && opens(backupSecret, keyId, backup.publicKey),
    wantsBackup: preference?.enabled !== false,
    isBackupReadable: backup?.isReadable === true,
  };
}

function nextStep(
  { hasIdentity, isVerified, hasSecrets }: CryptoRecord<"status">,
  { opensIdentity, opensBackup, wantsBackup, isBackupReadable }: Recovery,
): EncryptionStatus["next"] {
  if (!hasIdentity) return "set-up-identity";
  if (!isVerified || (!hasSecrets && !opensIdentity)) return "verify-device";
  // A new recovery key cannot be made while only the old one opens the backup.
  const needsBackupKey = opensBackup && !isBackupReadable && (wantsBackup || !opensIdentity);
  if (!hasSecrets || needsBackupKey) return "enter-recovery-key";
  return opensIdentity && (opensBackup || !(wantsBackup || isBackupReadable)) ? "nothing" : "set-up-recovery";
}
