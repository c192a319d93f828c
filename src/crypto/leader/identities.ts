import { OtherUserIdentity, OwnUserIdentity } from "@matrix-org/matrix-sdk-crypto-wasm";
import { deleteRecord, getRecord, putRecord, type CryptoRecord } from "../records.js";
import { userIds, type Machine } from "./machine.js";

type State = CryptoRecord<"identity">["state"];

export async function identityOf(
  { olm }: Machine,
  userId: string,
): Promise<OwnUserIdentity | OtherUserIdentity | undefined> {
  const [user] = userIds([userId]);
  return user && olm.getIdentity(user);
}

async function stateOf(machine: Machine, userId: string): Promise<State | undefined> {
  const identity = await identityOf(machine, userId);
  if (!identity) return undefined;
  try {
    if (identity.isVerified()) return "verified";
    if (identity.hasVerificationViolation()) return "changed-since-verified";
    return identity instanceof OtherUserIdentity && identity.identityNeedsUserApproval() ? "changed" : "unverified";
  } finally {
    identity.free();
  }
}

export async function changedIdentitiesAmong(machine: Machine, users: readonly string[]): Promise<string[]> {
  const changed: string[] = [];
  for (const userId of users) {
    if (userId !== machine.me && (await stateOf(machine, userId))?.startsWith("changed")) changed.push(userId);
  }
  return changed;
}

/** Whether the account's identity is one that we trust, and has signed this device. */
export async function isThisDeviceVerified(machine: Machine): Promise<boolean> {
  const identity = await identityOf(machine, machine.me);
  return identity instanceof OwnUserIdentity && identity.isVerified() && identity.trustsOurOwnDevice();
}

/** Copies these users' standing to where every tab can read it. */
export async function publishIdentities(machine: Machine, users: readonly string[]): Promise<void> {
  if (users.length === 0) return;
  const states = new Map<string, State | undefined>();
  for (const userId of users) states.set(userId, await stateOf(machine, userId));
  await machine.write(async (writer) => {
    for (const [id, state] of states) {
      if (state === (await getRecord(writer, "identity", id))?.state) continue;
      if (state) putRecord(writer, "identity", { id, state });
      else deleteRecord(writer, "identity", id);
    }
  });
}

/** Accepts a user's new identity as theirs, unverified. */
export async function acknowledge(machine: Machine, userId: string): Promise<void> {
  const identity = await identityOf(machine, userId);
  if (!(identity instanceof OtherUserIdentity))
    throw new Error(`${userId} is not another user whose identity we know.`);
  if (identity.hasVerificationViolation()) await identity.withdrawVerification();
  await identity.pinCurrentMasterKey();
}
