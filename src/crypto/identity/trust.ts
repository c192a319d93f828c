import { OtherUserIdentity, OwnUserIdentity } from "@matrix-org/matrix-sdk-crypto-wasm";
import { borrow } from "../machine/borrow.js";
import { allOver } from "../machine/job.js";
import { userIds, type Machine } from "../machine/machine.js";
import { deleteRecord, getRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";

type State = CryptoRecord<"identity">["state"];

const LOOKUPS_AT_ONCE = 200;

export async function withIdentity<T>(
  { olm }: Machine,
  userId: string,
  use: (identity: OwnUserIdentity | OtherUserIdentity | undefined) => Promise<T> | T,
): Promise<T> {
  const [user] = userIds([userId]);
  return borrow(user && (await olm.getIdentity(user)), use);
}

function stateOf(machine: Machine, userId: string): Promise<State | undefined> {
  return withIdentity(machine, userId, (identity) => {
    if (!identity) return undefined;
    if (identity.isVerified()) return "verified";
    if (identity.hasVerificationViolation()) return "changed-since-verified";
    return identity instanceof OtherUserIdentity && identity.identityNeedsUserApproval() ? "changed" : "unverified";
  });
}

/** Side by side, since the library waits a second for each user whose server has not told us their keys. */
async function statesOf(machine: Machine, users: readonly string[]): Promise<Map<string, State | undefined>> {
  const states = new Map<string, State | undefined>();
  const waiting = new Set(users).values();
  await allOver(
    users.slice(0, LOOKUPS_AT_ONCE).map(async () => {
      for (const userId of waiting) states.set(userId, await stateOf(machine, userId));
    }),
  );
  return states;
}

export async function changedIdentitiesAmong(machine: Machine, users: readonly string[]): Promise<string[]> {
  // Taken before the lookups, so that what they find is dropped if keys arrive meanwhile.
  const { unchanged } = machine;
  const inDoubt = users.filter((userId) => userId !== machine.me && !unchanged.has(userId));
  for (const [userId, state] of await statesOf(machine, inDoubt))
    if (!state?.startsWith("changed")) unchanged.add(userId);
  return inDoubt.filter((userId) => !unchanged.has(userId));
}

/** Whether the account's identity is one that we trust, and has signed this device. */
export function isThisDeviceVerified(machine: Machine): Promise<boolean> {
  return withIdentity(
    machine,
    machine.me,
    (identity) => identity instanceof OwnUserIdentity && identity.isVerified() && identity.trustsOurOwnDevice(),
  );
}

/** Copies these users' standing to where every tab can read it. Resolves with those whose standing has changed. */
export async function publishIdentities(machine: Machine, users: readonly string[]): Promise<string[]> {
  // Others are verified by our identity's signature, so news of ours is news of them all.
  const others = users.includes(machine.me) ? await machine.read((reader) => listRecords(reader, "identity")) : [];
  const states = await statesOf(machine, [...users, ...others.map(({ id }) => id)]);
  return machine.write(async (writer) => {
    const changed: string[] = [];
    for (const [id, state] of states) {
      if (state === (await getRecord(writer, "identity", id))?.state) continue;
      changed.push(id);
      if (state) putRecord(writer, "identity", { id, state });
      else deleteRecord(writer, "identity", id);
    }
    return changed;
  });
}

/** Accepts a user's new identity as theirs, unverified. */
export function acknowledge(machine: Machine, userId: string): Promise<void> {
  return withIdentity(machine, userId, async (identity) => {
    if (!(identity instanceof OtherUserIdentity))
      throw new Error(`${userId} is not another user whose identity we know.`);
    if (identity.hasVerificationViolation()) await identity.withdrawVerification();
    await identity.pinCurrentMasterKey();
  });
}
