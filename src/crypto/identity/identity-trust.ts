import { OtherUserIdentity, OwnUserIdentity } from "@matrix-org/matrix-sdk-crypto-wasm";
import { allWhenSettled } from "../olm-machine/background-task.js";
import { userIds, type CryptoMachine } from "../olm-machine/crypto-machine.js";
import { useAndFree } from "../olm-machine/use-and-free.js";
import { deleteRecord, getRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";

type State = CryptoRecord<"identity">["state"];

const MAX_PARALLEL_LOOKUPS = 200;

export async function withIdentity<T>(
  { olm }: CryptoMachine,
  userId: string,
  use: (identity: OwnUserIdentity | OtherUserIdentity | undefined) => Promise<T> | T,
): Promise<T> {
  const [user] = userIds([userId]);
  return useAndFree(user && (await olm.getIdentity(user)), use);
}

function stateOf(machine: CryptoMachine, userId: string): Promise<State | undefined> {
  return withIdentity(machine, userId, (identity) => {
    if (!identity) return undefined;
    if (identity.isVerified()) return "verified";
    if (identity.hasVerificationViolation()) return "changed-since-verified";
    return identity instanceof OtherUserIdentity && identity.identityNeedsUserApproval() ? "changed" : "unverified";
  });
}

/** Looks users up concurrently, since the library waits a second for each one whose server has not sent their keys. */
async function statesOf(machine: CryptoMachine, users: readonly string[]): Promise<Map<string, State | undefined>> {
  const states = new Map<string, State | undefined>();
  const waiting = new Set(users).values();
  await allWhenSettled(
    users.slice(0, MAX_PARALLEL_LOOKUPS).map(async () => {
      for (const userId of waiting) states.set(userId, await stateOf(machine, userId));
    }),
  );
  return states;
}

export async function changedIdentitiesAmong(machine: CryptoMachine, users: readonly string[]): Promise<string[]> {
  // The set is read before the lookups. If keys arrive meanwhile it is replaced, which discards these results.
  const { unchanged } = machine;
  const unchecked = users.filter((userId) => userId !== machine.me && !unchanged.has(userId));
  for (const [userId, state] of await statesOf(machine, unchecked))
    if (!state?.startsWith("changed")) unchanged.add(userId);
  return unchecked.filter((userId) => !unchanged.has(userId));
}

/** Whether the account's identity is one that we trust, and has signed this device. */
export function isThisDeviceVerified(machine: CryptoMachine): Promise<boolean> {
  return withIdentity(
    machine,
    machine.me,
    (identity) => identity instanceof OwnUserIdentity && identity.isVerified() && identity.trustsOurOwnDevice(),
  );
}

/** Stores these users' identity states for every tab to read. Resolves with the users whose state has changed. */
export async function publishIdentities(machine: CryptoMachine, users: readonly string[]): Promise<string[]> {
  // Other users are verified by our identity's signature, so a change to ours can change them all.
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
export function acknowledge(machine: CryptoMachine, userId: string): Promise<void> {
  return withIdentity(machine, userId, async (identity) => {
    if (!(identity instanceof OtherUserIdentity))
      throw new Error(`${userId} is not another user whose identity we know.`);
    if (identity.hasVerificationViolation()) await identity.withdrawVerification();
    await identity.pinCurrentMasterKey();
  });
}
