import { sharedFor } from "../actions/shared.js";
import type { Client } from "../client.js";
import type { ErrorRecord } from "../http/errors.js";
import { stringAt } from "../protocol/json.js";
import type { Reader } from "../storage/ledger.js";
import { queryStore } from "../stores/context.js";
import type { Store } from "../stores/store.js";
import { getRecord, type CryptoRecord } from "./records.js";

export const DEFAULT_KEY = "m.secret_storage.default_key";

export interface EncryptionStatus {
  /**
   * What the user should do next.
   * - `wait`: nothing yet. The key store is opening, or has not reached the server.
   * - `set-up-identity`: the server wants the user's say-so for the account's first keys. `setUpIdentity`.
   * - `verify-device`: `verifyOwnDevice`, `recover` if `hasRecovery`, or as a last resort `resetEncryption`.
   * - `enter-recovery-key`: this device is verified, but lacks secrets that recovery has. `recover`.
   * - `set-up-recovery`: losing this device would lose the account's history. `setUpRecovery`.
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
  return sharedFor(client, ["encryption-status"], (runtime) => queryStore(runtime, WAITING, readStatus));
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
  const hasRecovery = stringAt(await reader.get("accountData", DEFAULT_KEY), "key") !== undefined;
  return { next: nextStep(status, hasRecovery), isVerified: status.isVerified, hasRecovery, backup: status.backup };
}

function nextStep(
  { hasIdentity, isVerified, hasSecrets, backup }: CryptoRecord<"status">,
  hasRecovery: boolean,
): EncryptionStatus["next"] {
  if (!hasIdentity) return "set-up-identity";
  if (!isVerified || (!hasSecrets && !hasRecovery)) return "verify-device";
  if (!hasRecovery) return "set-up-recovery";
  return !hasSecrets || backup === "locked" ? "enter-recovery-key" : "nothing";
}
